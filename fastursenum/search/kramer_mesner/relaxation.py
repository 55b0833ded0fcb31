"""A branching set from the linear relaxation: orbits of which every completion must use one.

Take any weights w for the equations. An orbit's *differences* are what it adds to each first side
less what it adds to the second, and its *value* is ⟨w, differences⟩ divided by its length. The r
rows of a completion must make up the differences t that are missing, so their mean value is ⟨w,
t⟩/r, and one of them reaches that mean. If no candidate does, the node has no completion. If none
does once some are set aside, those are a branching set.

Good weights minimise log Σ exp(value − ⟨w, t⟩/r), the dual of finding the fractional solution of
greatest entropy. We descend by conjugate gradients, set aside the candidates of the highest value,
and repeat. Floating point only chooses w: the test itself is in integers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.search.kramer_mesner.orbits import CALL_WORK, Orbits, Pausable, unpack
from fastursenum.search.native.compiler import kernel, noinline

_GRADIENT, _SQUARES, _LAST_GRADIENT, _DIRECTION, _TARGET = range(5)
_VALUE, _SLOPE, _MASS = range(3)
_UNIT, _MAX_WEIGHT = 1024, 1 << 22
_FIRST_STEPS, _LATER_STEPS = 8, 3
"""The steps of descent before the first batch of candidates is set aside, and before later ones."""
_GIVE_UP_RATIO = 30
"""Give up if this many times `size` candidates still reach the mean value."""

_Floats = NDArray[np.float32]


class Node(NamedTuple):
    """A node of the search, with the weights w that are being fitted to it."""

    weights: _Floats
    frequency: NDArray[np.int32]
    rows_left: int


class Fit(NamedTuple):
    """The arrays in which weights are fitted to a node. Kernels cannot allocate their own."""

    vectors: _Floats
    """[_GRADIENT … _TARGET, equation]. The target is t/r."""
    scalars: _Floats
    """[_VALUE … _MASS, candidate]: its value less the mean ⟨w, t⟩/r, the slope of that along the
    direction of descent, and its share of Σ exp(value).
    """
    rounded: NDArray[np.int64]
    """[equation]: the weight as an integer, for the exact test."""


def empty_fit(equations: int, orbits: int) -> Fit:
    return Fit(
        np.zeros((5, equations), np.float32),
        np.zeros((3, orbits), np.float32),
        np.zeros(equations, np.int64),
    )


def branching_set(
    orbits: Orbits, fit: Fit, node: Node, candidates: NDArray[np.int64], size: int
) -> Pausable[NDArray[np.int64] | None]:
    """A branching set with fewer than `size` members, or None if we find none.

    Its likeliest member comes last. The node keeps the weights that were fitted to all of its
    candidates, for its children to start from.
    """
    stay, reaching, count = len(candidates), 1, _FIRST_STEPS
    while reaching:
        active, batch = candidates[:stay], 2 + (len(candidates) - stay) // 2
        stay, reaching = _set_aside_best(orbits, fit, node, active, count, batch)
        terms = len(active) * orbits.terms.shape[1]
        yield 3 * CALL_WORK + (count + 1) * (terms // 2 + len(node.weights))
        node, count = node._replace(weights=node.weights.copy()), _LATER_STEPS
        stuck = reaching and stay == len(active)
        if stuck or len(candidates) - stay >= size or reaching > _GIVE_UP_RATIO * size:
            return None
    return candidates[stay:]


@noinline
def _evaluate(
    orbits: Orbits,
    candidates: NDArray[np.int64],
    weights: _Floats,
    target: _Floats,
    values: _Floats,
) -> None:
    """Write each candidate's value under these weights, less the mean value of a completion."""
    mean = 0.0
    for equation in range(len(weights)):
        mean += weights[equation] * target[equation]
    for place in range(len(candidates)):
        orbit, total = candidates[place], np.float32(0)
        for term in orbits.terms[orbit]:
            if not term:
                break
            equation, left, right = unpack(term)
            total += np.float32(left - right) * weights[equation]
        values[place] = total / orbits.length[orbit] - mean


@noinline
def _softmax(fit: Fit, count: int, step: float) -> tuple[float, float]:
    """Set the masses for a step along the direction. Returns the slopes' mean and variance."""
    values, slopes, masses = fit.scalars[_VALUE], fit.scalars[_SLOPE], fit.scalars[_MASS]
    top, total, mean, square = -np.inf, 0.0, 0.0, 0.0
    for place in range(count):
        top = max(top, values[place] + step * slopes[place])
    for place in range(count):
        exponent = np.float32(values[place] + step * slopes[place] - top)
        masses[place] = np.exp(exponent) if exponent > -16 else np.float32(0)
        mass = masses[place]
        total += mass
        mean += mass * slopes[place]
        square += mass * slopes[place] ** 2
    for place in range(count):
        masses[place] *= np.float32(1 / total)
    return mean / total, square / total - (mean / total) ** 2


@noinline
def _next_direction(
    orbits: Orbits, fit: Fit, candidates: NDArray[np.int64], last_size: float
) -> float:
    """Choose a direction by Polak–Ribière, scaled by the variances. Returns the gradient's size."""
    gradient, squares = fit.vectors[_GRADIENT], fit.vectors[_SQUARES]
    direction, target = fit.vectors[_DIRECTION], fit.vectors[_TARGET]
    gradient[:] = 0
    squares[:] = 0
    for place in range(len(candidates)):
        if fit.scalars[_MASS, place] * len(candidates) > 0.02:
            orbit = candidates[place]
            share = np.float32(1 / orbits.length[orbit])
            mass = fit.scalars[_MASS, place] * share
            for term in orbits.terms[orbit]:
                if not term:
                    break
                equation, left, right = unpack(term)
                difference = np.float32(left - right)
                gradient[equation] += mass * difference
                squares[equation] += mass * share * difference * difference
    size = overlap = descent = 0.0
    for equation in range(len(gradient)):
        gap = gradient[equation] - target[equation]
        variance = max(squares[equation] - gradient[equation] ** 2, 0.0) + gap * gap + 1e-4
        size += gap * gap / variance
        overlap += gap * fit.vectors[_LAST_GRADIENT, equation] / variance
        descent += gap * direction[equation]
        gradient[equation], fit.vectors[_LAST_GRADIENT, equation] = gap / variance, gap
    momentum = (size - overlap) / last_size if last_size > 0 and size > overlap else 0.0
    for equation in range(len(gradient)):
        kept = momentum * direction[equation] if momentum > 0 and momentum * descent < size else 0.0
        direction[equation] = kept - gradient[equation]
    return size


@noinline
def _line_search(fit: Fit, count: int) -> float:
    """Choose a step by Newton's method within a bracket, and move the values and masses there."""
    values, slopes = fit.scalars[_VALUE], fit.scalars[_SLOPE]
    low, high, step = 0.0, 8.0, 0.0
    mean = variance = 0.0
    for place in range(count):
        mean += fit.scalars[_MASS, place] * slopes[place]
        variance += fit.scalars[_MASS, place] * slopes[place] ** 2
    variance, first = variance - mean * mean, abs(mean)
    for _ in range(4):
        low, high = (step, high) if mean < 0 else (low, step)
        step -= mean / max(variance, 1e-9)
        if not low < step < high:
            step = (low + high) / 2
        mean, variance = _softmax(fit, count, step)
        if abs(mean) < first / 4:
            break
    for place in range(count):
        values[place] += step * slopes[place]
    return step


@noinline
def _all_below_mean(orbits: Orbits, fit: Fit, node: Node, candidates: NDArray[np.int64]) -> bool:
    """The exact test: whether, under the rounded weights, no candidate reaches the mean value."""
    weights, frequency, rows_left = node
    needed = 0
    for equation in range(len(weights)):
        scaled = weights[equation] * _UNIT
        weight = int(scaled) if abs(scaled) < _MAX_WEIGHT else 0
        fit.rounded[equation] = weight
        needed += weight * (frequency[equation, 1] - frequency[equation, 0])
    for candidate in candidates:
        value = 0
        for term in orbits.terms[candidate]:
            equation, left, right = unpack(term)
            value += (left - right) * fit.rounded[equation]
        if value * rows_left >= needed * orbits.length[candidate]:
            return False
    return True


@noinline
def _count_above(fit: Fit, count: int, cut: float) -> int:
    above = 0
    for place in range(count):
        above += fit.scalars[_VALUE, place] >= cut
    return above


@kernel
def _set_aside_best(
    orbits: Orbits, fit: Fit, node: Node, candidates: NDArray[np.int64], steps: int, batch: int
) -> tuple[int, int]:
    """Improve the weights, and move about `batch` candidates of the highest value to the end.

    Returns how many candidates stay in front, and how many of those reach the mean value. The
    second number is 0 only if the exact test has proved it.
    """
    weights, frequency, rows_left = node
    count, target, values = len(candidates), fit.vectors[_TARGET], fit.scalars[_VALUE]
    for equation in range(len(weights)):
        target[equation] = (frequency[equation, 1] - frequency[equation, 0]) / rows_left
    _evaluate(orbits, candidates, weights, target, values)
    _softmax(fit, count, 0.0)
    size, cut = 0.0, -0.05
    for _ in range(steps):
        if _count_above(fit, count, cut) == 0:
            break
        size = _next_direction(orbits, fit, candidates, size)
        _evaluate(orbits, candidates, fit.vectors[_DIRECTION], target, fit.scalars[_SLOPE])
        step = _line_search(fit, count)
        for equation in range(len(weights)):
            weights[equation] += step * fit.vectors[_DIRECTION, equation]

    reaching, jump = _count_above(fit, count, cut), 16.0
    while reaching > batch and jump > 0.01:
        if _count_above(fit, count, cut + jump) >= batch:
            cut += jump
        jump /= 2
    stay = count
    for place in range(count - 1, -1, -1):
        if values[place] >= cut:
            stay -= 1
            candidates[place], candidates[stay] = candidates[stay], candidates[place]
    reaching -= count - stay
    if reaching == 0 and _all_below_mean(orbits, fit, node, candidates[:stay]):
        return stay, 0
    return stay, max(reaching, 1)

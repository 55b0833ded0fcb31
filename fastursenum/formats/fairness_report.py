"""How fair a schedule is, in plain words and with its names."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from fastursenum.humanize import counted
from fastursenum.theory import properties, schedules
from fastursenum.theory.rows import Matrix
from fastursenum.theory.schedules import Tables

_MOST_NAMED = 4
_MEASURES = "position spread", "precedence imbalance", "carry-over spread", "deviation"
_UNAVOIDABLE = " With this number of trials, no schedule is more even."


def report(schedule: Matrix, tables: Tables, deviation: int, names: Sequence[str] | None) -> str:
    """A heading, a paragraph on each measure, and a last line on the perfect numbers of trials."""
    trials, n = schedule.shape
    names = names or _numbered(n)
    perfect = not any((*tables.measures(), deviation))
    size = f"{counted(trials, 'trial')} of {counted(n, 'name')}"
    lines = [f"{size}: perfectly fair on all four measures." if perfect else f"{size}."]
    if n > 1:
        paragraphs = {
            "Position": _position(tables, trials, names),
            "Precedence": _precedence(tables, trials, names),
            "Carry-over": _carry_over(tables, names),
            "Reflection": _reflection(schedule, deviation, names),
        }
        lines += [f"{measure}: {text}" for measure, text in paragraphs.items()]
    return "\n".join(lines if perfect else [*lines, _perfect_sizes(n, trials)])


def with_blocks(text: str, sizes: list[int], n: int, measures: tuple[int, ...]) -> str:
    """The `report` of a planned schedule, whose `Plan.parts` have these sizes."""
    held, early, *blocks, rest = sizes
    trials, lines = sum(sizes), text.splitlines()
    if held:
        # `schedule` cannot give what a fresh start would have.
        lines = [line for line in lines if line != _perfect_sizes(n, trials)]
        least = 0 if schedules.is_known_perfect(n, trials) else measures[3]
        aims = zip(_MEASURES, measures, (*schedules.textbook(n, trials), least), strict=True)
        missed = [f"{name} {got:,} in place of {aim}" for name, got, aim in aims if got > aim]
        outcome = f"Not made up: {', '.join(missed)}."
        if not missed:
            outcome = "Position, precedence and carry-over are as even as after a fresh start."
        making_up = f", and {early:,} more to make up for that" if early else ""
        lines.append(f"Held: {counted(held, 'trial')}{making_up}. {outcome}")
    if rest == 3 * n:
        blocks, rest = [*blocks, rest], 0
    if not blocks:
        return "\n".join([*lines, f"Blocks: no room for a perfectly fair one of {2 * n} trials."])
    lengths = [f"{times:,} of {size} trials" for size, times in Counter(blocks).items()]
    start = f" from trial {held + early + 1:,} on" if held else ""
    end = f", then {counted(rest, 'trial')} more" if rest else ""
    fair = "Each block is perfectly fair by itself, so stop at the end of one if you can."
    return "\n".join([*lines, f"Blocks{start}: {' and '.join(lengths)}{end}. {fair}"])


def why_no_schedule(table: Matrix, names: Sequence[str] | None) -> str:
    """What is the matter with a table whose rows are not all permutations."""
    names = names or _numbered(int(table.max()) + 1)
    trials, width = table.tolist(), table.shape[1]
    [(usual, times)] = Counter(map(frozenset, trials)).most_common(1)
    is_mostly_whole = len(usual) == width and 2 * times > len(trials)
    for number, trial in enumerate(trials, 1):
        if is_mostly_whole and (strays := set(trial) - usual):
            return (
                f"Trial {number} holds {names[min(strays)]!r} in place of "
                f"{names[min(usual - set(trial))]!r}. Mend a misspelt name, or leave out a dropout."
            )
        if len(set(trial)) < width:
            return f"Trial {number} repeats {names[max(trial, key=trial.count)]!r}."
    if is_mostly_whole:
        return f"The {width} symbols are not numbered 1 to {width}, or from 0 in an array."
    return f"Each trial holds only {width} of the {len(np.unique(table))} names."


def _numbered(n: int) -> list[str]:
    return [f"no. {p + 1}" for p in range(n)]


def _position(tables: Tables, trials: int, names: Sequence[str]) -> str:
    counts, spread = tables.positions, tables.measures()[0]
    each = f"Each name has each position {_span(counts)}."
    if not spread:
        return f"perfectly fair. {each}"
    text = f"spread {spread:,}. {each}{_UNAVOIDABLE * (spread == 1)}"
    for place, row in ("first", counts[0]), ("last", counts[-1]):
        if np.ptp(row):
            # It says more to name the few who fall short than the many who do not.
            few = 2 * np.count_nonzero(row == row.max()) <= len(row)
            word, count = ("Most", row.max()) if few else ("Least", row.min())
            text += f" {word} often {place}, {_times(count)}: {_listed(row == count, '{}', names)}."
    if spread > 1:
        a, p = divmod(int(counts.argmax()), len(counts))
        b, q = divmod(int(counts.argmin()), len(counts))
        text += (
            f" At the extremes, {names[p]} is {_times(counts[a, p])} in position {a + 1}, "
            f"and {names[q]} {_times(counts[b, q])} in position {b + 1}."
        )
    means = np.arange(1, len(names) + 1) @ counts / trials
    if np.ptp(means) >= 0.01:
        text += (
            f" The average position runs from {means.min():.2f} for {names[int(means.argmin())]} "
            f"to {means.max():.2f} for {names[int(means.argmax())]}."
        )
    return text


def _precedence(tables: Tables, trials: int, names: Sequence[str]) -> str:
    lead = tables.measures()[1]
    ahead, behind = (trials + lead) // 2, (trials - lead) // 2
    if not lead:
        return f"perfectly fair. Of any two names, each is the earlier one {_times(ahead)}."
    score = f"by {ahead:,} to {behind:,}"
    if lead == 1:
        return f"imbalance 1. Of any two names, one is the earlier {score}.{_UNAVOIDABLE}"
    pairs = _listed(tables.leads == lead, "{} before {}", names)
    return f"imbalance {lead:,}. The most uneven, {score}: {pairs}."


def _carry_over(tables: Tables, names: Sequence[str]) -> str:
    apart, spread = ~np.eye(len(names), dtype=bool), tables.measures()[2]
    counts = tables.follows[apart]
    each = f"Each name directly follows each other one {_span(counts)}."
    if not spread:
        return f"perfectly fair. {each}"
    text = f"spread {spread:,}. {each}{_UNAVOIDABLE * (spread == 1)}"
    for word, count in ("Most", counts.max()), ("Least", counts.min()):
        pairs = _listed(apart & (tables.follows == count), "{1} after {0}", names)
        text += f" {word} often: {pairs}."
    return text


def _reflection(schedule: Matrix, deviation: int, names: Sequence[str]) -> str:
    if not deviation:
        return "perfectly fair. In any two positions, any two names are as often either way round."
    for a, b in combinations(range(len(names)), 2):
        counts = properties.frequency_matrix(schedule[:, [a, b]], 0, 1)
        if (surplus := counts - counts.T).any():
            break
    p, q = divmod(int(surplus.argmax()), len(surplus))
    return (
        f"deviation {deviation:,}. For example, {names[p]} is in position {a + 1} with {names[q]} "
        f"in position {b + 1} in {counted(int(counts[p, q]), 'trial')}, and the other way round in "
        f"{counts[q, p] or 'none'}."
    )


def _perfect_sizes(n: int, trials: int) -> str:
    if schedules.is_known_perfect(n, trials):
        return f"A perfectly fair schedule of {counted(trials, 'trial')} exists: use `schedule`."
    nearest = schedules.nearest_perfect(n, trials)
    between = range(nearest[0] + 1 if nearest[0] < trials else 1, nearest[-1])
    is_proved = not any(schedules.may_be_perfect(n, size) for size in between)
    which = "fewest trials" if len(nearest) == 1 else "nearest numbers of trials"
    allow = "that allow" if is_proved else "that are known to allow"
    numbers = " and ".join(f"{size:,}" for size in nearest)
    return f"The {which} {allow} a perfectly fair schedule are {numbers}."


def _times(count: int) -> str:
    return ("never", "once", "twice")[count] if count < 3 else f"{count:,} times"


def _span(counts: Matrix) -> str:
    low, high = int(counts.min()), int(counts.max())
    if low == high:
        return _times(low)
    return f"{low:,} {'or' if high == low + 1 else 'to'} {high:,} times"


def _listed(chosen: NDArray[np.bool_], phrase: str, names: Sequence[str]) -> str:
    """The first few of the chosen names or pairs of names, each put into the phrase."""
    found = np.argwhere(chosen)
    items = [phrase.format(*(names[p] for p in entry)) for entry in found[:_MOST_NAMED]]
    if len(found) > _MOST_NAMED:
        items[-1] = f"{len(found) - _MOST_NAMED + 1:,} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))

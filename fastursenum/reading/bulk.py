"""The fast path: a long file is one design's text over and over, with other numbers in it.

The *skeleton* of some text is what is left when each number is replaced by 0. Once the careful
reader has met two designs with one skeleton, NumPy takes all the text that repeats it. At the first
character that differs, the careful reader takes over again, so nothing is ever passed over.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastursenum.reading.grid import DIGITS
from fastursenum.reading.symbols import Matrix, Reading
from fastursenum.reading.text import Cursor

_WIDEST_WINDOW = 1 << 18
_LONGEST_NUMBER = 9
_ZERO = np.uint8(ord("0"))
_COMMENTS = re.compile(r"(?:\s*+#.*\n)*")

_MCKAY_VALUES = np.full(256, 255, dtype=np.uint8)
_MCKAY_VALUES[list(DIGITS.encode())] = range(len(DIGITS))


class Pattern(NamedTuple):
    """How one design is written."""

    skeleton: bytes
    mckay: bool
    """Whether each digit or letter is a number of its own."""
    in_comments: int
    """How many numbers stand in comments above the design."""
    shape: tuple[int, ...]
    least: int
    greatest: int


def pattern_of(text: str, reading: Reading) -> Pattern | None:
    """The pattern of a design's text, if the numbers in it are the design's and no others."""
    design, least = reading.design, 0 if reading.names else 1
    if not text.isascii() or "?" in text or design.min() > 0:
        return None
    if reading.names and reading.names != tuple(map(str, range(len(reading.names)))):
        return None
    comments = _COMMENTS.match(text)
    for mckay in False, True:
        skeleton, numbers, _ = _dissect(text, mckay)
        extra = len(_dissect(comments[0], mckay)[1]) if comments and not mckay else 0
        if np.array_equal(numbers[extra:], design.ravel() + least):
            greatest = int(design.max()) + least
            return Pattern(skeleton.tobytes(), mckay, extra, design.shape, least, greatest)
    return None


def read(cursor: Cursor, pattern: Pattern, dtype: np.dtype[Any]) -> Iterator[Matrix]:
    """Batches of designs, for as long as the text follows the pattern."""
    expected = np.frombuffer(pattern.skeleton, dtype=np.uint8)
    each = pattern.in_comments + pattern.shape[0] * pattern.shape[1]
    # The window starts small, so a file that often breaks the pattern wastes little.
    window = 8 * len(expected)
    while True:
        skeleton, numbers, places = _dissect(cursor.peek(window), pattern.mckay)
        whole = len(skeleton) // len(expected)
        blocks = skeleton[: whole * len(expected)].reshape(whole, len(expected))
        count = _leading((blocks == expected).all(axis=1))
        cells = numbers[: count * each].reshape(count, each)[:, pattern.in_comments :]
        least, greatest = cells.min(axis=1), cells.max(axis=1)
        count = _leading((least == pattern.least) & (greatest == pattern.greatest))
        if not count:
            return
        end = count * len(expected)
        cursor.skip(end if places is None else int(places[end - 1]) + 1)
        cursor.since_last_asked()
        yield (cells[:count] - pattern.least).astype(dtype).reshape(count, *pattern.shape)
        window = max(window, min(4 * window, _WIDEST_WINDOW))


def _dissect(text: str, mckay: bool) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.intp] | None]:
    """The skeleton, the numbers, and where the skeleton's characters stood, if they have moved."""
    characters = np.frombuffer(text.encode("ascii", "replace"), dtype=np.uint8)
    values = _MCKAY_VALUES.take(characters) if mckay else characters - _ZERO
    is_digit = values < (len(DIGITS) if mckay else 10)
    skeleton = characters - (characters - _ZERO) * is_digit
    goes_on = is_digit[:-1] & is_digit[1:]
    if mckay or not goes_on.any():
        return skeleton, values.compress(is_digit), None

    # Each number is read from its last digit leftwards. Of a very long one, the first digits stay
    # in the skeleton, which then matches no pattern.
    dropped = np.zeros(len(characters), dtype=bool)
    ends = np.flatnonzero(is_digit & ~np.append(goes_on, False))
    numbers = values[ends].astype(np.int32)
    longer = np.arange(len(ends))
    for power in range(1, _LONGEST_NUMBER):
        longer = longer[ends[longer] >= power]
        longer = longer[is_digit[ends[longer] - power]]
        digits = ends[longer] - power
        numbers[longer] += values[digits] * np.int32(10**power)
        dropped[digits] = True
    places = np.flatnonzero(~dropped)
    return skeleton[places], numbers, places


def _leading(flags: Any) -> int:
    """How many flags are set before the first that is not."""
    return len(flags) if flags.all() else int(flags.argmin())

"""Bytes as text, and a cursor in that text which holds only what is near it.

The fast path is here too. A long file is one design's text over and over, with other numbers.
The *skeleton* of some text is what is left when each number is replaced by 0. Once the careful
reader has met two designs with one skeleton, NumPy takes all the text that repeats it. At the first
character that differs, the careful reader takes over again, so nothing is ever passed over.
"""

import codecs
import gzip
import io
import re
import sys
import zlib
from collections.abc import Iterator, Sized
from contextlib import ExitStack
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from charset_normalizer import from_bytes
from numpy.typing import NDArray

from fastursenum.errors import InputError
from fastursenum.reading.grid import DIGITS, LineError, Matrix, Reading

LONGEST_ROW = 1 << 21
"""In characters. Only nested lists and McKay's format have several rows on a line of any length."""
WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""How a workbook starts: as a zip archive, or as an old Excel file."""

_BLOCK = 1 << 18
_LOOKAHEAD = 1 << 12
_LONGEST_MEMORY = 1 << 17
_MOST_SHORT_TEXT = 1 << 20
_BEYOND_ASCII = bytes(range(128, 256))
# The library rates texts as prose. Left to itself, it takes a table of accented names in UTF-8 for
# UTF-16 or Windows-1252, or for no text at all.
_NARROW, _WIDE = ["utf_8", "cp1252"], ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def name_of(path: str) -> str:
    """What messages call a file."""
    return "standard input" if path == "-" else path


def blocks_of(path: str) -> Iterator[bytes]:
    """The bytes of a file, or of standard input for `-`, unpacked if they are gzip."""
    try:
        with ExitStack() as stack:
            if path != "-":
                file = stack.enter_context(open(path, "rb"))
            elif sys.stdin is None:
                raise OSError("it is closed")
            else:
                file = io.BufferedReader(sys.stdin.buffer)  # type: ignore[arg-type]
                stack.callback(file.detach)
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            yield stream.read(_BLOCK)
            while block := stream.read1(_BLOCK):
                yield block
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{name_of(path)} is a damaged or unfinished gzip file.") from None
    except OSError as error:
        raise InputError(f"Cannot read {name_of(path)}: {error.strerror or error}.") from error


def decoded(first: bytes, rest: Iterator[bytes], name: str) -> Iterator[str]:
    """The blocks as text, in the encoding of the first, and with one kind of line end."""
    not_text = InputError(
        f"{name} is a binary file, or its text is damaged. Save it as UTF-8 text."
    )
    is_wide, is_cut = 16 * first.count(0) > len(first), len(first) == _BLOCK
    matches = from_bytes(
        first.rstrip(_BEYOND_ASCII) if is_cut and not is_wide else first,
        cp_isolation=_WIDE if is_wide else _NARROW,
        threshold=100,
        preemptive_behaviour=False,
    )
    match = next((match for match in matches if match.encoding == "utf_8"), matches.best())
    if match is None:
        raise not_text
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    try:
        for text in codecs.iterdecode(chain([first], rest), match.encoding):
            if "\0" in text:
                raise not_text
            # Files that were joined have byte order marks within; DOS ends a file with \x1a.
            if "\ufeff" in text or "\x1a" in text:
                text = text.replace("\ufeff", "").replace("\x1a", "")
            yield newlines.decode(text)
    except UnicodeError:
        raise not_text from None
    yield newlines.decode("", final=True)


def short_text(path: str, holds: str) -> str:
    """All the text of a small file, such as one that `holds` names."""
    text, blocks = "", blocks_of(path)
    for piece in decoded(next(blocks), blocks, name_of(path)):
        if len(text := text + piece) > _MOST_SHORT_TEXT:
            raise InputError(f"{name_of(path)} is over 1 MiB, the limit for a file of {holds}.")
    return text


class Cursor:
    """A place in a stream of text."""

    def __init__(self, pieces: Iterator[str]) -> None:
        self.line = 1
        self._pieces = pieces
        self._text = ""
        self._at = self._mark = 0

    def peek(self, size: int = _LOOKAHEAD) -> str:
        """So many characters, or all that are left."""
        self._fill(size)
        return self._text[self._at : self._at + size]

    def peek_line(self, limit: int = _LOOKAHEAD) -> str:
        """The rest of the line with its end, cut at the limit. Empty at the end of the file."""
        if (end := self._text.find("\n", self._at, self._at + limit)) >= 0:
            return self._text[self._at : end + 1]
        return "".join(self.peek(limit).partition("\n")[:2])

    def take_line(self) -> str:
        """The rest of the line with its end. The cursor moves past it."""
        return self._take(self.peek_line(LONGEST_ROW + 1))

    def take_match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match a token at the cursor, and move past it."""
        if len(self._text) - self._at < 2 * _LOOKAHEAD:
            self._fill(2 * _LOOKAHEAD)
        match = pattern.match(self._text, self._at)
        if match and match.end() == len(self._text):  # It may go on in text that is not read yet.
            self._fill(LONGEST_ROW + 1)
            match = pattern.match(self._text, self._at)
        if match:
            self._take(match[0])
        return match

    def skip(self, size: int) -> None:
        """Move past text that has been looked at."""
        self.line += self._text.count("\n", self._at, self._at + size)
        self._at += size

    def since_last_asked(self) -> str:
        """The text that the cursor has passed since the last call; empty if that is very long."""
        mark, self._mark = self._mark, self._at
        return self._text[mark : self._at] if max(0, self._at - _LONGEST_MEMORY) <= mark else ""

    def require_short(self, row: Sized) -> None:
        if len(row) > LONGEST_ROW:
            raise LineError(self.line, f"a row can have at most {LONGEST_ROW:,} characters.")

    def _take(self, text: str) -> str:
        self.require_short(text)
        self.skip(len(text))
        return text

    def _fill(self, size: int) -> None:
        while len(self._text) - self._at < size and (piece := next(self._pieces, None)) is not None:
            dropped = max(0, self._mark, self._at - _LONGEST_MEMORY)
            self._text = self._text[dropped:] + piece
            self._at -= dropped
            self._mark -= dropped


# The fast path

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


def read_in_bulk(cursor: Cursor, pattern: Pattern, dtype: np.dtype[Any]) -> Iterator[Matrix]:
    """Batches of designs, for as long as the text follows the pattern."""
    expected = np.frombuffer(pattern.skeleton, dtype=np.uint8)
    each = pattern.in_comments + pattern.shape[0] * pattern.shape[1]
    # The window starts small, so a file that often breaks the pattern wastes little.
    window = 8 * len(expected)
    # Once it has seen so large a block, glibc stops giving the work arrays' pages back each time.
    np.empty(32 * _WIDEST_WINDOW, dtype=np.uint8)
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

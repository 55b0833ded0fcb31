"""Answers of any size as short texts, so that those of two revisions can be compared."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

LONGEST = 48


def digest(pieces: Iterable[bytes]) -> str:
    """The text itself if it is short, or else a hash. It holds one piece at a time."""
    hashed, start = hashlib.sha256(), b""
    for piece in pieces:
        hashed.update(piece)
        if len(start) <= LONGEST:
            start += piece
    if len(start) > LONGEST:
        return f"#{hashed.hexdigest()[:8]}"
    return " ".join(start.decode(errors="replace").split())


def pieces_of_value(value: object) -> Iterator[bytes]:
    """Of anything that JSON or NumPy can hold, or of an iterator over such things."""
    for item in value if isinstance(value, Iterator) else [value]:
        yield json.dumps(item, default=lambda array: array.tolist()).encode()


def pieces_of_file(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while piece := file.read(2**16):
            yield piece


def pieces_of_new_files(folder: Path, inputs: Iterable[str]) -> Iterator[bytes]:
    """Of the files that a case has written. Checkpoints hold times, so they are left out."""
    for path in sorted(folder.iterdir()):
        if path.name not in inputs and ".ckpt" not in path.name:
            yield from pieces_of_file(path)

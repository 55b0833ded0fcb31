"""Reads and changes checkpoints of the formats 1 and 2, with none of the package's code."""

import gzip
import json
import re
from contextlib import contextmanager
from hashlib import sha256

RECORD = re.compile(rb"fastursenum (classes|state) sha256:\w{64} bytes:(\d+)\n")


def _split(path):
    """The format, all that stands before the last state, and that state, still packed."""
    contents = path.read_bytes()
    first_line, _, rest = contents.partition(b"\n")
    if first_line.startswith(b"fastursenum checkpoint 1 "):
        return 1, b"", rest
    end = len(first_line) + 1
    while end < len(contents):
        head = RECORD.match(contents, end)
        end = head.end() + int(head[2])
    assert head[1] == b"state"
    return 2, contents[: head.start()], contents[head.end() :]


def state_of(path):
    return json.loads(gzip.decompress(_split(path)[2]))


@contextmanager
def editing(path):
    """Gives the state, and writes it back with a true checksum."""
    version, before, _ = _split(path)
    yield (state := state_of(path))
    body = gzip.compress(json.dumps(state).encode())
    if version == 1:
        digest = sha256(b"1\n" + body).hexdigest()
        head = f"fastursenum checkpoint 1 sha256:{digest}\n"
    else:
        head = f"fastursenum state sha256:{sha256(body).hexdigest()} bytes:{len(body)}\n"
    path.write_bytes(before + head.encode() + body)

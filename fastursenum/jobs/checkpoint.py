"""A job's state on disk: the format, the file with its lock, and the name that it gets by default.

A checkpoint is data only, and loading it builds no engine. In format 1, a line with a checksum is
followed by the state as gzipped JSON. Format 2 is for jobs with classes: records of classes come
before the state. They are packed while the search runs, so a save has only to write them.
"""

import errno
import gzip
import hashlib
import itertools
import json
import os
import re
import shlex
import shutil
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fastursenum.errors import InputError, NoDesignError, UndecidedError
from fastursenum.formats.atomic import BusyError, atomic_write, locked, remove
from fastursenum.jobs import migrate
from fastursenum.jobs.session import Display, Session
from fastursenum.jobs.state import Data, Job, State, from_data, to_data
from fastursenum.search.protocol import DECODE, ENCODE

FORMAT = 2
_CLASSES_IN_A_RECORD = 20_000
"""Packing so many takes about a tenth of a second, which a stop may have to wait for."""

_MAGIC = b"fastursenum checkpoint "
_HEADER = re.compile(re.escape(_MAGIC) + rb"([1-9][0-9]{0,5}) sha256:([0-9a-f]{64})\n")
_RECORD = re.compile(rb"fastursenum (classes|state) sha256:([0-9a-f]{64}) bytes:([0-9]{1,12})\n")


# Headers and records


def _header(version: int, body: bytes = b"") -> bytes:
    digest = hashlib.sha256(b"%d\n" % version + body).hexdigest()
    return _MAGIC + f"{version} sha256:{digest}\n".encode()


def _pack(data: Data) -> bytes:
    return gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 1, mtime=0)


def _record(kind: str, data: Data) -> bytes:
    body = _pack(data)
    digest = hashlib.sha256(body).hexdigest()
    return f"fastursenum {kind} sha256:{digest} bytes:{len(body)}\n".encode() + body


def _unpack(record: bytes) -> Data:
    data: Data = json.loads(gzip.decompress(record.partition(b"\n")[2]))
    return data


def _class_record(classes: Iterable[tuple[bytes, Any]]) -> bytes:
    from fastursenum.search.classes import forms_version

    alike = defaultdict(list)
    for form, invariants in classes:
        alike[invariants].append(form)
    groups = [
        [*invariants[1:5], b"".join(forms).translate(ENCODE).decode()]
        for invariants, forms in alike.items()
    ]
    return _record("classes", {"igraph": forms_version(), "classes": groups})


def _restore_classes(state: State, records: list[bytes], note: Callable[[str], None]) -> bool:
    """Put the classes into the state. False if their canonical forms had to be recomputed."""
    from fastursenum.search.classes import Invariants, forms_version
    from fastursenum.theory import canonical, rows

    problem, are_current = state.job.problem, True
    n, width = problem.n, problem.width

    def is_canonical(form: bytes) -> bool:
        return canonical.canonical_form(rows.from_cells([form], width)[0]).design.tobytes() == form

    for data in map(_unpack, records):
        found: dict[bytes, Invariants] = {}
        for aut, distinct_rows, is_group, whole, text in data["classes"]:
            forms = np.frombuffer(text.encode().translate(DECODE), f"V{problem.lam * n * width}")
            invariants = Invariants(n, aut, distinct_rows, is_group, whole, problem.mu)
            found |= dict.fromkeys(forms.tolist(), invariants)
        # Trying two forms also notices a change that the version does not show.
        tried = list(found)[:: 1 + len(found) // 2]
        if found and (data["igraph"] != forms_version() or not all(map(is_canonical, tried))):
            if are_current:
                note("Recomputing the canonical forms, which another version made.")
            recomputed = canonical.canonical_forms(rows.from_cells(list(found), width), {})
            found = dict(zip((form for form, _ in recomputed), found.values(), strict=True))
            are_current = False
        state.found.update(found)
    return are_current


# Reading


@dataclass
class _Contents:
    """A file up to its last whole save."""

    state: bytes = b""
    class_records: list[bytes] = field(default_factory=list)
    is_torn: bool = False
    """Whether a save that was cut short follows."""


def read(path: Path, *, classes: bool = True) -> State:
    """The state in a checkpoint. Without its `classes` it is quick to read, but cannot go on."""
    return _load(path, classes=classes)[0]


def _load(
    path: Path, note: Callable[[str], None] = lambda text: None, *, classes: bool = True
) -> tuple[State, _Contents]:
    """The contents keep their records of classes only if those are still valid."""
    contents = _read_contents(path)
    try:
        data = _unpack(contents.state)
        migrate.upgrade(data)
        if not classes and "classes" in data["routes"][0]["tally"]:
            data["routes"][0]["tally"]["classes"] = []
        state = from_data(data, path.parent)
        state.had_other_forms = bool(state.found)  # Only format 1 keeps classes in its tally.
        if classes and "classes" in data:
            state.had_other_forms = not _restore_classes(state, contents.class_records, note)
            if state.had_other_forms:
                contents.class_records = []
            if len(state.found) != data["classes"]:
                raise ValueError("a record is missing")
    except InputError:
        raise
    except (ArithmeticError, EOFError, LookupError, OSError, TypeError, ValueError, zlib.error):
        raise _refusal(path, "is damaged: its contents make no sense") from None
    return state, contents


def _read_contents(path: Path) -> _Contents:
    try:
        with path.open("rb") as file:
            line = file.readline(128)
            header = _HEADER.fullmatch(line)
            body = file.read() if header else b""
    except OSError as error:
        raise InputError(f"Cannot read the checkpoint {path}: {error.strerror}.") from error
    if header is None:
        is_ours = line.startswith(_MAGIC)
        raise _refusal(path, "is damaged" if is_ours else "is not a checkpoint, or is damaged")
    version = int(header[1])
    if line != _header(version, b"" if version == 2 else body):
        newer = ", or from a newer release" if version > FORMAT else ""
        raise _refusal(path, f"is damaged{newer}: its checksum does not match")
    if version > FORMAT:
        raise InputError(
            f"{path} has the newer checkpoint format {version}, and this release reads up to "
            f"{FORMAT}. Upgrade fastursenum."
        )
    return _Contents(line + body) if version == 1 else _last_whole_save(path, body)


def _last_whole_save(path: Path, body: bytes) -> _Contents:
    """Release 0.3 appended its saves, so a file may have several, and end in a torn one."""
    contents, unsaved = _Contents(), list[bytes]()
    position = end_of_save = 0
    while head := _RECORD.match(body, position):
        record = body[position : head.end() + int(head[3])]
        if hashlib.sha256(record[len(head[0]) :]).hexdigest() != head[2].decode():
            break
        position += len(record)
        if head[1] == b"classes":
            unsaved.append(record)
        else:
            contents.class_records += unsaved
            contents.state, unsaved, end_of_save = record, [], position
    if not contents.state:
        raise _refusal(path, "is damaged: its checksum does not match")
    contents.is_torn = end_of_save < len(body)
    return contents


def previous(path: Path) -> Path:
    """Where the checkpoint before the latest one is kept."""
    return path.with_name(f"{path.name}.previous")


def _refusal(path: Path, fault: str) -> InputError:
    try:
        read(previous(path), classes=False)
    except InputError:
        return InputError(f"{path} {fault}. Name another file, or remove this one to start again.")
    command = f"fastursenum resume {shlex.quote(str(previous(path)))}"
    return InputError(
        f"{path} {fault}. The checkpoint before it is intact: go on with `{command}`."
    )


# The file of a running job


class Checkpoint:
    """A file that is not `permanent` appears only when needed, and goes once the result is out."""

    def __init__(self, path: Path, display: Display, *, permanent: bool) -> None:
        self.path, self.permanent, self._display = path, permanent, display
        self.on_disk = False
        self.up_to_date = False
        """Whether the latest attempt to save succeeded."""
        self._file = Path(os.path.realpath(path))
        self._draft = self._file.with_name(f".{self._file.name}.draft")
        self._lock: ExitStack | None = None
        self._owns_previous = self._has_failed = False
        self._records: list[bytes] = []
        self._classes_packed = 0

    def load(self) -> State | None:
        """Lock the file, and return the state in it if there is one."""
        exists = os.path.exists(self._file)
        if exists and not self._file.is_file():
            raise InputError(f"The checkpoint {self.path} is not a regular file. Name a file.")
        try:
            self._take_lock()
        except OSError as error:
            disk_is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            is_done = exists and read(self.path, classes=False).done
            if self.permanent and not (disk_is_full or is_done):
                raise InputError(
                    f"Cannot write the checkpoint {self.path}: {error.strerror}. "
                    "Name a file in a folder that can be written."
                ) from error
        self.on_disk = self.up_to_date = os.path.exists(self._file)
        self._owns_previous = not os.path.lexists(previous(self._file))
        if not self.on_disk:
            return None
        state, contents = _load(self.path, self._display.note)
        self._owns_previous = self._owns_previous or self._previous_precedes(state)
        if contents.class_records:
            self._records, self._classes_packed = contents.class_records, len(state.found)
        if contents.is_torn:
            self._display.warn(
                f"The last save in {self.path} is not whole, so the one before it is taken. "
                "The work between the two is done again."
            )
        self.pack_classes(state)
        return state

    def pack_classes(self, state: State, least: int = _CLASSES_IN_A_RECORD) -> None:
        """Pack new classes as they come, so that the save at a stop has few left to pack."""
        if (new := len(state.found) - self._classes_packed) >= least:
            newest = itertools.islice(reversed(state.found.items()), new)
            while some := list(itertools.islice(newest, _CLASSES_IN_A_RECORD)):
                self._records.append(_class_record(some))
            self._classes_packed = len(state.found)

    def save(self, state: State, *, announce: bool = False) -> None:
        """Write the state. If that fails, warn, and leave the earlier checkpoint as it is."""
        try:
            self._take_lock()
            self._write(state)
        except (OSError, BusyError) as error:
            if not self._has_failed:
                cause = error.strerror if isinstance(error, OSError) else "Another run is using it"
                earlier = " The earlier checkpoint is intact." if self.on_disk else ""
                self._display.warn(
                    f"Cannot write the checkpoint {self.path}: {cause}.{earlier} "
                    "While the search goes on, it will try again."
                )
            self.up_to_date, self._has_failed = False, True
            return
        if announce and (self._has_failed or not (self.on_disk or self.permanent)):
            self._display.note(f"Saving the state to {self.path}.")
        self.on_disk, self.up_to_date, self._has_failed = True, True, False

    @contextmanager
    def until_delivered(self, state: State) -> Iterator[None]:
        """The job is done. The file is cleaned up only if the block delivers its result."""
        try:
            yield
        except BaseException as end:
            answers = NoDesignError.exit_code, UndecidedError.exit_code
            if isinstance(end, NoDesignError) or getattr(end, "code", None) in answers:
                self._clean_up()  # "None exists" and "unknown" are results too.
            elif not isinstance(end, BrokenPipeError):  # As under `head`, which must end quietly
                if state.nodes and not self.on_disk:  # A construction is quick to repeat.
                    self.save(state)
                if way_on := self.way_on():
                    self._display.note(way_on)
            raise
        self._clean_up()

    def way_on(self, *, needs_longer: bool = False) -> str | None:
        """A sentence on how to go on, if there is a file to go on from."""
        if not self.on_disk:
            return None
        what = "The state" if self.up_to_date else "An earlier state"
        command = f"fastursenum resume {shlex.quote(str(self.path))}"
        if needs_longer:
            return f"{what} is saved: go on with `{command}` and a longer --time-limit."
        return f"{what} is saved: go on with the same command, or with `{command}`."

    def close(self) -> None:
        if self._lock is not None:
            self._lock.close()
            self._lock = None

    def _take_lock(self) -> None:
        if self._lock is not None:
            return
        lock = ExitStack()
        try:
            lock.enter_context(locked(self.path))
        except OSError as error:
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP):
                raise
            self._display.warn(
                f"The file system of {self.path} has no locks. Start no second run on it."
            )
        self._lock = lock

    def _write(self, state: State) -> None:
        data = to_data(state, self.path.parent)
        self.pack_classes(state, least=1)
        if self._records:
            last = _record("state", data | {"classes": len(state.found)})
            pieces = [_header(2), *self._records, last]
        else:
            body = _pack(data)
            pieces = [_header(1, body), body]
        with atomic_write(self._file, self._draft, self._keep_previous) as draft:
            draft.writelines(pieces)

    def _previous_precedes(self, state: State) -> bool:
        """If not, it is someone else's file, or a checkpoint that was resumed and has gone on."""
        try:
            earlier = read(previous(self._file), classes=False)
        except InputError:
            return False
        return earlier.job.problem == state.job.problem and earlier.seconds <= state.seconds

    def _keep_previous(self) -> None:
        if self.on_disk and self._owns_previous:
            remove(previous(self._file))
            try:
                os.link(self._file, previous(self._file))
            except OSError:
                with suppress(OSError):
                    shutil.copyfile(self._file, previous(self._file))

    def _clean_up(self) -> None:
        """Remove all but a permanent file."""
        if self._lock is not None and (self.up_to_date or not self.permanent):
            remove(self._draft)
            if self._owns_previous:
                remove(previous(self._file))
            if not self.permanent:
                remove(self._file)


# Which file belongs to a job


def open_checkpoint(
    job: Job, engine: str, path: Path | None, session: Session, *, permanent: bool
) -> tuple[Checkpoint, State | None]:
    """The file at `path`, or else an automatic one, and the state in it if there is any.

    `engine` is the one that the user asked for. The file stays locked until the session ends.
    """
    known = path or _saved_automatically(job, engine)
    for candidate in [known] if known else _free_names(job, engine):
        file = Checkpoint(candidate, session.display, permanent=permanent)
        try:
            state = session.files.enter_context(closing(file)).load()
            break
        except BusyError:  # A new job takes the next name, but a part must not be done twice.
            if known or permanent:
                raise
    if state is not None:
        _require_same_job(state, job, engine, file.path)
        if job.names not in (None, state.job.names):
            file.up_to_date = False  # New names are saved even if the job is done.
        if job.problem.seed not in (0, seed := state.job.problem.seed):
            session.display.note(f"Note: --seed has no effect, as the job keeps seed {seed}.")
        state.job = replace(job, problem=state.job.problem, names=job.names or state.job.names)
    return file, state


def automatic_name(job: Job, engine: str = "auto") -> Path:
    """A file in the current folder that is named after the job."""
    problem = job.problem
    words = ["fastursenum", problem.goal, str(problem.n), str(problem.lam)]
    if problem.mu > 1:
        words.append(f"mu{problem.mu}")
    if problem.distinct:
        words.append("distinct")
    if job.sample:
        words.append("sample")
    if problem.psca is not None:
        words.append(f"psca{problem.psca}")
    if job.part is not None:
        words.append(f"part{job.part.number}of{job.part.of}")
    output = None if job.sample or job.output is None else str(job.output)
    condition = problem.symmetry or problem.given
    if condition is not None or output is not None:
        with suppress(ValueError):  # On Windows, no relative path leads to another drive.
            output = output and os.path.relpath(output)
        words.append(hashlib.sha256(repr((condition, output)).encode()).hexdigest()[:8])
    if engine != "auto":
        words.append(engine)
    return Path("-".join(words) + ".ckpt")


def automatic_files(job: Job, engine: str) -> list[Path]:
    """The files that exist under a name that `_free_names` could give this job."""
    usual = automatic_name(job)
    numbered = sorted(usual.parent.glob(f"{usual.stem}.[0-9]*.ckpt"))
    return list(filter(os.path.isfile, [automatic_name(job, engine), usual, *numbered]))


def _free_names(job: Job, engine: str) -> Iterator[Path]:
    """Without end. The usual name may hold a job with another engine, seed or format."""
    usual = automatic_name(job)
    numbered = (usual.with_suffix(f".{number}.ckpt") for number in itertools.count(2))
    names = itertools.chain([usual, automatic_name(job, engine)], numbered)
    return itertools.filterfalse(os.path.lexists, names)


def _saved_automatically(job: Job, engine: str) -> Path | None:
    for path in automatic_files(job, engine):
        state = read(path, classes=False)
        is_alike = _choices(state.job) == _choices(job) and engine in ("auto", state.route.name)
        if is_alike and _holds_job(state, job):
            return path
    return None


def _choices(job: Job) -> tuple[object, ...]:
    """What else decides a job's result, beside its identity.

    A list has none, as its file can only go on or start again. A part leaves them to `merge`.
    """
    if job.problem.goal == "list" or job.part is not None:
        return ()
    return job.format, job.names, None if job.problem.is_exhaustive else job.problem.seed


def _holds_job(state: State, job: Job) -> bool:
    saved = state.job
    if job.output in (state.stored_output, state.moved_output):
        saved = replace(saved, output=job.output)
    return saved.identity() == job.identity()


def _require_same_job(state: State, job: Job, engine: str, path: Path) -> None:
    if state.done and (job.sample or state.job.sample):  # It only reads the finished classes.
        state = replace(state, job=replace(state.job, output=job.output, sample=job.sample))
    if not _holds_job(state, job):
        raise InputError(
            f"{path} belongs to another job, `{state.job}`. Name another checkpoint, "
            "or go on with that job by `fastursenum resume`."
        )
    if engine not in ("auto", state.route.name):
        raise InputError(
            f"{path} was written by the {state.route.name} engine, not by {engine}. "
            "Leave out --engine, or name another checkpoint."
        )
    if state.written.designs and job.format != state.job.format:
        raise InputError(
            f"The job in {path} has been writing the format {state.job.format}. "
            "Ask for that, or remove the checkpoint to start again."
        )
    if job.limit is not None and job.limit < state.written.designs:
        raise InputError(
            f"The job in {path} has already written {state.written.designs} designs. "
            "Raise --limit, or remove the checkpoint to start again."
        )
    if state.job.names and not job.names:
        from fastursenum.formats.writer import check_format

        check_format(job.format, job.problem.n, state.job.names)

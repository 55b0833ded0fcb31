"""What belongs to one run of a job: its workers, its limits, and who hears of its progress."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fastursenum.jobs.observer import Observer
from fastursenum.jobs.pools.cpus import usable_cpus
from fastursenum.validation import checked_int, require_duration

MOST_WORKERS = 256
"""On a machine with more CPUs than this, their number is the limit."""


@dataclass(frozen=True)
class Settings:
    """The defaults write no file and start no process."""

    workers: int = 1
    fit_memory: bool = False
    """Whether to start fewer workers if the memory is short, as nobody asked for that number."""
    time_limit: float | None = None
    checkpoint: Path | None = None
    keeps_checkpoint: bool = True
    """False if `checkpoint` is an automatic one, which goes once the result is out."""
    checkpoint_every: float = 60.0
    automatic: bool = False
    """Without `checkpoint`: save a long or stopped job to a file in the current folder."""
    scheduler: Any = None
    """The address of a Dask scheduler, or a `Client`."""
    observer: Observer = field(default_factory=Observer)
    owns_signals: bool = False
    """Whether a signal just ends the run. If not, it is raised again once the state is saved."""
    until_delivered: ExitStack | None = None
    """Holds the job's files for a caller that has yet to deliver the result. See `delivering`."""

    def __post_init__(self) -> None:
        if checked_int(self.workers, "The number of workers") > MOST_WORKERS:
            checked_int(self.workers, "The number of workers", 1, max(MOST_WORKERS, usable_cpus()))
        if self.time_limit is not None:
            require_duration(self.time_limit, "The time limit")
        require_duration(self.checkpoint_every, "The time between checkpoints")

    @contextmanager
    def delivering(self) -> Iterator[Settings]:
        """The settings for a run whose result is written, printed or returned within the block.

        Until then its files stay locked, and its automatic checkpoint stays.
        """
        with ExitStack() as stack:
            yield replace(self, until_delivered=stack)

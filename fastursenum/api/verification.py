"""The check that a matrix is a URS: for one matrix, and for the batches of a long file."""

from typing import NamedTuple

from fastursenum.reading.reader import Batch, read_batches
from fastursenum.theory.rows import Matrix, are_permutations
from fastursenum.theory.verifier import Verdict, explain, parameters, verify, verify_batch

__all__ = ["Batch", "Verdict", "read_batches", "verify"]


class Finding(NamedTuple):
    """A verdict without its reason, which is slow to work out."""

    ok: bool
    n: int
    lam: int | None
    mu: int | None
    reduced: bool


def findings(batch: Batch, psca: int | None) -> list[Finding]:
    """One for each design of the batch."""
    shape = batch.designs.shape[1:]
    found = verify_batch(batch.designs, psca)
    verdicts = list(zip(found.ok.tolist(), found.n.tolist(), found.reduced.tolist(), strict=True))
    known = {
        (ok, n, reduced): Finding(ok, n, *parameters(shape, n), reduced)
        for ok, n, reduced in set(verdicts)
    }
    return [known[verdict] for verdict in verdicts]


def fault(batch: Batch, index: int, psca: int | None) -> str:
    """Why a design of the batch fails, with the file's own names for its symbols."""
    why = explain(batch.designs[index], psca).finding(batch.names)
    if batch.labelled:  # The answer must say what it is about.
        rows, columns = batch.designs.shape[1:]
        why += f" (read as {rows} × {columns}, from cells {batch.places()[index]})"
    return why


def are_schedules(designs: Matrix) -> bool:
    """Whether `fairness` takes each design of a batch."""
    return are_permutations(designs.reshape(-1, designs.shape[-1]))

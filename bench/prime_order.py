"""Which automorphisms of prime order can a URS(n,λ) have? By default for URS(10,3).

A design with any symmetry has one of prime order p. Up to conjugacy in G = (Sₙ × Sₙ) ⋊ 2 that is
either i cycles of length p on the columns and j ≥ i on the symbols, or the inversion: an element of
order 2 that swaps the sides pairs each column with a symbol, and all such pairings are conjugate.

Each class gets an exact search, from the largest prime down. The state is saved every minute and on
Ctrl-C, and the same command goes on from there. With --seconds 0 it only prints the table. With
--probes it projects the cost of the open classes, and leaves the state alone.
"""

import json
import signal
from collections.abc import Iterator
from itertools import combinations_with_replacement
from pathlib import Path
from time import process_time
from typing import NamedTuple

import click
from fixed_rows import ParitySearch
from orbit_probes import projection

from fastursenum.search.protocol import Problem
from fastursenum.search.symmetry import groups, notation
from fastursenum.search.symmetry.engine import MAX_EXHAUSTIVE_N, SymmetryEngine

BUDGET = 10_000_000
SAVE_SECONDS = 60
MAX_PARITY_POINTS, MAX_PARITY_ROWS = 6, 12


class Kind(NamedTuple):
    """A conjugacy class. The inversion has no numbers of cycles."""

    name: str
    prime: int
    cycles: tuple[int, int] | None
    element: bytes


def kinds(n) -> Iterator[Kind]:
    for prime in range(n, 1, -1):
        if groups.prime_factors(prime) == [prime]:
            for i, j in list(combinations_with_replacement(range(n // prime + 1), 2))[1:]:
                columns, symbols = (groups.equal_cycles(n, prime, count) for count in (i, j))
                element = bytes([*columns, *(n + symbol for symbol in symbols)])
                yield Kind(f"{prime}:{i},{j}", prime, (i, j), element)
    yield Kind("2:inversion", 2, None, groups.inversion(n))


def counting_argument(kind, n, lam):
    """Why no design has this automorphism, if counting shows it.

    A row that (α, β) fixes conjugates α to β. So if their cycle types differ, every orbit has p
    rows. Then p divides the λn rows, and the λ rows through a fixed cell if there is one.

    If the types agree and p does not divide λ, each fixed cell is in a fixed row. But those rows
    take moved columns to moved symbols, which only λ rows do for each of these symbols.
    """
    if kind.cycles is None:
        return None
    if kind.cycles[0] == kind.cycles[1]:
        fixed = n - kind.prime * kind.cycles[0]
        if lam % kind.prime and fixed > lam * (n - fixed):
            return f"{fixed} fixed rows are needed, and {lam * (n - fixed)} fit"
        return None
    if lam * n % kind.prime:
        return f"no fixed row, and {kind.prime} does not divide λn"
    if lam % kind.prime and kind.prime * max(kind.cycles) < n:
        return f"a fixed cell but no fixed row, and {kind.prime} does not divide λ"
    return None


def first_record(kind, n, lam):
    reason = counting_argument(kind, n, lam)
    return {
        "element": notation.spell(kind.element),
        "verdict": "impossible" if reason else "open",
        "by": reason or "search",
        "seconds": 0.0,
        "nodes": 0,
        "open": [] if reason else [""],
    }


def try_parity(record, kind, n, lam):
    """Refute an involution by the rows that it fixes, where those are few."""
    if kind.prime != 2 or lam % 2 == 0 or kind.cycles is None or len(set(kind.cycles)) > 1:
        return
    fixed = n - 2 * kind.cycles[0]
    most = lam * min(fixed, n - fixed)
    if 2 <= fixed <= MAX_PARITY_POINTS and most <= MAX_PARITY_ROWS:
        start, search = process_time(), ParitySearch(fixed, lam)
        if not search.exists(most):
            record |= {"verdict": "impossible", "by": "the fixed rows modulo 2", "open": []}
            record |= {"nodes": search.nodes, "seconds": round(process_time() - start, 1)}


def work_on(record, n, lam, seconds, save, interrupted):
    """Search on in one class. `open` always names all that has not been refuted."""
    engine = SymmetryEngine(Problem("find", n, lam, symmetry=record["element"]))
    engine.prepare()
    start = saved = process_time()
    before, stopping = record["seconds"], False
    while record["open"] and not stopping:
        first, *later = record["open"]
        search, done = engine.open(tuple(first.split())), False
        while not done and not stopping:
            done = search.advance(BUDGET)
            tally, now = search.take(), process_time()
            record["nodes"] += tally.nodes
            record["seconds"] = round(before + now - start, 1)
            if tally.designs:
                design = (tally.designs[0][0] + 1).tolist()
                record |= {"verdict": "possible", "design": design, "open": []}
                return
            stopping = now - start >= seconds or bool(interrupted)
            if done or stopping or now - saved >= SAVE_SECONDS:
                record["open"] = [" ".join(steps) for steps in search.remaining()] + later
                record["verdict"] = "open" if record["open"] else "impossible"
                saved = now
                save()


def table(records):
    yield "| order: cycles on columns, symbols | verdict | by | nodes | CPU seconds |"
    yield "|---|---|---|---:|---:|"
    for name, record in records.items():
        figures = f"{record['nodes']:,} | {record['seconds']:,.0f}" if record["seconds"] else " | "
        yield f"| {name} | {record['verdict']} | {record['by']} | {figures} |"


@click.command(help=__doc__)
@click.option(
    "--size", default=(10, 3), metavar="N LAMBDA", type=(click.IntRange(2, MAX_EXHAUSTIVE_N), int)
)
@click.option("--seconds", default=600.0, help="CPU time for each open class, in this run.")
@click.option("--only", multiple=True, metavar="CLASS", help="A prime, or a class such as 3:2,3.")
@click.option("--state", type=Path, help="By default prime_order_N_LAMBDA.json beside the script.")
@click.option(
    "--probes", default=0, help="Random probes for each open class, in place of a search."
)
def main(size, seconds, only, state, probes):
    n, lam = size
    state = state or Path(__file__).with_name(f"prime_order_{n}_{lam}.json")
    data = {"n": n, "lambda": lam, "classes": {k.name: first_record(k, n, lam) for k in kinds(n)}}
    if state.exists():
        data = json.loads(state.read_text("utf-8"))
    if (data["n"], data["lambda"]) != size:
        raise click.UsageError(f"{state} belongs to another size. Name another file.")
    records = data["classes"]
    if unknown := set(only) - {word for name in records for word in (name, name.split(":")[0])}:
        raise click.UsageError(f"There is no class {unknown.pop()}. --seconds 0 lists them.")

    chosen = [kind for kind in kinds(n) if not only or {kind.name, str(kind.prime)} & set(only)]
    chosen = [kind for kind in chosen if records[kind.name]["open"]]
    if probes > 0:
        for kind in chosen:
            click.echo(f"{kind.name}: {projection(n, lam, kind.element, probes)}")
        return

    def save():
        draft = state.with_suffix(".draft")
        draft.write_text(json.dumps(data, indent=1, ensure_ascii=False) + "\n", "utf-8")
        draft.replace(state)

    interrupted = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: interrupted.append(received))
    for kind in chosen:
        if seconds > 0 and not interrupted:
            record = records[kind.name]
            try_parity(record, kind, n, lam)
            if record["open"]:
                work_on(record, n, lam, seconds, save, interrupted)
            save()
            click.echo(f"{kind.name}: {record['verdict']} after {record['seconds']} s", err=True)
    click.echo("\n".join(table(records)))


if __name__ == "__main__":
    main()

"""The engines beside CaDiCaL and CP-SAT, on one core each and in one run. Prints Markdown.

Each solver counts each case in a process of its own. The column engine's time is also given as a
ratio to CaDiCaL's time for (6,3), which makes it comparable between machines. Exits 1 if two
counts differ.
"""

import argparse
import json
import sys
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT, compile_kernels, fastursenum, figure, machine, markdown, measure

from fastursenum.api.paper_table import METHOD, TABLE_1

BASELINE = ("CaDiCaL", (6, 3))
SMALL = [(6, 3), *((n, 2) for n in range(3, 8))]
MEDIUM = [*SMALL, (8, 2), (9, 2), (10, 2)]
PAPER = [(case.n, case.lam) for case in TABLE_1]
WHOLE_TABLE = "all of Table 1"
CASES = {
    "CaDiCaL": SMALL,
    "CP-SAT": SMALL,
    "lex": SMALL,
    "orbit": MEDIUM,
    "column": list(dict.fromkeys([*MEDIUM, *PAPER, *((n, 2) for n in range(11, 16)), (7, 4)])),
}
"""All but the column engine get only the cases that they finish in about 20 seconds."""
ENGINES = ("lex", "orbit", "column")


@dataclass
class Run:
    """One solver on one case. If it is not complete, `seconds` is the time that it was given."""

    seconds: float
    megabytes: float
    complete: bool = False
    count: int | None = None
    nodes: int | None = None

    def shown(self, value: float) -> str:
        """A figure that grows with the time, so that an unfinished run only bounds it."""
        return ("" if self.complete else "> ") + figure(value)


def run(solver, case, limit):
    options = {"limit": limit + 120, "one_core": True}  # The limit leaves out start-up.
    if solver in ENGINES:
        words = f"count {case[0]} {case[1]} --engine {solver} --time-limit {limit}"
        words += " --workers 1 --no-checkpoint --json --quiet"
        process, output = fastursenum(words, **options)
    else:
        script = ROOT / "bench" / "peer_solvers.py"
        process, output = measure(script, solver, *case, "--time-limit", limit, **options)
    if process.killed:
        return Run(limit, process.megabytes)
    found = json.loads(output)
    facts = found["complete"], found["count"], found["nodes"]
    return Run(found["seconds"], process.megabytes, *facts)


def run_all(cases, limit):
    runs = {}
    for solver, its_cases in cases.items():
        if solver in ENGINES:
            compile_kernels(solver)
        for case in its_cases:
            runs[solver, case] = done = run(solver, case, limit)
            print(f"{solver} {label(case)}: {done.shown(done.seconds)} s", file=sys.stderr)
    return runs


def total(runs):
    seconds, megabytes = sum(run.seconds for run in runs), max(run.megabytes for run in runs)
    nodes = sum(run.nodes or 0 for run in runs)
    return Run(seconds, megabytes, all(run.complete for run in runs), nodes=nodes)


def label(case):
    return case if case == WHOLE_TABLE else f"({case[0]},{case[1]})"


def table(runs, solvers):
    """A row for each case: the seconds of each solver, then more about the column engine."""
    baseline, rows = runs.get(BASELINE), []
    cases = sorted({case for _, case in runs}, key=lambda case: case[::-1])
    if all(paper := [runs.get(("column", case)) for case in PAPER]):
        cases.append(WHOLE_TABLE)
        runs = runs | {("column", WHOLE_TABLE): total(paper)}
    for case in cases:
        its_runs = [runs.get((solver, case)) for solver in solvers]
        row = [label(case), *(done.shown(done.seconds) if done else "" for done in its_runs)]
        if ours := runs.get(("column", case)):
            has_baseline = baseline and baseline.complete
            row.append(ours.shown(ours.seconds / baseline.seconds) if has_baseline else "")
            row += ["" if ours.nodes is None else f"{ours.nodes:,}", f"{ours.megabytes:.0f}"]
        rows.append(row)
    more = ["column ÷ CaDiCaL's (6,3)", "column, nodes", "column, MB"] * ("column" in solvers)
    return markdown(["case", *(f"{solver} (s)" for solver in solvers), *more], rows)


def plot(runs, path):
    import matplotlib.figure

    picture = matplotlib.figure.Figure(figsize=(7, 4.4), layout="constrained")
    axes = picture.subplots()
    paper = [(case.n, case.seconds, case.complete) for case in TABLE_1 if case.lam == 2]
    curves = [("Gurobi, from the paper (other hardware, 4 threads)", paper, "#777777", "D", "--")]
    colours = ("#D55E00", "#E69F00", "#56B4E9", "#0072B2", "#009E73")  # Colour-blind safe
    for name, colour, marker in zip(CASES, colours, "svPo^", strict=True):
        points = [
            (n, done.seconds, done.complete)
            for (solver, (n, lam)), done in runs.items()
            if (solver, lam) == (name, 2)
        ]
        curves.append(
            (f"fastursenum, {name}" if name in ENGINES else name, points, colour, marker, "-")
        )
    for name, points, colour, marker, line in curves:
        if finished := sorted((n, seconds) for n, seconds, complete in points if complete):
            axes.plot(*zip(*finished, strict=True), marker + line, color=colour, label=name)
        for n, seconds, complete in points:
            if not complete:
                axes.plot(n, seconds, marker, color=colour, fillstyle="none", markersize=9)
    axes.plot([], [], "o", color="black", fillstyle="none", label="hollow: stopped unfinished")
    axes.set(yscale="log", xlabel="n", ylabel="search time (s)")
    axes.set_title("Counting the reduced URS(n,2) on one core")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.grid(alpha=0.25)
    picture.legend(loc="outside lower center", ncols=2, frameon=False)
    picture.savefig(path, dpi=130)


def main():
    def case(text):
        n, lam = map(int, text.split(","))
        if n < 3 or lam < 1:
            raise ValueError(text)
        return n, lam

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", type=case, metavar="N,LAMBDA", help="with n ≥ 3")
    parser.add_argument("--solvers", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--time-limit", type=float, default=600, help="seconds a case (600)")
    parser.add_argument("--plot", type=Path, metavar="PICTURE", help="plot the cases with λ = 2")
    options = parser.parse_args()
    if options.plot and not options.plot.resolve().parent.is_dir():
        parser.error(f"there is no folder for {options.plot}")

    cases = {
        solver: options.cases or CASES[solver] for solver in CASES if solver in options.solvers
    }
    runs = run_all(cases, options.time_limit)
    print(f"{machine()}. Search time on one core.\n\n{table(runs, list(cases))}")
    if options.plot:
        plot(runs, options.plot)
        print(f"The plot's times from the paper: {METHOD}.")
    counts = {(case, done.count) for (_, case), done in runs.items() if done.complete}
    if len(counts) > len({case for case, _ in counts}):
        sys.exit("The solvers do not agree on every count.")


if __name__ == "__main__":
    main()

"""Time and memory of every command and its library function, alone or against a git revision.

Prints Markdown. Exits 1 if a case fails, gives another answer than the revision, or needs over
10% more CPU time. bench/README.md says how it measures, and how to add a case.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

from cases import CASES, Case
from harness import ROOT, figure, machine, markdown, markdown_row
from trees import Tree, export

KINDS = "command", "call"
MEASURES = {"cpu": "CPU s", "wall": "wall s", "megabytes": "MB"}
TOLERANCE = 1.10
NOISE_SECONDS = 0.005
ENOUGH_SECONDS = 10
"""A case gets no further round once its runs on the working tree have taken so long."""


def best(runs):
    """The least of each measure, as a disturbance only ever adds."""
    if unfinished := [run for run in runs if run.error or run.capped]:
        return unfinished[0]
    if len({(run.code, run.answer) for run in runs}) > 1:
        return replace(runs[0], error="the answer changes from run to run")
    return replace(runs[0], **{key: min(getattr(run, key) for run in runs) for key in MEASURES})


def verdict(code, now, before=None):
    """What two runs show, given the right exit code if it is known. Capitals fail the benchmark."""
    if now.error or (not now.capped and code not in (None, now.code)):
        return "FAILS"
    if now.capped:
        revision_finished = before and not (before.capped or before.error)
        return "SLOWER" if revision_finished else "past the cap"
    if before is None:
        return "measured"
    if before.error:
        return "not in the revision"
    if before.capped:
        return "revision past the cap"
    if (now.code, now.answer) != (before.code, before.answer):
        return "DIFFERENT"
    if now.cpu > max(TOLERANCE * before.cpu, before.cpu + NOISE_SECONDS):
        return "SLOWER"
    return "same answer"


def compare(case, kind, trees, rounds, cap):
    """The verdict, and each tree's best run. The trees take turns, in alternating order."""
    runs = {tree: [] for tree in trees}
    for done in range(1, 2 * rounds + 1):
        for tree in trees if done % 2 else reversed(trees):
            if not any(run.error or run.capped for run in runs[tree]):
                runs[tree].append(tree.run(case, kind, cap))
        bests = [best(runs[tree]) for tree in trees]
        outcome = verdict(case.exit if kind == "command" else 0, *bests)
        enough = done >= rounds or sum(run.wall for run in runs[trees[0]]) > ENOUGH_SECONDS
        # What looks slower gets up to twice the rounds, as it may only have been disturbed.
        if outcome in ("FAILS", "DIFFERENT") or (enough and outcome != "SLOWER"):
            break
    return outcome, bests


def amount(run, key):
    if run.error:
        return ""
    return f"> {figure(getattr(run, key))}" if run.capped else figure(getattr(run, key))


def ratio(now, before, key):
    if now.error or before.error or (now.capped and before.capped):
        return ""
    bound = "> " if now.capped else "< " if before.capped else ""
    return f"{bound}{getattr(now, key) / getattr(before, key):.3f}"


def answer(run):
    return run.error or (f"exit {run.code} {run.answer}" if run.code else run.answer)


def cells(now, before=None):
    row = []
    for key in MEASURES:
        row.append(amount(now, key))
        if before:
            row += [amount(before, key), ratio(now, before, key)]
    text = answer(now) or ""
    if before and answer(before) not in (None, text):
        text += f"; before: {answer(before)}"
    return [*row, text.replace("|", "\\|")]


def report(selected, trees, rounds, cap):
    """Print a row as soon as it is measured. Gives the number of rows with each verdict."""
    beside = ["before", "ratio"] if len(trees) > 1 else []
    measures = [heading for measure in MEASURES.values() for heading in (measure, *beside)]
    print(markdown(["case", "as", *measures, "answer", "verdict"], []), end="", flush=True)
    outcomes = Counter()
    for case, kind in selected:
        outcome, runs = compare(case, kind, trees, rounds, cap)
        outcomes[outcome] += 1
        print(markdown_row([case.name, kind, *cells(*runs), outcome]), end="", flush=True)
    return outcomes


def select(parser, options):
    """The pairs of a case and a kind that the options ask for."""
    cases = [Case(f"`{command}`", command=command, exit=None) for command in options.command]
    cases += [Case(f"`{call}`", call=call) for call in options.call]
    for pattern in options.cases or ([] if cases else ["*"]):
        matching = [case for case in CASES if case.matches(pattern)]
        if not matching:
            parser.error(f"no case matches {pattern}; --list '*.*' shows them all")
        cases += [case for case in matching if case not in cases]
    kinds = [options.only] if options.only else KINDS
    selected = [(case, kind) for case in cases for kind in kinds if getattr(case, kind)]
    return selected or parser.error(f"none of these cases has a {options.only}")


def make_parser():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", help="such as count, 'read-*' or '*.small' (all small and large ones)")
    add("--against", metavar="REV", help="a git revision to measure in the same run")
    add("--only", choices=KINDS, help="just the commands, or just the library calls")
    add("--command", action="append", default=[], help="a case of your own, such as 'count 6 5'")
    add("--call", action="append", default=[], help="likewise, such as 'urs.count(6, 5).count'")
    add("--rounds", type=int, default=3, help="runs of each case on each tree (3)")
    add("--cap", type=float, default=60, help="seconds after which a run is ended (60)")
    add("--list", action="store_true", help="show the chosen cases, and measure nothing")
    return parser


def main():
    parser = make_parser()
    options = parser.parse_intermixed_args()
    if options.rounds < 1 or not options.cap > 0:
        parser.error("--rounds and --cap must be positive")
    selected = select(parser, options)
    if options.list:
        for case, kind in selected:
            print(f"{case.name:<28}{getattr(case, kind)}")
        return
    with tempfile.TemporaryDirectory() as temporary:
        scratch, older = Path(temporary), None
        if options.against:
            try:
                export(options.against, scratch / "revision")
            except subprocess.CalledProcessError:
                parser.error(f"git has no revision {options.against} of the package")
            older = Tree("revision", scratch / "revision", scratch)
        ours = Tree("working-tree", ROOT, scratch, older)
        against = f", against {options.against}" if older else ""
        print(f"{machine()}. The working tree{against}.\n")
        outcomes = report(selected, [ours, older] if older else [ours], options.rounds, options.cap)
    print(f"\n{', '.join(f'{outcome}: {rows}' for outcome, rows in outcomes.items())}.")
    sys.exit(any(outcome.isupper() for outcome in outcomes))


if __name__ == "__main__":
    main()

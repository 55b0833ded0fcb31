"""Count cases again for docs/results.json, and write the tables of docs/results.md from that file.

A case N,LAMBDA,MU goes into docs/results-mu.json instead.

A case gets the engine among its routes, its classes, or its covering arrays, and the script exits 1
if a count differs from the recorded one. With no case, it only writes the tables.
"""

import argparse
import json
import os
import re
import sys
from pathlib import Path

import fastursenum as urs
from fastursenum.api.paper_table import TABLE_1, Published

DOCS = Path(__file__).resolve().parent.parent / "docs"
RESULTS, PAGE = DOCS / "results.json", DOCS / "results.md"
RESULTS_MU = DOCS / "results-mu.json"
MOST_BYTES_KEPT = 100_000


def add_count(entry: dict, result: urs.CountResult) -> None:
    """Enter a finished count with its routes. It must agree with any that is there already."""
    if not result.complete or entry.setdefault("count", result.count) != result.count:
        sys.exit(f"FAILED: {result} is unfinished, or differs from {entry}.")
    entry["complete"] = True
    entry["routes"] = list(dict.fromkeys([*entry.get("routes", []), *result.routes]))


def add_classes(entry: dict, **options: object) -> None:
    """`classify` checks its class formula, and a count of their own checks the distinct rows."""
    n, lam, mu = entry["n"], entry["lambda"], entry.get("mu", 1)
    found = urs.classify(n, lam, mu=mu, **options)
    add_count(entry, found)
    distinct = sum(each.reduced for each in found.classes if each.distinct_rows == lam * n)
    if distinct != urs.count(n, lam, mu=mu, distinct=True, workers=options["workers"]).count:
        sys.exit("FAILED: the classes with distinct rows do not add up to their count.")
    indecomposable = sum(each.indecomposable for each in found.classes)
    entry |= {"distinct": distinct, "classes": len(found.classes), "indecomposable": indecomposable}
    if mu == 1 and 0 < len(found.classes) * lam * n * (n + 1) <= MOST_BYTES_KEPT:
        designs = [each.design for each in found.classes]
        urs.write(DOCS / "classes" / f"{n}-{lam}.txt", designs, format="mckay")


def figure(value: float) -> str:
    """Three significant digits, without an exponent for large values."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def published(case: Published | None) -> str:
    if case is None:
        return ""
    if case.complete:
        return f"{case.count:,} in {figure(case.seconds)} s"
    return f"≥ {case.count:,} after 16 h"


def table_of_counts(entries: list[dict]) -> str:
    paper = {(case.n, case.lam): case for case in TABLE_1}

    def line(entry: dict) -> list[str]:
        n, lam = entry["n"], entry["lambda"]
        classes = f"{entry['classes']:,}" if "classes" in entry else ""
        if (DOCS / (kept := f"classes/{n}-{lam}.txt")).exists():
            classes = f"[{classes}]({kept})"
        return [
            f"({n},{lam})",
            f"{'' if entry['complete'] else '≥ '}{entry['count']:,}",
            classes,
            *(f"{entry[key]:,}" if key in entry else "" for key in ("indecomposable", "distinct")),
            ", ".join(entry["routes"]),
            published(paper.get((n, lam))),
        ]

    header = ["(n,λ)", "reduced designs", "classes", "indecomposable classes"]
    header += ["designs with distinct rows", "routes", "the paper"]
    return markdown(header, [line(entry) for entry in entries if entry["n"] != 4])  # By formula


def table_of_arrays(entries: list[dict]) -> str:
    lines = [
        [f"({entry['n']},{entry['lambda']})", k, f"{found['count']:,}", ", ".join(found["routes"])]
        for entry in sorted(entries, key=lambda entry: (entry["n"], entry["lambda"]))
        for k, found in sorted(entry.get("psca", {}).items())
    ]
    return markdown(["(n,λ)", "strength", "reduced designs", "routes"], lines)


def table_with_mu(entries: list[dict]) -> str:
    keys = "count", "classes", "indecomposable", "distinct"
    lines = [
        [
            f"({entry['n']},{entry['lambda']},{entry['mu']})",
            *(f"{entry[key]:,}" if key in entry else "" for key in keys),
            ", ".join(entry["routes"]),
        ]
        for entry in entries
    ]
    header = ["(n,λ,μ)", "reduced designs", "classes", "indecomposable classes"]
    return markdown([*header, "designs with distinct rows", "routes"], lines)


def markdown(header: list[str], body: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *body]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="N,LAMBDA[,MU]")
    parser.add_argument("--engine", default="auto")
    parser.add_argument("--classify", action="store_true", help="classify instead of counting")
    parser.add_argument("--psca", type=int, help="count the covering arrays of this strength")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--checkpoint", help="of one long case; it may be finished already")
    options = vars(parser.parse_args())
    cases, classify, psca = (options.pop(name) for name in ("cases", "classify", "psca"))
    for case in cases:
        n, lam, mu, *_ = map(int, f"{case},1".split(","))
        file, size = RESULTS, {"n": n, "lambda": lam}
        if mu > 1:
            file, size = RESULTS_MU, size | {"mu": mu}
        entries = {
            (entry.get("mu", 1), entry["lambda"], entry["n"]): entry
            for entry in json.loads(file.read_text())
        }
        entry = entries.setdefault((mu, lam, n), size)
        if classify:
            add_classes(entry, **options)
        elif psca and "count" in entry:
            arrays = entry.setdefault("psca", {}).setdefault(str(psca), {})
            add_count(arrays, urs.count(n, lam, mu=mu, psca=psca, **options))
        elif psca:
            sys.exit(f"Count all designs of ({case}) first.")
        else:
            add_count(entry, urs.count(n, lam, mu=mu, **options))
        lines = (json.dumps(entries[key]) for key in sorted(entries))
        file.write_text("[\n" + ",\n".join(lines) + "\n]\n")
        print(entry, flush=True)
    page = PAGE.read_text(encoding="utf-8")
    for mark, table, file in (
        ("results.json", table_of_counts, RESULTS),
        ("arrays", table_of_arrays, RESULTS),
        ("results-mu.json", table_with_mu, RESULTS_MU),
    ):
        old = re.compile(rf"(?<=<!-- {mark} -->\n).*?(?=<!-- end -->)", re.DOTALL)
        page = old.sub(table(json.loads(file.read_text())), page)
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()

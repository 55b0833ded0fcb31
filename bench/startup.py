"""What a user waits for, as whole processes: start-up, first compiles, `find` and `--psca`.

Prints Markdown. The run has a kernel cache of its own, which starts empty.
"""

import argparse
import statistics
import sys
import tempfile

from harness import fastursenum, figure, machine, markdown, measure, verdict

MAIN_JOB = "count 7 2 --workers 12"
FIRST_RUNS = {
    "column": "count 4 2 --engine column",
    "reference": "count 4 2 --engine reference",
    "lex": "count 4 2 --engine lex",
    "orbit": "count 4 2 --engine orbit",
    "orbit's wide levels": "count 9 2 --engine orbit",
    "cover": "count 4 3 --psca 3",
    "symmetry": "find 4 1 --symmetry auto",
    "local": "closest 7 1",
}
COMPILE_TARGET = 20
PSCA_COUNT = 655_424
SEARCHES = {
    "find 9 2": 10,
    "find 6 3": 10,
    "find 8 3": 10,
    # Naming an engine leaves out the constructions, so these are true searches.
    "find 9 2 --engine lex": 10,
    "find 6 3 --engine lex": 10,
    "find 8 3 --engine lex": 10,
    "find 6 20 --psca 5": 10,
    "count 6 20 --psca 5": 60,
}
"""Each with its target in seconds, on one worker."""


def compiles(cache):
    for engine, words in FIRST_RUNS.items():
        cold, warm = (fastursenum(f"{words} --workers 1", **cache).seconds for _ in range(2))
        measured, met = f"{figure(cold - warm)} s", cold - warm < COMPILE_TARGET
        yield f"first compile, {engine}", measured, f"< {COMPILE_TARGET} s", verdict(met)


def start_up(cache, rounds):
    ours, numba = [], []
    for _ in range(rounds):
        numba.append(measure("-c", "import numba", **cache).seconds)
        ours.append((process := fastursenum(MAIN_JOB, **cache)).seconds)
        if process.output != "120\n":
            sys.exit(f"`{MAIN_JOB}` printed {process.output!r}.")
    ours, numba = statistics.median(ours), statistics.median(numba)
    measured = f"{figure(ours)} s / {figure(numba)} s = {ours / numba:.2f} ×"
    yield f"`{MAIN_JOB}` over `import numba`", measured, "≤ 3 ×", verdict(ours <= 3 * numba)
    with tempfile.TemporaryDirectory() as empty:
        cold = fastursenum(MAIN_JOB, NUMBA_CACHE_DIR=empty).seconds
    measured = f"{figure(cold)} s / {figure(numba)} s = {cold / numba:.2f} ×"
    yield "the same with an empty cache", measured, "≤ 15 ×", verdict(cold <= 15 * numba)


def searches(cache):
    for words, target in SEARCHES.items():
        options = f"--workers 1 --time-limit {2 * target} --no-checkpoint --json"
        process = fastursenum(f"{words} {options}", **cache)
        found = process.json()
        answered = found.get("design") is not None if "design" in found else found["complete"]
        answer = (found.get("method") or f"{found['count']:,}") if answered else "unfinished"
        if answered and found.get("count", PSCA_COUNT) != PSCA_COUNT:
            sys.exit(f"`{words}` counted {answer}.")
        measured = f"{figure(process.seconds)} s, of which search {figure(found['seconds'])} s"
        met = answered and process.seconds <= target
        yield f"`{words}` ({answer})", measured, f"≤ {target} s", verdict(met)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9, help="for the start-up's median (9)")
    rounds = max(parser.parse_args().rounds, 1)
    with tempfile.TemporaryDirectory() as folder:
        cache = {"NUMBA_CACHE_DIR": folder}
        fastursenum(MAIN_JOB)  # so that no first compile pays for writing byte code
        rows = [*compiles(cache), *start_up(cache, rounds), *searches(cache)]
    print(f"{machine()}.\n\n{markdown(['', 'measured', 'target', ''], rows)}")


if __name__ == "__main__":
    main()

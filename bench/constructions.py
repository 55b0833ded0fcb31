"""Large constructions as whole processes, with the verification and the file. Prints Markdown."""

import argparse

from harness import fastursenum, figure, machine, markdown, measure, verdict

TARGET = 10
CASES = (
    "256 1",
    "50 6767",
    "50 6767 --method quadratic",
    "50 6767 --distinct",
    "62 31",
    "130 127",
    "16 --method derangements",
    "--group (1,2,3,4,5,6,7,8,9,10,11),(3,7,11,8)(4,10,5,6),(1,12)(2,11)(3,6)(4,8)(5,9)(7,10)",
)
HEADER = ["`construct …`", "design", "seconds", "× `import numpy`", "MB", f"≤ {TARGET} s"]


def row(words, unit):
    process = fastursenum(f"construct {words} --json")
    # The design follows its parameters, and is too large to be worth parsing.
    n, lam = (part.split()[-1] for part in process.output[:100].split(",")[:2])
    name = "`--group` M₁₂" if words.startswith("--group") else f"`{words}`"
    figures = map(figure, (process.seconds, process.seconds / unit, process.megabytes))
    return [name, f"URS({n},{lam})", *figures, verdict(process.seconds <= TARGET)]


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    unit = min(measure("-c", "import numpy").seconds for _ in range(5))
    print(f"{machine()}.\n\n{markdown(HEADER, [row(words, unit) for words in CASES])}")


if __name__ == "__main__":
    main()

"""Have GAP check the generators that `inspect --aut` gives, for each design of a file.

It needs the program `gap`, such as Debian's gap-core, and exits 1 if GAP disagrees.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

import fastursenum as urs

CLASSES = Path(__file__).resolve().parent.parent / "docs/classes/8-2.txt"

# To GAP, a row is the set of its pairs {column, symbol}, on which the group acts point by point.
CHECK = """
Agrees := function(group, order, rows, orbits)
  local sets;
  sets := List(rows, row -> List([1..Length(row)], a -> [a, Length(row) + row[a]]));
  return Size(group) = order
    and ForAll(GeneratorsOfGroup(group),
      g -> Collected(List(sets, row -> OnSetsSets(row, g))) = Collected(sets))
    and ForAll(orbits, orbit -> Set(Orbit(group, sets[orbit[1]], OnSetsSets)) = Set(sets{orbit}));
end;;
Print(GAPInfo.Version, "\\n");
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", default=CLASSES, help="by default the classes of (8,2)")
    designs = list(urs.read(parser.parse_args().file))
    if not shutil.which("gap"):
        parser.error("GAP is not installed.")
    script = CHECK
    for design in designs:
        found = urs.inspect(design, aut=True)
        rows, orbits = (design + 1).tolist(), [(orbit + 1).tolist() for orbit in found.row_orbits]
        script += f'Print(Agrees({found.gap_group}, {found.aut}, {rows}, {orbits}), "\\n");\n'
    command = ["gap", "--bare", "-q", "--quitonbreak"]
    run = subprocess.run(command, input=script, stdout=subprocess.PIPE, text=True, check=True)
    version, *answers = run.stdout.splitlines()
    print(f"GAP {version} agrees on {answers.count('true')} of {len(designs)} designs.")
    sys.exit(answers != ["true"] * len(designs))


if __name__ == "__main__":
    main()

"""Where a process of the command starts, as `fastursenum` or as `python -m fastursenum`."""

import sys

from fastursenum.cli.main import main


def run() -> None:
    # igraph imports matplotlib wherever it finds it, which takes longer than most commands do.
    if "plot" not in sys.argv:
        sys.modules.setdefault("matplotlib", None)  # type: ignore[arg-type]
    main()


if __name__ == "__main__":
    run()

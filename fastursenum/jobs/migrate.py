"""All that this release knows of earlier ones: it brings a checkpoint's data up to date.

`upgrade` gets the plain JSON object of a checkpoint's state, before anything else looks at it, and
changes it in place. Loading builds no engine, so a finished route may name one that is gone.

Open work that no engine can take up any more is dealt with by these keys:

    lower_bound   the designs that an abandoned search had counted. An unfinished job reports the
                  larger of this and its own count, so the weights of two trees are never added.
    notice        a sentence that the next run says, once
    stranded      true for a part that cannot go on. Its tally stays a lower bound, and `resume`
                  and `merge` name the command that does the whole job.
    open          in a route, null for "not begun": the run asks the route's engine for its roots

So to start a route again, put its count into `lower_bound`, and give it another `engine`, a
`count` of [0, 1], no `work`, and null for `open`. Its classes and its written list stay valid.
"""

import os
from typing import Any

from fastursenum.errors import InputError

Data = dict[str, Any]


def upgrade(data: Data) -> None:
    """Give the data every key and every meaning that this release expects."""
    if "names" not in data:
        data["names"] = _names_in_output(data)
    _add_later_keys(data)


def _add_later_keys(data: Data) -> None:
    data.setdefault("sample", None)
    data.setdefault("lower_bound", 0)
    data.setdefault("notice", None)
    data.setdefault("stranded", False)
    for route in data["routes"]:
        route.setdefault("guesses", [])
        if "work_range" not in route:  # An estimate without its range is not shown.
            route["work_expected"] = route["work_range"] = None


def _names_in_output(data: Data) -> list[str] | None:
    """A `closest` of release 0.2 has no names in its checkpoint, but its file still does."""
    problem, output = data["problem"], data["output"]
    if "deviation" not in data["routes"][0]["tally"] or data["format"] == "mckay":
        return None
    if not output or not os.path.isfile(output["path"]):
        return None
    from fastursenum.reading.reader import read_batches

    try:
        names = list(next(read_batches(output["path"], lambda note: None)).names or ())
    except InputError:
        return None
    numbers_from_zero = [str(symbol) for symbol in range(problem["n"])]
    return names if len(names) == problem["n"] and names != numbers_from_zero else None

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
from fractions import Fraction
from math import ceil
from typing import Any

from fastursenum.errors import InputError

Data = dict[str, Any]

_LOST_ORBIT_SIZES = ((12, 2), (13, 2))
"""Up to release 0.3, the orbit engine took these too, by scanning rows that it could not list."""
_LOST_ORBIT_VERBS = ("~", "@", "&")
"""For (8,3) it also had these steps, for the designs that hold some rows of a URS(8,1)."""


def upgrade(data: Data) -> None:
    """Give the data every key and every meaning that this release expects."""
    if "names" not in data:
        data["names"] = _names_in_output(data)
    _add_later_keys(data)
    _upgrade_first_orbit_route(data)
    _upgrade_second_orbit_route(data)
    _drop_unfinished_splits(data)


def _add_later_keys(data: Data) -> None:
    data.setdefault("sample", None)
    data.setdefault("lower_bound", 0)
    data.setdefault("notice", None)
    data.setdefault("stranded", False)
    for route in data["routes"]:
        route.setdefault("probes", [])


def _upgrade_first_orbit_route(data: Data) -> None:
    """Work that the orbit engine has lost goes to the column engine, which takes all such sizes."""
    route = data["routes"][0]
    if not _is_lost(route, data):
        return
    if data["part"]:  # The other parts rely on the old split.
        data["stranded"] = True
        return
    counted = ceil(Fraction(*route["tally"]["count"]))
    data["lower_bound"], data["pace"] = counted, None
    _start_again(route, "column")
    data["notice"] = (
        "The orbit engine of this release cannot go on with this job, so the column engine "
        f"searches it from the start. Until that ends, the {counted:,} designs counted so far "
        "are a lower bound."
    )


def _upgrade_second_orbit_route(data: Data) -> None:
    """A double check starts again if it is lost, or if the first route has taken its engine.

    Only a double check could have the engine `orbit-reversed`. Its steps are those of `orbit`.
    """
    if len(data["routes"]) == 1 or data["stranded"]:
        return
    first, second = data["routes"]
    if _is_lost(second, data) or first["engine"] == second["engine"] == "column":
        _start_again(second, "reference" if first["engine"] == "column" else "column")
        news = f"Its double check starts again, with the {second['engine']} engine."
    elif second["engine"] == "orbit-reversed" and not _is_finished(second, data):
        second["engine"] = "orbit"
        news = "The orbit engine goes on with its double check, as orbit-reversed is gone."
    else:
        return
    data["notice"] = f"{data['notice']} {news}" if data["notice"] else news


def _drop_unfinished_splits(data: Data) -> None:
    """Up to release 0.3, a part saved its split as it went. Now it is made in one go."""
    if data["part"] and not data["stranded"]:
        for route in data["routes"]:
            if route["split"] is None:
                if route.get("guesses"):
                    data["notice"] = (
                        "This part had not finished its split, and makes it anew. It will not "
                        "merge with parts that an earlier release has split."
                    )
                _start_again(route, route["engine"])


def _is_lost(route: Data, data: Data) -> bool:
    """Whether the route has open work that only an earlier orbit engine could do."""
    if route["engine"] not in ("orbit", "orbit-reversed") or _is_finished(route, data):
        return False
    if "given" in data["problem"]:  # With given rows, today's engine takes those sizes too.
        return False
    size = data["problem"]["n"], data["problem"]["lam"]
    steps = (step for _, *new_steps in route["open"] or [] for step in new_steps)
    return size in _LOST_ORBIT_SIZES or any(step.startswith(_LOST_ORBIT_VERBS) for step in steps)


def _is_finished(route: Data, data: Data) -> bool:
    has_found_one = data["problem"]["goal"] == "find" and bool(route["tally"]["designs"])
    awaits_split = data["part"] is not None and route["split"] is None
    return has_found_one or (route["open"] == [] and not awaits_split)


def _start_again(route: Data, engine: str) -> None:
    route["tally"] |= {"count": [0, 1], "work": 0}
    route |= {"engine": engine, "open": None, "split": None, "probes": []}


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

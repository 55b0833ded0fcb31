"""The split of a job into parts that need no contact.

Every part makes the same split for itself: it cuts the piece that seems largest until all are small
beside a part, and deals them out like cards. A part thus gets many pieces from all over the tree,
and what the guesses miss evens out. Time, workers and the seed play no role in this.
"""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import replace

from fastursenum.jobs.checkpoint import front_code
from fastursenum.jobs.cutting import cut
from fastursenum.jobs.job import Part, Route

_BUDGET = 5_000
_PIECES = 16
_FINENESS = 16
"""No piece should seem larger than a part divided by this."""
_MOST_PIECES = 300_000


def split(route: Route, part: Part) -> Iterator[bool]:
    """Turn a route through the whole job into one through the part.

    It pauses often, and says whether it has got on. At each pause the route is fit to be saved,
    and a later run goes on to the same split.
    """
    yield from cut_small(route, part.of)
    deal(route, part)


def cut_small(route: Route, parts: int) -> Iterator[bool]:
    """Cut the whole job into pieces that are small beside one of so many parts."""
    engine = type(route.engine)(replace(route.engine.problem, seed=0))
    engine.prepare()
    if not route.shares:
        route.open = engine.roots()
        route.shares = [1.0] * len(route.open)
    shares = route.shares
    while parts > 1 and 0 < len(shares) < _MOST_PIECES:
        largest = max(shares)
        if largest * _FINENESS * parts <= math.fsum(shares):
            break
        index = shares.index(largest)
        cutting = cut(engine, route.open[index], _BUDGET, _PIECES)
        try:
            while True:
                next(cutting)
                yield False
        except StopIteration as end:
            result = end.value
        route.tally.add(result.tally)
        route.open[index : index + 1] = [child.subproblem for child in result.children]
        shares[index : index + 1] = [largest * child.share for child in result.children]
        yield True


def deal(route: Route, part: Part) -> None:
    """Keep this part's pieces. What the cutting itself has found goes to part 1."""
    by_size = sorted(range(len(route.open)), key=lambda index: -route.shares[index])
    described = [route.engine.name, part.of, list(front_code(route.open)), by_size]
    route.split = hashlib.sha256(json.dumps(described).encode()).hexdigest()
    # There and back again, so that no part always gets the largest of a round.
    turns = (
        by_size[part.number - 1 :: 2 * part.of] + by_size[2 * part.of - part.number :: 2 * part.of]
    )
    route.open, route.shares = [route.open[index] for index in sorted(turns)], []
    if part.number > 1:
        route.tally = route.engine.tally_type()

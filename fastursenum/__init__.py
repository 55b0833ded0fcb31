"""Pairwise reflection-symmetric Latin rectangles: count, list, classify and construct them.

Arrays are 0-based, with one row of the design in each row. `__all__` is the public interface.
"""

import importlib
from typing import TYPE_CHECKING

from fastursenum.errors import (
    FastursenumError,
    InputError,
    NoDesignError,
    SelfCheckError,
    UndecidedError,
)
from fastursenum.version import __version__

# Each name is imported at its first use, so that `--help` and `verify` start at once.
_NAMES = {
    "api.build": (
        "Bounds",
        "Fairness",
        "Schedule",
        "bounds",
        "construct",
        "fairness",
        "product",
        "schedule",
        "stack",
    ),
    "api.files": ("convert", "export", "plot", "read", "write"),
    "api.from_classes": ("sample",),
    "api.inspection": ("Inspection", "Isomorphism", "inspect", "isomorphic"),
    "api.long_jobs": ("estimate", "merge", "resume", "status"),
    "api.paper_table": ("Table", "table"),
    "api.results": (
        *("ClassifyResult", "ClosestResult", "CountResult", "Estimate", "FindResult"),
        *("PartResult", "SearchResult", "Status"),
    ),
    "api.search": ("classify", "closest", "count", "designs", "find", "list_designs"),
    "api.verification": ("Verdict", "verify"),
    "search.classes": ("DesignClass",),
}
_MODULES = ("constructions", "properties")

__all__ = [
    "Bounds",
    "ClassifyResult",
    "ClosestResult",
    "CountResult",
    "DesignClass",
    "Estimate",
    "Fairness",
    "FastursenumError",
    "FindResult",
    "InputError",
    "Inspection",
    "Isomorphism",
    "NoDesignError",
    "PartResult",
    "Schedule",
    "SearchResult",
    "SelfCheckError",
    "Status",
    "Table",
    "UndecidedError",
    "Verdict",
    "__version__",
    "bounds",
    "classify",
    "closest",
    "construct",
    "constructions",
    "convert",
    "count",
    "designs",
    "estimate",
    "export",
    "fairness",
    "find",
    "inspect",
    "isomorphic",
    "list_designs",
    "merge",
    "plot",
    "product",
    "properties",
    "read",
    "resume",
    "sample",
    "schedule",
    "stack",
    "status",
    "table",
    "verify",
    "write",
]

if TYPE_CHECKING:
    from fastursenum import constructions, properties
    from fastursenum.api.build import (
        Bounds,
        Fairness,
        Schedule,
        bounds,
        construct,
        fairness,
        product,
        schedule,
        stack,
    )
    from fastursenum.api.files import convert, export, plot, read, write
    from fastursenum.api.from_classes import sample
    from fastursenum.api.inspection import Inspection, Isomorphism, inspect, isomorphic
    from fastursenum.api.long_jobs import estimate, merge, resume, status
    from fastursenum.api.paper_table import Table, table
    from fastursenum.api.results import (
        ClassifyResult,
        ClosestResult,
        CountResult,
        Estimate,
        FindResult,
        PartResult,
        SearchResult,
        Status,
    )
    from fastursenum.api.search import classify, closest, count, designs, find, list_designs
    from fastursenum.api.verification import Verdict, verify
    from fastursenum.search.classes import DesignClass
else:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return importlib.import_module(f"{__name__}.{name}")
        for module, names in _NAMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

"""Pairwise reflection-symmetric Latin rectangles: count, list, classify and construct them."""

import importlib
import pkgutil
from typing import Any

from fastursenum import api, errors
from fastursenum.version import __version__

__all__ = ["__version__"]


def __getattr__(name: str) -> Any:
    if name in errors.__all__:
        return getattr(errors, name)
    if name in ("constructions", "properties"):
        return importlib.import_module(f"fastursenum.{name}")
    for found in pkgutil.iter_modules(api.__path__):
        module = importlib.import_module(f"fastursenum.api.{found.name}")
        if name in getattr(module, "__all__", ()):
            return getattr(module, name)
    raise AttributeError(f"module 'fastursenum' has no attribute {name!r}")

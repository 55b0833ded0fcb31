"""Pairwise reflection-symmetric Latin rectangles: count, list, classify and construct them.

Arrays are 0-based, with one row of the design in each row. `__all__` is the public interface.
"""

import lazy_loader

__version__ = "0.3.0"

# `__init__.pyi` lists the names. Each is imported at its first use, so `--help` starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

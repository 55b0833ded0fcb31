"""How a result is shown: as JSON, and in short.

It stands apart from `results.py`, whose classes would slow the start of every small command.
"""

import json
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

_ITEMS_AT_ONCE = 256
_OPENING = '"classes": ['


class JsonResult:
    """The base of a dataclass whose fields are the keys of its JSON."""

    def to_json(self) -> dict[str, Any]:
        """What the command prints for this result with `--json`. A design in it is 1-based."""
        return dict(to_json(self))


def to_json(value: Any) -> Any:
    """The value as plain data. The key `lam` becomes `lambda`, and designs become 1-based."""
    if isinstance(value, np.ndarray):
        return (value.astype(np.int64) + 1).tolist()
    if is_dataclass(value):
        value = _attributes(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {"lambda" if key == "lam" else key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def json_pieces(result: Any) -> Iterator[str]:
    """The text of `result.to_json()`, in pieces. Many classes would not fit in memory at once."""
    classes = getattr(result, "classes", None)
    if not classes:
        yield json.dumps(result.to_json())
        return
    before, opening, after = json.dumps(replace(result, classes=[]).to_json()).partition(_OPENING)
    yield before + opening
    for start in range(0, len(classes), _ITEMS_AT_ONCE):
        yield (", " if start else "") + _classes_text(classes[start : start + _ITEMS_AT_ONCE])
    yield after


def _classes_text(classes: list[Any]) -> str:
    """The writer spells the designs, as it is several times faster than the `json` module."""
    from fastursenum.formats.writer import encode

    designs = encode(np.array([found.design for found in classes]), "json", True).decode()
    frame = json.dumps([_attributes(found) | {"design": "%s"} for found in classes])[1:-1]
    return frame.replace('"%s"', "%s") % tuple(designs.replace(",", ", ").splitlines())


def _attributes(value: Any) -> dict[str, Any]:
    """The fields of a dataclass, and the properties that it names in `_more_json`."""
    names = [field.name for field in fields(value)] + list(getattr(value, "_more_json", ()))
    return {name: getattr(value, name) for name in names}


def short_repr(result: Any) -> str:
    """The repr of a dataclass, with only the sizes of its designs and its long lists."""
    names = [attribute.name for attribute in fields(result) if attribute.repr]
    shown = [f"{name}={_short(getattr(result, name))}" for name in names]
    return f"{type(result).__name__}({', '.join(shown)})"


def _short(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"<{' × '.join(map(str, value.shape))}>"
    if isinstance(value, list) and (len(value) > 8 or any(map(is_dataclass, value))):
        return f"<list of {len(value):,}>"
    return repr(float(f"{value:.3g}") if isinstance(value, float) else value)

"""Before any command runs: its format must suit its output, and no other run may write there."""

import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from fastursenum.errors import InputError


def require_fit_target(given: Mapping[str, Any]) -> None:
    """Refuse a workbook on a terminal, and a long table that would pose as a workbook."""
    format, output = given.get("format_name"), given.get("output") or "-"
    if format == "xlsx" and output == "-" and not given.get("as_json") and sys.stdout.isatty():
        raise InputError("A terminal cannot show a workbook. Name a file, as in -o plan.xlsx.")
    if format == "long" and output.lower().endswith(".xlsx"):
        raise InputError(f"Cannot write {output}: the format long is a CSV. End the name in .csv.")


def claimed_output(given: Mapping[str, Any]) -> AbstractContextManager[None]:
    """Holds the file of `-o` while the command works, however long before it writes."""
    if given.get("output") is None:
        return nullcontext()
    from fastursenum.api.streams import claimed

    return claimed(given["output"])

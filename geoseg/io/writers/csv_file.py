"""Tables as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import pandas as pd

# Where commas mark decimals, a spreadsheet starts a new cell at a semicolon.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
# For pandas to read such a file back, so that a name such as NA or 007 stays text.
AS_WRITTEN: dict[str, Any] = {"dtype": {"name": str, "zone": str}, "keep_default_na": False, "na_values": ""}


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write the columns, without the index. Text that looks like a formula gets a leading apostrophe."""
    safe = table.rename(columns=_inert)
    for place, dtype in enumerate(table.dtypes):
        if dtype.kind in "OSU":
            safe.isetitem(place, table.iloc[:, place].map(_inert))
    safe.to_csv(path, index=False, encoding="utf-8", errors="backslashreplace", lineterminator="\n")


def _inert(value: object) -> object:
    return _FORMULA.sub(r"\1'", value.replace("\r", " ")) if isinstance(value, str) else value

"""The title and the summary that head a picture or a report."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sized
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# For each ending of a column: below how much it gives way, to which ending, and by what factor.
_SMALLER_UNITS = {"_km2": (100.0, "_ha", 100.0), "_km": (10.0, "_m", 1000.0)}
_INTERVALS = (
    "The 95% intervals show the effect of noise, given the model. They do not cover ground that only looks "
    "like another class. For an area to publish, label points from geoseg sample and run geoseg assess."
)
# Readers make these up for a file that names nothing.
_NO_NAME = re.compile(r"value|bands|band_?\d*|colou?r|rgb", re.IGNORECASE)


def subject(run: Mapping[str, Any], dated: bool = True) -> str:
    """What was segmented, such as "sst, 2012-08"."""
    source = run.get("input")
    if not isinstance(source, Mapping):
        source = {}
    file_name = str(source.get("path") or "").replace("\\", "/").rstrip("/").rpartition("/")[2]
    variable = (
        None if file_name and _NO_NAME.fullmatch(str(source.get("variable"))) else source.get("variable")
    )
    if variable == "bands":
        variable = (
            " and ".join(bands)
            if len(bands := source.get("bands") or ["Scene"]) < 3
            else f"{len(bands)} bands"
        )
    if others := len(source.get("files") or [file_name]) - 1:
        file_name += f" and {counted(others, 'more file', 'more files')}"
    parts = (variable or file_name or "Segmentation", source.get("time") if dated else None)
    return ", ".join(str(part) for part in parts if part not in (None, ""))


def summary(run: Mapping[str, Any], regions: Sized, patches: Sized) -> str:
    """What was found, such as "3 regions · 12 patches · scale 300 km"."""
    parts = [counted(len(regions), "region", "regions"), counted(len(patches), "patch", "patches")]
    if scale := (run.get("parameters") or {}).get("scale_km"):
        parts.append(f"scale {length(scale)}")
    if not run.get("converged", True):
        parts.append("not converged")
    return " · ".join(parts)


def notes_on(table: pd.DataFrame) -> list[str]:
    """What must be said wherever a table of regions or zones is shown."""
    return [_INTERVALS] if any(str(name).startswith("area_low") for name in table) else []


def length(km: float) -> str:
    """To three digits, and in metres below a kilometre."""
    km = float(f"{km:.3g}")
    return f"{1000 * km:g} m" if 0 < km < 1 else f"{km:,g} km"


def area(km2: float, whole_km2: float) -> str:
    """A part of a whole, in the unit that suits the whole."""
    limit, _, factor = _SMALLER_UNITS["_km2"]
    value, unit = (km2 * factor, "ha") if whole_km2 < limit else (km2, "km²")
    value, unit = (value / 1e6, f"million {unit}") if whole_km2 > 1e7 else (value, unit)
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def in_handy_units(table: pd.DataFrame) -> pd.DataFrame:
    """For reading only: areas in hectares and lengths in metres, if all of them are small."""
    for ending, (limit, smaller, factor) in _SMALLER_UNITS.items():
        numbers = table.select_dtypes("number")
        columns = [name for name in numbers if str(name).endswith(ending)]
        if columns and 0 < numbers[columns].abs().max(axis=None) < limit:
            table = table.assign(**{name: table[name] * factor for name in columns})
            table = table.rename(columns={name: name.removesuffix(ending) + smaller for name in columns})
    return table


def counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"

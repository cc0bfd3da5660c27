"""The title and the summary that head a picture or a report."""

from collections.abc import Mapping, Sized
from typing import Any


def subject(run: Mapping[str, Any], dated: bool = True) -> str:
    """What was segmented, such as "sst, 2012-08"."""
    source = run.get("input")
    if not isinstance(source, Mapping):
        source = {}
    file_name = str(source.get("path") or "").replace("\\", "/").rstrip("/").rpartition("/")[2]
    # Images and tables have no name for their one variable.
    variable = None if source.get("variable") == "value" and file_name else source.get("variable")
    parts = (variable or file_name or "Segmentation", source.get("time") if dated else None)
    return ", ".join(str(part) for part in parts if part not in (None, ""))


def summary(run: Mapping[str, Any], regions: Sized, patches: Sized) -> str:
    """What was found, such as "3 regions · 12 patches · scale 300 km"."""
    parts = [counted(len(regions), "region", "regions"), counted(len(patches), "patch", "patches")]
    if scale := (run.get("parameters") or {}).get("scale_km"):
        parts.append(f"scale {float(f'{scale:.3g}'):,g} km")
    if not run.get("converged", True):
        parts.append("not converged")
    return " · ".join(parts)


def counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"

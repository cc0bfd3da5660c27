"""Steps that an earlier release stored under other dates than their files now give."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from geoseg.io.reading import listing

DATING = 2
"""The version of the rules that date a file. Under 1, a GRIB total had the date of its end."""


def redated(record: dict[str, Any], steps: Sequence[tuple[str, str | None, int]]) -> dict[str, str]:
    """The new name for each old one, from a batch's run.json and the name, path and index of each step."""
    if record.get("dating", 1) >= DATING:
        return {}
    names = {(Path(path).name, index): name for name, path, index in steps if path}
    stored = [each for each in record.get("steps", ()) if each["path"]]
    pairs = ((each["name"], names.get((Path(each["path"]).name, each["index"]))) for each in stored)
    # A name grows when a new step shares its month.
    return {old: new for old, new in pairs if new and not (new.startswith(old) or old.startswith(new))}


def redating_notice(names: dict[str, str]) -> str:
    changes = listing([f"{old} is now {new}" for old, new in names.items()], 4)
    return (
        f"{changes}: An earlier release dated these files otherwise, as it did totals by their end. "
        "The batch was made anew, and the old steps are in dropped/."
    )

"""Pick one time and one level of a variable on a mesh."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from geoseg._errors import InputError
from geoseg.io.meshes.topology import numbers, text


class Undecided(Exception):
    """A dimension has several entries, and none was chosen."""


def pick(
    dataset: Any, name: str, along: str, time: Any, select: Mapping[str, Any]
) -> tuple[tuple[Any, ...], dict[str, str]]:
    """The index that leaves only the dimension `along`, and the label of what it takes from each other."""
    index: list[Any] = []
    picked = {}
    for dimension in dataset[name].dimensions:
        if dimension == along:
            index.append(slice(None))
            continue
        labels, dated = _labels(dataset, dimension)
        is_time = dated or dimension.lower() == "time"
        wanted = time if is_time and time is not None else select.get(dimension)
        flag = "--time" if is_time else f"--select {dimension}=VALUE"
        choices = ", ".join(labels if len(labels) <= 12 else [*labels[:6], "…", labels[-1]])
        if wanted is None and len(labels) != 1:
            raise Undecided(
                f"{name!r} has {len(labels)} entries along {dimension}: {choices}. Choose with {flag}."
            )
        matches = [0] if wanted is None else _matches(labels, str(wanted), is_time)
        if len(matches) != 1:
            raise InputError(
                f"{wanted!r} matches {len(matches)} of {dimension}: {choices}. Choose one with {flag}."
            )
        index.append(matches[0])
        picked[dimension] = labels[matches[0]]
    return tuple(index), picked


def _labels(dataset: Any, dimension: str) -> tuple[list[str], bool]:
    """The entries of a dimension as text, and whether they are dates."""
    coordinate = dataset.variables.get(dimension)
    if coordinate is None or coordinate.ndim != 1:
        return [str(position) for position in range(len(dataset.dimensions[dimension]))], False
    if coordinate.dtype is str:
        return list(coordinate[:]), False
    values, units = numbers(coordinate), text(coordinate, "units")
    if units.startswith("day as %Y%m%d"):
        minutes = np.rint(values % 1 * 1440).astype(int)
        days = [re.sub(r"(..)(..)$", r"-\1-\2", f"{int(value):08d}") for value in values]
        return [f"{day}T{m // 60:02d}:{m % 60:02d}:00" for day, m in zip(days, minutes, strict=True)], True
    if " since " in units:
        import cftime

        try:
            dates = cftime.num2date(values, units, text(coordinate, "calendar") or "standard")
            return [date.isoformat() for date in dates], True
        except (ValueError, AttributeError):  # such as months since: these are chosen by index
            pass
    return [f"{value:.7g}" for value in values], False


def _matches(labels: list[str], wanted: str, is_time: bool) -> list[int]:
    if is_time:
        if re.fullmatch(r"-?\d+", wanted) and -len(labels) <= int(wanted) < len(labels):
            return [int(wanted) % len(labels)]
        return [i for i, label in enumerate(labels) if label.startswith(wanted.replace(" ", "T")[:19])]
    try:
        return np.flatnonzero(np.isclose(np.array(labels, float), float(wanted), rtol=1e-6, atol=0)).tolist()
    except ValueError:
        return [i for i, label in enumerate(labels) if label == wanted]

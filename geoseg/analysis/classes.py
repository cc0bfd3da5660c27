"""Matching the classes that people write to the regions of a map."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from geoseg._errors import InputError

# Another numbering is suggested if it multiplies the agreement of the classes that it moves by so much,
_GAIN = 2.0
# and their mean IoU then passes that of two unrelated maps, which is a third at most.
_FAIR_IOU = 0.4


def label_of(value: Any) -> str:
    """A class as text, and "" for none. A number has one spelling, whatever a spreadsheet made of it.

    >>> [label_of(each) for each in (1.0, "1,0", " Water ", None, -1)]
    ['1', '1', 'Water', '', '']
    """
    if pd.isna(value) is True:
        return ""
    text = str(int(value) if isinstance(value, bool | np.bool_) else value).strip().removeprefix("'")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return " ".join(text.split())
    return "" if number == -1 or np.isnan(number) else str(int(number)) if number.is_integer() else text


def region_of(label: str, regions: Sequence[int], names: Mapping[int, str]) -> int | None:
    """The region that has this name, in any letter case, or else this number."""
    for spelled in (str, str.casefold):
        for region, name in names.items():
            if spelled(label_of(name)) == spelled(label):
                return region
    return int(label) if label.isdecimal() and int(label) in regions else None


def checked_remap(remap: Mapping[Any, Any] | str | None) -> dict[str, str]:
    """From a dict or from "OLD=NEW,OLD=NEW". The old classes come back in lower case."""
    if remap is None or isinstance(remap, Mapping):
        pairs: list[Any] = list((remap or {}).items())
    else:
        pairs = [each.split("=") for each in remap.split(",")] if isinstance(remap, str) else [()]
    if any(len(pair) != 2 or not label_of(pair[0]) for pair in pairs):
        raise InputError(f"--remap is {remap!r}. Give pairs of classes, such as 0=1,1=0 or lake=water.")
    return {label_of(old).casefold(): label_of(new) for old, new in pairs}


def remap_text(pairs: Mapping[Any, Any]) -> str:
    return ",".join(f"{old}={new}" for old, new in pairs.items())


def described(regions: Sequence[int], names: Mapping[int, str]) -> str:
    """Such as "0 (land), 1 (water)"."""
    return ", ".join(f"{each} ({names[each]})" if each in names else str(each) for each in regions)


def likely_renumbering(shared: pd.DataFrame) -> dict[int, int]:
    """New numbers for the columns' classes under which they would agree far better with the rows', or none.

    `shared` is the area or the number of points that each class of one map has in each of the other.
    """
    amounts = shared.to_numpy(float)
    unions = amounts.sum(axis=1, keepdims=True) + amounts.sum(axis=0) - amounts
    ious = amounts / np.where(unions > 0, unions, 1)
    rows, columns = linear_sum_assignment(ious, maximize=True)
    moved = shared.index[rows] != shared.columns[columns]
    rows, columns = rows[moved], columns[moved]
    if not len(rows) or ious[rows, columns].mean() < _FAIR_IOU:
        return {}
    now = sum(shared.at[each, each] for each in shared.columns[columns] if each in shared.index)
    if amounts[rows, columns].sum() < _GAIN * now:
        return {}
    return dict(sorted(zip(shared.columns[columns].tolist(), shared.index[rows].tolist(), strict=True)))

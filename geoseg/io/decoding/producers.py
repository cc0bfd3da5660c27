"""Scales, offsets and missing values under the names that producers give them, put into CF's."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from geoseg.io.decoding.attributes import numbers_in, plain_name
from geoseg.io.names import DOUBT

# Sentinel-2's counts are reflectance × quantification - offset. Its other layers have no offset.
_QUANTIFICATIONS = ("boaquantificationvalue", "l2aboaquantificationvalue", "quantificationvalue")
_OFFSETS = ("boaaddoffset", "radioaddoffset")
_OTHER_LAYERS = re.compile(r"(?<![A-Z])(AOT|WVP|SCL|CLD|SNW|TCI)(?![A-Z])")
_FIRST_BASELINE_WITH_OFFSET, _USUAL_OFFSET = 4.0, -1000.0  # since 25 January 2022


def in_cf_terms(tags: Mapping[Any, Any], stored: np.dtype, name: str, is_packed: bool) -> dict[str, Any]:
    """The attributes that these tags amount to. `is_packed` says that a scale or offset is known already."""
    numbers = {
        plain_name(key): found[0] for key, value in tags.items() if len(found := numbers_in(value)) == 1
    }
    attrs: dict[str, Any] = {}
    if "specialvaluenodata" in numbers and stored.kind in "iu":
        attrs["nodata"] = numbers["specialvaluenodata"]
    if is_packed:
        return attrs
    return attrs | (
        _sentinel_2(numbers, stored, f"{name} {tags.get('BANDNAME', '')}") or _radar(numbers, stored)
    )


def _sentinel_2(numbers: dict[str, float], stored: np.dtype, name: str) -> dict[str, Any]:
    divisor, offset = (
        next((numbers[key] for key in keys if key in numbers), None) for keys in (_QUANTIFICATIONS, _OFFSETS)
    )
    if layer := _OTHER_LAYERS.search(name):
        divisor = numbers.get(f"{layer[1].lower()}quantificationvalue")
        return {"scale_factor": 1 / divisor} if divisor and stored.kind in "iu" else {}
    if not (divisor or offset) or stored.itemsize == 1:
        return {}
    if stored.kind == "f":
        return {DOUBT: "It has Sentinel-2's tags of scale and offset, which are not applied to floats."}
    doubt = {}
    if offset is None and numbers.get("processingbaseline", 0) >= _FIRST_BASELINE_WITH_OFFSET:
        offset = _USUAL_OFFSET
        doubt[DOUBT] = f"It states no offset, so Sentinel-2's {offset:g} is applied, as its baseline implies."
    elif offset is None and "processingbaseline" not in numbers:
        doubt[DOUBT] = (
            "It states no offset. Since 25 January 2022, Sentinel-2's values then are 0.1 too high."
        )
    return {"scale_factor": 1 / (divisor or 1), "add_offset": (offset or 0) / (divisor or 1), **doubt}


def _radar(numbers: dict[str, float], stored: np.dtype) -> dict[str, Any]:
    """Other gains may divide. Beside these names, one multiplies, as in EUMETNET's ODIM."""
    is_odim = {"gain", "offset"} <= set(numbers) and {"nodata", "undetect"} & set(numbers)
    if not is_odim or stored.kind not in "iu":
        return {}
    attrs: dict[str, Any] = {"scale_factor": numbers["gain"], "add_offset": numbers["offset"]}
    if undetect := numbers.get("undetect"):  # 0 is the foot of the scale
        attrs[DOUBT] = f"Its code for no echo, {undetect:g}, is read as a value. --nodata masks it."
    return attrs

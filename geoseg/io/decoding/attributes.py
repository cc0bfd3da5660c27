"""Attributes as producers write them: under several names, as text or as numbers."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr


def numbers_in(value: Any) -> list[float]:
    """The numbers in an attribute, which may be text. Empty if it holds anything else."""
    if isinstance(value, str):
        value = [re.sub(r"(?<=[\d.])[fFbs]$", "", word) for word in re.findall(r"[^\s,{}()\[\]]+", value)]
    try:
        return [] if value is None else np.ravel(value).astype(float).tolist()
    except (TypeError, ValueError):
        return []


def plain_name(key: Any) -> str:
    """The same for "_FillValue", "fill_value" and "Fill Value"."""
    return re.sub(r"[\W_]", "", str(key)).lower()


def under_any(attrs: Mapping[Any, Any], plain_names: tuple[str, ...]) -> dict[Any, Any]:
    """The attributes with one of these plain names, in the order of the names."""
    return {key: attrs[key] for name in plain_names for key in attrs if plain_name(key) == name}


def link(variable: xr.Variable, key: str) -> str:
    """An attribute that names other variables. xarray may have moved it to the encoding."""
    return str(variable.attrs.get(key) or variable.encoding.get(key) or "")

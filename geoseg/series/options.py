"""The options that a series hands on to `segment`."""

import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from dask.base import tokenize

from geoseg._errors import InputError
from geoseg.api.raster import segment
from geoseg.api.run import count_regions, describe_start
from geoseg.earth.grids.base import digest
from geoseg.io.toml_file import suggestion
from geoseg.io.writers.json_file import plain

_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(segment).parameters.items()
    if name not in ("source", "time", "callback")
}


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that differ from the defaults, in a form that means the same on a worker."""
    for name in options:
        if name not in _DEFAULTS:
            raise InputError(f"A series has no option {name!r}. {suggestion(name, _DEFAULTS)}")
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(start := given.get("start"), str | os.PathLike):
        given["start"] = str(Path(start).expanduser().absolute())
    elif hasattr(start, "to_dataset") and hasattr(start, "labels"):  # a result, which holds its whole mesh
        given["start"] = start.labels  # type: ignore[union-attr]
    return {
        name: value for name, value in given.items() if _DEFAULTS[name] is None or value != _DEFAULTS[name]
    }


def described(options: Mapping[str, Any]) -> dict[str, Any]:
    return plain(dict(options) | ({"start": describe_start(options["start"])} if "start" in options else {}))


def region_count(options: Mapping[str, Any]) -> int:
    """The number of regions that was asked for, or that thresholds or region values imply."""
    thresholds = np.ravel(options["thresholds"]) if "thresholds" in options else None
    return count_regions(options.get("n_regions"), thresholds, options.get("region_values"), None)


def settings_key(options: Mapping[str, Any], fit_each: bool) -> str:
    """A hash of all that the user chose. It is the same from Python, from a recipe and from flags."""
    start = options.get("start")
    if isinstance(start, str):
        file = Path(start) / "regions.geojson" if Path(start).is_dir() else Path(start)
        start = file.read_bytes() if file.is_file() else start
    chosen = plain({name: value for name, value in options.items() if name != "start"})
    if start is None:
        chosen["n_regions"] = region_count(options)
    return digest(_canonical(chosen), None if start is None else tokenize(start), fit_each)


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return sorted((name, _canonical(each)) for name, each in value.items())
    if isinstance(value, list):
        return _canonical(value[0]) if len(value) == 1 else [_canonical(each) for each in value]
    return str(float(value) if type(value) is int else value).removesuffix(".0")

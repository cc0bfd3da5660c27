"""Which rasters run in chunks, and with which options."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.api.options.declared import RASTER_OPTIONS, READING
from geoseg.api.options.option import Option
from geoseg.api.options.scenes import SCENES
from geoseg.chunks.frame import frame_for
from geoseg.chunks.plan import FITTED_WHOLE
from geoseg.io.scenes.open import open_windows

# Any other option is refused, so that a new one is never passed over.
_POSSIBLE = {
    *(each.name for each in READING + SCENES),
    *("n_regions", "thresholds", "scale_km", "scale_rule", "by"),
    *("smooth_km", "adaptive_length", "restoration_error", "color", "log", "level", "body"),
    *("fill_gaps_km", "simplify_km", "bbox", "mask", "chunk_size", "zones", "zone_name", "min_area_km2"),
    *("stats", "split_at_gaps", "start", "background_km", "uncertainty", "error", "error_km"),
    *("sigma", "lam", "mu", "region_values", "time_step", "max_steps"),
    *("names", "colors", "output_crs", "examples", "class_column", "probabilities", "model"),
}


def check_possible(options: Mapping[str, Any], why: str) -> None:
    if names := _impossible(options):
        raise InputError(
            f"{why}, so it runs in chunks, where {' and '.join(names)} cannot work. "
            "Leave that out, or take a part that fits in memory with --bbox."
        )


def prefers_chunks(source: Any, options: Mapping[str, Any]) -> bool:
    """A dask array is not loaded whole, unless it is as small as a sample or an option needs that."""
    arrays = source.data_vars.values() if isinstance(source, xr.Dataset) else [source]
    if not any(
        isinstance(each, xr.DataArray) and each.chunks and each.size > FITTED_WHOLE for each in arrays
    ):
        return False
    try:
        with warnings.catch_warnings(action="ignore"), open_windows(source, options) as windows:
            frame = frame_for(windows, options["body"])
    except InputError:  # such as a curvilinear grid
        return False
    return not _impossible(options) and math.prod(frame.shape) > FITTED_WHOLE


def _impossible(options: Mapping[str, Any]) -> list[str]:
    """The names of the options that are given and need the whole raster at once."""
    others = [
        each for each in RASTER_OPTIONS if each.name not in _POSSIBLE and options[each.name] is not None
    ]
    return [_name(each) for each in others if each.default is None or options[each.name] != each.default]


def _name(option: Option) -> str:
    return option.flag or f"--{option.recipe_key.replace('_', '-')}" if option.kind else option.name

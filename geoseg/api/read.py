"""The one way from a raster's source to the field that is segmented."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.api.options.declared import READING
from geoseg.api.options.scenes import SCENES
from geoseg.io.scenes.open import SceneSource, open_raster


def read_raster(source: SceneSource, options: Mapping[str, Any]) -> xr.DataArray:
    """`options` are named as in `segment`. Raises `TooLarge` if the field does not fit in memory."""
    if options.get("over") and isinstance(source, xr.DataArray):  # the series has read it, with these options
        return source
    reading = {each.name: options.get(each.name, each.default) for each in READING + SCENES}
    field = open_raster(source, bbox=options.get("bbox"), **reading)
    if (reading["valid"] or reading["expression"]) and field.isnull().all():
        raise InputError(
            "No pixel is valid and has a value. Check the codes in --valid, and that --expression takes no "
            "logarithm of values below 0, such as decibels."
        )
    return field

"""What the pictures and the report show: a result as plain data, with no tie to the engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    import shapely
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Content:
    """One segmentation in longitude and latitude.

    Attributes:
        fields: As in fields.nc: `original`, `restored`, `region` and `patch` (-1 where missing), with one
            coordinate in `degrees_north` and one in `degrees_east`. The values may have a leading `band`
            dimension, shown in colour if `original.attrs["geoseg_bands"]` is "rgb". A mesh in longitude
            and latitude gives its fields sampled onto a regular grid.
        regions: As in regions.csv.
        patches: As in patches.csv.
        contours: Lines in degrees of longitude and latitude, cut at the antimeridian.
        run: As in run.json. Whatever is absent is left out of the pictures.
        log: Whether a logarithmic colour scale suits the values.
        on_earth: False for another planet or a moon, which gets no coastlines.
    """

    fields: xr.Dataset
    regions: pd.DataFrame
    patches: pd.DataFrame
    contours: Sequence[shapely.Geometry]
    run: Mapping[str, Any]
    log: bool = False
    on_earth: bool = True

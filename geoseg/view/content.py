"""What the pictures and the report show: a result as plain data, with no tie to the engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import shapely
    import xarray as xr


@dataclass(frozen=True, eq=False)
class ZoneContent:
    """The table of zones.csv, and each zone's shape in longitude and latitude."""

    table: pd.DataFrame
    shapes: np.ndarray

    @cached_property
    def names(self) -> list[str]:
        return list(self.table["zone"].unique())

    @cached_property
    def areas(self) -> np.ndarray:
        """By zone and region."""
        return self.table["area_km2"].to_numpy().reshape(len(self.shapes), -1)

    @cached_property
    def observed(self) -> np.ndarray:
        """The zones that hold any data, from the most to the least."""
        totals = self.areas.sum(axis=1)
        return (-totals).argsort(kind="stable")[: (totals > 0).sum()]

    @cached_property
    def places(self) -> np.ndarray:
        """A longitude and a latitude in each zone."""
        from geoseg.analysis.shapes import inner_points

        return inner_points(self.shapes)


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
    zones: ZoneContent | None = None

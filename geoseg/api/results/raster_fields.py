"""The labels and the values of a raster's result, on its own grid."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from geoseg.api.results.intervals import Intervals
from geoseg.api.results.raster_patches import RasterPatches
from geoseg.api.results.restoration import RasterRestoration
from geoseg.api.results.tables import Tables
from geoseg.compiled.threads import side_by_side
from geoseg.earth.body import crs_text
from geoseg.io.writers.fields import fields_dataset
from geoseg.io.writers.geotiff import check_geotiff, write_geotiff
from geoseg.io.writers.netcdf import write_netcdf
from geoseg.io.writers.zarr_store import write_zarr
from geoseg.view.legend import Legend

Writer = Callable[[xr.Dataset, Path], None]  # of a dataset into a folder


class GridFields(ABC):
    """What any raster's result does with its dataset."""

    grid: Any
    legend: Legend

    @abstractmethod
    def labels(self) -> xr.DataArray: ...

    @abstractmethod
    def restore(self, smooth: ArrayLike | None) -> xr.DataArray: ...

    @abstractmethod
    def dataset(self) -> xr.Dataset:
        """As in fields.nc."""

    def original(self) -> xr.DataArray:
        """The input as decoded."""
        return self.dataset()["original"]

    def crs(self) -> str | None:
        return crs_text(self.original())

    def for_maps(self) -> xr.Dataset:
        return self.dataset()

    def prepare(self, formats: set[str]) -> None:
        if "geotiff" in formats:
            check_geotiff(self.grid)

    def draw(self, write: Writer, folder: Path) -> None:
        write(self.for_maps(), folder)

    def write(self, folder: Path, formats: set[str]) -> None:
        fields = self.dataset()
        for write in self.writers(formats).values():
            write(fields, folder)

    def writers(self, formats: set[str]) -> dict[str, Writer]:
        """By file. Each can be sent to a worker."""
        writers: dict[str, Writer] = {"fields.nc": _write_netcdf}
        if "zarr" in formats:
            writers["fields.zarr"] = _write_zarr
        for name in ("region", "patch", "restored") if "geotiff" in formats else ():
            writers[f"{name}.tif"] = partial(_write_geotiff, name, self.grid, self.legend)
        return writers


class RasterFields(GridFields):
    def __init__(
        self,
        patches: RasterPatches,
        tables: Tables,
        restoration: RasterRestoration,
        intervals: Intervals | None,
    ) -> None:
        self._patches, self._tables, self.restoration, self._intervals = (
            patches,
            tables,
            restoration,
            intervals,
        )
        self._field, self.grid, self.legend = patches.observed.field, patches.grid, patches.legend
        if (hidden := self._field.encoding.get("geoseg_hidden")) is not None:  # `over` has completed these
            self._field = self._field.copy(data=np.where(hidden, np.nan, self._field.values))

    def original(self) -> xr.DataArray:
        return self._field.copy()

    def labels(self) -> xr.DataArray:
        return labels_like(self._field, self._by_pixel(self._patches.public_regions))

    def restore(self, smooth: ArrayLike | None) -> xr.DataArray:
        restored = self._field.copy(data=self.restoration.restore(smooth))
        restored.encoding = {}
        return restored

    def dataset(self) -> xr.Dataset:
        patches, observed, background = self._patches, self._patches.observed, self._patches.run.background
        restoration: dict[str, Any] = self.restoration.variables()
        means = patches.region_means.astype(self._field.dtype)
        return fields_dataset(
            self._field,
            self.grid,
            **restoration,
            piecewise_constant=observed.like_input(means[patches.centres]),
            region=self._by_pixel(patches.public_regions),
            patch=self._by_pixel(self._tables.patch_numbers),
            n_regions=patches.run.n_regions,
            names=patches.legend.names,
            background=None if background is None else observed.like_input(background),
            confidence=self._intervals.confidence.reshape(self.grid.shape) if self._intervals else None,
            inferred=None if patches.inferred is None else patches.inferred.reshape(self.grid.shape),
            history=history_of(observed.source),
        )

    def prepare(self, formats: set[str]) -> None:
        super().prepare(formats)
        patches = self._patches
        _ = patches.mixed, patches.centres
        side_by_side(lambda: self._tables.patch_numbers, self.restoration.work_ahead)

    def _by_pixel(self, by_patch: NDArray) -> NDArray:
        return by_patch[self._patches.centres].reshape(self.grid.shape)


def _write_netcdf(fields: xr.Dataset, folder: Path) -> None:
    write_netcdf(folder / "fields.nc", fields, in_strips=True)


def _write_zarr(fields: xr.Dataset, folder: Path) -> None:
    write_zarr(folder / "fields.zarr", fields)


def _write_geotiff(name: str, grid: Any, legend: Legend, fields: xr.Dataset, folder: Path) -> None:
    classes = None if name != "region" or legend.is_plain else (legend.labels, legend.colours)
    write_geotiff(folder / f"{name}.tif", fields[name], grid, classes)


def labels_like(field: xr.DataArray, regions: Any) -> xr.DataArray:
    plane = field.isel(band=0, drop=True) if "band" in field.dims else field
    return xr.DataArray(regions, plane.coords, plane.dims, "region", {"long_name": "region"})


def history_of(source: Mapping[str, Any]) -> str:
    return f"segment {Path(source['path'] or '').name}".strip()

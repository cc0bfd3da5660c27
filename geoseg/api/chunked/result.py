"""The result of a run in chunks. Its tables and polygons are in memory, and its fields are dask arrays."""

import os
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike, NDArray

from geoseg._errors import InputError
from geoseg.api.chunked.means import with_means_kept
from geoseg.api.chunked.merge import Merged
from geoseg.api.questions import Questions
from geoseg.api.results.findings import warn_of_miscounts
from geoseg.api.results.raster import Segmentation
from geoseg.api.results.statistics import Statistics
from geoseg.api.run import NO_NUMBER_STANDS_OUT, Run, unsettled
from geoseg.chunks.ground import FrameGround, SpooledBand
from geoseg.chunks.layers import Layers, Reader
from geoseg.earth.grids.recognise import grid_of
from geoseg.earth.polygons.patches import Outlines, simplify
from geoseg.io.places import field_like
from geoseg.io.writers.fields import fields_dataset
from geoseg.io.writers.json_file import plain

_MAP_SIDE = 2000  # pixels, of the coarser copy that maps are drawn from


class Stored(NamedTuple):
    layers: Layers
    example: xr.DataArray  # with the field's name, attributes, date and bands
    plan: dict[str, Any]  # for run.json


class ChunkedSegmentation(Segmentation):
    """As `Segmentation`. The fields are read from temporary files, which go when the last of them does."""

    def __init__(
        self,
        run: Run,
        source: dict[str, Any],
        parameters: dict[str, Any],
        merged: Merged,
        stored: Stored,
        questions: Questions,
        again: Callable[..., Segmentation],
    ) -> None:
        """The `run` is the sample's, with the chunks' outcome. `again` runs all anew with other options."""
        self._run, self._source, self._merged, self._stored = run, source, merged, stored
        self._options = parameters | dict(questions.described)
        self._questions, self._again = questions, again
        self._grid = stored.layers.frame.whole
        self._km, self._length_unit = "_km", self._grid.body.radius_km
        areas = np.bincount(merged.regions, merged.statistics.areas, run.settings.n_regions)
        self._warn_of_empty(areas == 0)
        if not run.outcome.converged:
            run.journal.warn(unsettled(run.settings))
        if run.census and not run.census.stands_out:
            run.journal.warn(NO_NUMBER_STANDS_OUT.format(run.census.n_regions))
        if run.problem.samples.bands.constant:
            run.journal.warn(f"{run.values.name} is constant.")
        if self._counted_areas is not None and not (run.settings.plain or questions.least_area):
            warn_of_miscounts(run.journal, self._counted_areas, areas, self._km)

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter as used, whether it was given or chosen from the sample."""
        return plain(self._options)

    @property
    def labels(self) -> xr.DataArray:
        """The region at the centre of each pixel, and -1 where data are missing."""
        field = self._field_of(self._stored.layers.lazy)
        plane = field.isel(band=0, drop=True) if "band" in field.dims else field
        labels = self._stored.layers.lazy(self._reader(self._regions_of_patches), np.int16)
        return self._in_file_order(
            xr.DataArray(labels, plane.coords, plane.dims, "region", {"long_name": "region"})
        )

    def restore(self, smooth_km: ArrayLike | None = None) -> xr.DataArray:
        """The field denoised inside each region. A length of its own runs all chunks again."""
        if smooth_km is not None:
            return self._again(smooth_km=smooth_km).restore()
        field = self._field_of(self._stored.layers.lazy)
        restored = self._stored.layers.lazy(self._restored_reader, field.dtype, field.shape[:-2])
        return self._in_file_order(field.copy(data=restored))

    def to_dataset(self) -> xr.Dataset:
        """The input, the restored field, the labels and the cells' areas, as in fields.nc."""
        lazy = self._stored.layers.lazy
        fields = self._dataset(self._field_of(lazy), self._grid, lazy)
        on_grid = [name for name, each in fields.variables.items() if set(self._grid.dims) <= set(each.dims)]
        return fields.assign({name: self._in_file_order(fields.variables[name]) for name in on_grid})

    def animate(self, path: str | os.PathLike[str]) -> None:
        """Not in chunks, where there is no one evolution to show."""
        raise InputError("A run in chunks cannot be animated. Segment a part of the raster, with bbox.")

    @cached_property
    def _fields(self) -> xr.Dataset:
        layers = self._stored.layers
        stride = -(-max(layers.frame.shape) // _MAP_SIDE)
        rows, columns = (
            every[min(stride, len(every) // 2) // 2 :: min(stride, len(every) // 2)]
            for every in (layers.frame.file_rows, layers.frame.file_columns)
        )

        def sparse(read: Reader, dtype: DTypeLike, bands: tuple[int, ...] = ()) -> NDArray:
            return read(rows, columns).astype(dtype).reshape(*bands, len(rows), len(columns))

        field = self._field_of(sparse, rows, columns)
        field = field.drop_vars([name for name in field.coords if str(name).endswith(("_lower", "_upper"))])
        fields = self._dataset(field, grid_of(field, layers.frame.body), sparse)
        if self._run.values.color:
            fields["original"].attrs["geoseg_bands"] = "rgb"
        return fields

    def _field_of(
        self, made: Callable[..., Any], rows: Any = slice(None), columns: Any = slice(None)
    ) -> xr.DataArray:
        layers, example = self._stored.layers, self._stored.example
        places, degrees = layers.frame.places, None
        if places.is_projected:
            degrees = (
                made(partial(layers.projected, "lon"), float),
                made(partial(layers.projected, "lat"), float),
            )
        values = made(layers.original, layers.dtype, (layers.bands,))
        return field_like(example, values, places.of(rows, columns, degrees))

    def _dataset(self, field: xr.DataArray, grid: Any, made: Callable[..., Any]) -> xr.Dataset:
        layers, like_field = self._stored.layers, (field.dtype, field.shape[:-2])
        means = np.vstack([self._region_statistics.means[self._patch_regions], self._no_values])
        return fields_dataset(
            field,
            grid,
            restored=made(self._restored_reader, *like_field),
            piecewise_constant=made(self._reader(means.T.astype(field.dtype)), *like_field),
            region=made(self._reader(self._regions_of_patches), np.int16),
            patch=made(self._reader(self._patch_numbers), np.int32),
            n_regions=self._run.settings.n_regions,
            filled=made(layers.filled, np.int8) if self._options["fill_gaps_km"] else None,
            cell_areas=made(layers.cell_areas, float) if grid is self._grid else None,
            history=f"segment {Path(self._source['path'] or '').name}".strip(),
        )

    def _in_file_order(self, array: Any) -> Any:
        places = self._stored.layers.frame.places
        return array.transpose(..., *places.dims[::-1]) if places.is_transposed else array

    def _reader(self, by_patch: NDArray) -> Reader:
        """It holds no reference to this result, so that dask need not send that along."""
        return partial(_looked_up, self._stored.layers, self._merged.numbers, by_patch)

    @cached_property
    def _restored_reader(self) -> Reader:
        layers = self._stored.layers
        if not (self._run.values.log and np.any(self._options["smooth_km"])):
            return layers.restored
        with self._run.journal.stage("restoration"):
            return with_means_kept(
                layers, partial(layers.patches, self._merged.numbers), len(self._patch_regions)
            )

    @property
    def _patch_regions(self) -> NDArray[np.int32]:
        return self._merged.regions

    @property
    def _ground(self) -> Any:
        return FrameGround(self._stored.layers.frame)

    @property
    def _bands(self) -> list[SpooledBand]:
        layers = self._stored.layers
        return [SpooledBand(layers.spool, band, layers.frame.places.shape[1]) for band in range(layers.bands)]

    @cached_property
    def _region_numbers(self) -> NDArray[np.int16]:
        return np.arange(self._run.settings.n_regions, dtype=np.int16)

    @cached_property
    def _counted_areas(self) -> NDArray[np.float64] | None:
        return None if self._options["thresholds"] is None else self._merged.counted_km2

    @cached_property
    def _statistics(self) -> Statistics:
        return self._merged.statistics

    @cached_property
    def _table_statistics(self) -> Statistics:
        return self._merged.statistics

    @cached_property
    def _outlines(self) -> Outlines:
        with self._run.journal.stage("polygons"):
            return simplify(self._merged.outlines, self._options["simplify_km"])

    @cached_property
    def _details(self) -> pd.DataFrame:
        shapes, table = self._measure_shapes(), self._patch_table
        for end, name in enumerate(() if self._run.values.band_names else ("min", "max")):
            value, lon, lat = self._merged.extremes[table.index, end].T
            shapes[name] = np.where(np.isnan(value), table["mean"], value)
            for ending, place in (("lon", lon), ("lat", lat)):
                shapes[f"{name}_{ending}"] = np.where(np.isnan(value), shapes[f"inner_{ending}"], place)
        return shapes

    def _work_ahead(self) -> None:
        _ = self._patch_numbers

    def _record(self) -> dict[str, Any]:
        return super()._record() | {"chunks": self._stored.plan}


def _looked_up(layers: Layers, numbers: Any, by_patch: NDArray, rows: NDArray, columns: NDArray) -> NDArray:
    return by_patch[..., layers.patches(numbers, rows, columns)]

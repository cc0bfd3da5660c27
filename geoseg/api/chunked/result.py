"""The parts of a result in chunks. Its tables and polygons are in memory, and its fields are dask arrays."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike, NDArray

from geoseg.analysis.layers import Layer
from geoseg.analysis.tally import Tally
from geoseg.api.chunked.means import with_means_kept
from geoseg.api.chunked.merge import Merged
from geoseg.api.results.patches import Patches
from geoseg.api.results.raster_fields import GridFields, history_of, labels_like
from geoseg.api.results.tables import Tables
from geoseg.api.run import Run
from geoseg.chunks.ground import FrameGround, SpooledBand
from geoseg.chunks.layers import Layers, Reader
from geoseg.earth.grids.recognise import grid_of
from geoseg.earth.polygons.patches import Outlines, simplify
from geoseg.io.places import field_like
from geoseg.io.writers.fields import fields_dataset

_MAP_SIDE = 2000  # pixels, of the coarser copy that maps are drawn from


class ChunkedPatches(Patches):
    def __init__(self, run: Run, merged: Merged, layers: Layers) -> None:
        """The `run` is the sample's, with the history of the chunks."""
        super().__init__(run, run.observed.values)
        self.merged, self.layers = merged, layers
        self.regions, self.statistics = merged.regions, merged.statistics
        self.region_numbers = np.arange(run.n_regions, dtype=np.int16)
        self.measured_area = float(merged.counted_km2.sum())
        self.counted_shares = merged.counted_km2 / self.measured_area if self.measured_area else None

    @cached_property
    def outlines(self) -> Outlines:
        with self.journal.stage("polygons"):
            return simplify(self.merged.outlines, self.run.observed.options["simplify_km"])

    @property
    def ground(self) -> Any:
        return FrameGround(self.layers.frame)

    @property
    def bands(self) -> list[SpooledBand]:
        layers = self.layers
        return [SpooledBand(layers.spool, band, layers.frame.places.shape[1]) for band in range(layers.bands)]

    def extremes(self) -> NDArray[np.float64]:
        return self.merged.extremes

    def tally(self, layer: Layer) -> Tally:
        raise NotImplementedError("Other fields are refused before a run in chunks begins.")


class ChunkedFields(GridFields):
    def __init__(
        self, patches: ChunkedPatches, tables: Tables, example: xr.DataArray, again: Callable[[Any], Any]
    ) -> None:
        """The `example` has the field's name, attributes and bands. `again` restores over another length."""
        self._patches, self._tables, self._example, self._again = patches, tables, example, again
        self._layers, self._options = patches.layers, patches.run.observed.options
        self.grid = patches.layers.frame.whole

    def labels(self) -> xr.DataArray:
        labels = self._layers.lazy(self._reader(self._patches.public_regions), np.int16)
        return self._in_file_order(labels_like(self._field_of(self._layers.lazy), labels))

    def restore(self, smooth: ArrayLike | None) -> xr.DataArray:
        if smooth is not None:
            return self._again(smooth)
        field = self._field_of(self._layers.lazy)
        restored = self._layers.lazy(self._restored_reader, field.dtype, field.shape[:-2])
        return self._in_file_order(field.copy(data=restored))

    def dataset(self) -> xr.Dataset:
        lazy = self._layers.lazy
        fields = self._dataset(self._field_of(lazy), self.grid, lazy)
        on_grid = [name for name, each in fields.variables.items() if set(self.grid.dims) <= set(each.dims)]
        return fields.assign({name: self._in_file_order(fields.variables[name]) for name in on_grid})

    def for_maps(self) -> xr.Dataset:
        return self._coarse

    def prepare(self, formats: set[str]) -> None:
        super().prepare(formats)
        _ = self._tables.patch_numbers

    @cached_property
    def _coarse(self) -> xr.Dataset:
        layers = self._layers
        stride = -(-max(layers.frame.shape) // _MAP_SIDE)
        rows, columns = (
            every[min(stride, len(every) // 2) // 2 :: min(stride, len(every) // 2)]
            for every in (layers.frame.file_rows, layers.frame.file_columns)
        )

        def sparse(read: Reader, dtype: DTypeLike, bands: tuple[int, ...] = ()) -> NDArray:
            return read(rows, columns).astype(dtype).reshape(*bands, len(rows), len(columns))

        field = self._field_of(sparse, rows, columns)
        field = field.drop_vars([name for name in field.coords if str(name).endswith(("_lower", "_upper"))])
        return self._dataset(field, grid_of(field, layers.frame.body), sparse)

    def _field_of(
        self, made: Callable[..., Any], rows: Any = slice(None), columns: Any = slice(None)
    ) -> xr.DataArray:
        layers, example = self._layers, self._example
        places, degrees = layers.frame.places, None
        if places.is_projected:
            degrees = (
                made(partial(layers.projected, "lon"), float),
                made(partial(layers.projected, "lat"), float),
            )
        values = made(layers.original, layers.dtype, (layers.bands,))
        return field_like(example, values, places.of(rows, columns, degrees))

    def _dataset(self, field: xr.DataArray, grid: Any, made: Callable[..., Any]) -> xr.Dataset:
        layers, like_field = self._layers, (field.dtype, field.shape[:-2])
        patches = self._patches
        return fields_dataset(
            field,
            grid,
            restored=made(self._restored_reader, *like_field),
            piecewise_constant=made(self._reader(patches.region_means.T.astype(field.dtype)), *like_field),
            region=made(self._reader(patches.public_regions), np.int16),
            patch=made(self._reader(self._tables.patch_numbers), np.int32),
            n_regions=patches.run.n_regions,
            filled=made(layers.filled, np.int8) if self._options["fill_gaps_km"] else None,
            cell_areas=made(layers.cell_areas, float) if grid is self.grid else None,
            history=history_of(patches.run.observed.source),
        )

    def _in_file_order(self, array: Any) -> Any:
        places = self._layers.frame.places
        return array.transpose(..., *places.dims[::-1]) if places.is_transposed else array

    def _reader(self, by_patch: NDArray) -> Reader:
        """It holds no reference to this result, so that dask need not send that along."""
        return partial(_looked_up, self._layers, self._patches.merged.numbers, by_patch)

    @cached_property
    def _restored_reader(self) -> Reader:
        layers = self._layers
        if not (self._patches.values.log and np.any(self._options["smooth_km"])):
            return layers.restored
        with self._patches.journal.stage("restoration"):
            return with_means_kept(
                layers, partial(layers.patches, self._patches.merged.numbers), len(self._patches.regions)
            )


def _looked_up(layers: Layers, numbers: Any, by_patch: NDArray, rows: NDArray, columns: NDArray) -> NDArray:
    return by_patch[..., layers.patches(numbers, rows, columns)]

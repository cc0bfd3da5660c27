"""The fields of a result in chunks. They stay in the spool, and workers write the files from there."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike, NDArray

from geoseg.api.chunked.means import scaled, scalings_of
from geoseg.api.chunked.patches import ChunkedPatches
from geoseg.api.chunked.writing import write_on_workers
from geoseg.api.results.raster_fields import GridFields, Writer, history_of, labels_like
from geoseg.api.results.tables import Tables
from geoseg.chunks.frame import Frame
from geoseg.chunks.layers import Layers, Reader
from geoseg.chunks.tasks import Progress, silent
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.places import field_like
from geoseg.io.writers.fields import fields_dataset
from geoseg.view.legend import Legend

_MAP_SIDE = 2000  # pixels, of the coarser copy that maps are drawn from


@dataclass(frozen=True, eq=False)
class Spooled:
    """All that it takes to make the fields from the spool. It is small enough to send to each worker."""

    layers: Layers
    example: xr.DataArray  # with the field's name, attributes, date and bands
    numbers: Mapping[tuple[int, int], NDArray]  # as `Layers.patches` takes them
    by_patch: Mapping[
        str, NDArray
    ]  # the value of some variables in each patch, and then where data are missing
    facts: Mapping[str, Any]  # further arguments of `fields_dataset`
    has_fillings: bool
    has_errors: bool
    has_background: bool
    has_confidence: bool
    scalings: NDArray | None = None  # that keep each patch's mean

    @classmethod
    def of(cls, patches: ChunkedPatches, tables: Tables, example: xr.DataArray) -> "Spooled":
        layers, observed = patches.layers, patches.run.observed
        by_patch = {
            "piecewise_constant": patches.region_means.T.astype(layers.dtype),
            "region": patches.public_regions,
            "patch": tables.patch_numbers,
        }
        facts: dict[str, Any] = {"n_regions": patches.run.n_regions, "history": history_of(observed.source)}
        facts["names"] = patches.legend.names
        options, log = observed.options, patches.values.log
        extras = (
            bool(options["fill_gaps_km"]),
            bool(options["restoration_error"]),
            bool(options["background_km"]),
            options["uncertainty"],
        )
        spooled = cls(layers, example, patches.merged.numbers, by_patch, facts, *extras)
        if not (np.any(options["smooth_km"]) and (log or options["adaptive_length"] is not None)):
            return spooled
        with patches.journal.stage("restoration"):
            scalings = scalings_of(layers, spooled._patches, len(patches.regions), log)
        return replace(spooled, scalings=scalings)

    def dataset(self) -> xr.Dataset:
        """As in fields.nc, of dask arrays."""
        grid, lazy = self.layers.frame.whole, self.layers.lazy
        fields = self._dataset(self.field(lazy), grid, lazy)
        on_grid = [name for name, each in fields.variables.items() if set(grid.dims) <= set(each.dims)]
        return fields.assign({name: self.in_file_order(fields.variables[name]) for name in on_grid})

    def coarse(self) -> xr.Dataset:
        """The same in memory, from every so many rows and columns."""
        frame = self.layers.frame
        stride = -(-max(frame.shape) // _MAP_SIDE)
        rows, columns = (
            every[min(stride, len(every) // 2) // 2 :: min(stride, len(every) // 2)]
            for every in (frame.file_rows, frame.file_columns)
        )

        def sparse(read: Reader, dtype: DTypeLike, bands: tuple[int, ...] = ()) -> NDArray:
            return read(rows, columns).astype(dtype).reshape(*bands, len(rows), len(columns))

        field = self.field(sparse, rows, columns)
        field = field.drop_vars([name for name in field.coords if str(name).endswith(("_lower", "_upper"))])
        return self._dataset(field, grid_of(field, frame.body), sparse)

    def field(
        self, made: Callable[..., Any], rows: Any = slice(None), columns: Any = slice(None)
    ) -> xr.DataArray:
        """The input. `made` turns a reader into an array."""
        layers, places, degrees = self.layers, self.layers.frame.places, None
        if places.is_projected:
            degrees = (
                made(partial(layers.projected, "lon"), float),
                made(partial(layers.projected, "lat"), float),
            )
        values = made(layers.original, layers.dtype, (layers.bands,))
        return field_like(self.example, values, places.of(rows, columns, degrees))

    def restored(self, rows: NDArray, columns: NDArray) -> NDArray:
        values = self.layers.restored(rows, columns)
        return (
            values if self.scalings is None else scaled(values, self._patches(rows, columns), self.scalings)
        )

    def errors(self, rows: NDArray, columns: NDArray) -> NDArray:
        """Of `restored`, with what keeping the means has moved it."""
        moved = self.restored(rows, columns) - self.layers.restored(rows, columns)
        return np.hypot(self.layers.restored(rows, columns, "restored_error"), moved)

    def looked_up(self, name: str, rows: NDArray, columns: NDArray) -> NDArray:
        return self.by_patch[name][..., self._patches(rows, columns)]

    def in_file_order(self, array: Any) -> Any:
        places = self.layers.frame.places
        return array.transpose(..., *places.dims[::-1]) if places.is_transposed else array

    def _dataset(self, field: xr.DataArray, grid: Any, made: Callable[..., Any]) -> xr.Dataset:
        layers, bands = self.layers, field.shape[:-2]
        looked_up = {
            name: made(partial(self.looked_up, name), table.dtype, bands if table.ndim > 1 else ())
            for name, table in self.by_patch.items()
        }
        return fields_dataset(
            field,
            grid,
            restored=made(self.restored, field.dtype, bands),
            restored_error=made(self.errors, field.dtype, bands) if self.has_errors else None,
            background=made(partial(layers.restored, name="background"), field.dtype, bands)
            if self.has_background
            else None,
            confidence=made(layers.confidence, np.float32) if self.has_confidence else None,
            filled=made(layers.filled, np.int8) if self.has_fillings else None,
            cell_areas=made(layers.cell_areas, float) if grid is layers.frame.whole else None,
            **looked_up,
            **self.facts,
        )

    def _patches(self, rows: NDArray, columns: NDArray) -> NDArray:
        return self.layers.patches(self.numbers, rows, columns)


class ChunkedFields(GridFields):
    def __init__(
        self,
        spooled: Callable[[], Spooled],
        frame: Frame,
        again: Callable[[Any], Any],
        progress: Progress,
        legend: Legend,
    ) -> None:
        """`again` restores over another length."""
        self._make, self._again, self._progress, self.grid = spooled, again, progress, frame.whole
        self.legend = legend

    def labels(self) -> xr.DataArray:
        spooled, lazy = self._spooled, self._spooled.layers.lazy
        labels = lazy(partial(spooled.looked_up, "region"), np.int16)
        return spooled.in_file_order(labels_like(spooled.field(lazy), labels))

    def restore(self, smooth: ArrayLike | None) -> xr.DataArray:
        if smooth is not None:
            return self._again(smooth)
        spooled, lazy = self._spooled, self._spooled.layers.lazy
        field = spooled.field(lazy)
        return spooled.in_file_order(field.copy(data=lazy(spooled.restored, field.dtype, field.shape[:-2])))

    def dataset(self) -> xr.Dataset:
        return self._spooled.dataset()

    def for_maps(self) -> xr.Dataset:
        return self._coarse

    def prepare(self, formats: set[str]) -> None:
        super().prepare(formats)
        _ = self._spooled

    def write(self, folder: Path, formats: set[str]) -> None:
        spooled = self._spooled
        write_on_workers(spooled.dataset, self.writers(formats), spooled.layers, folder, self._progress)

    def draw(self, write: Writer, folder: Path) -> None:
        write_on_workers(self._spooled.coarse, {"pictures": write}, self._spooled.layers, folder, silent)

    @cached_property
    def _spooled(self) -> Spooled:
        return self._make()

    @cached_property
    def _coarse(self) -> xr.Dataset:
        return self._spooled.coarse()

"""The regions of a raster, back on its own grid and as polygons."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from geoseg.analysis.layers import GridGround, Layer
from geoseg.analysis.tally import Tally
from geoseg.api.questions import Questions
from geoseg.api.results.base import Result
from geoseg.api.results.drawing import Drawing, drawing_of
from geoseg.api.results.members import Members
from geoseg.api.results.regrouped import Regrouped
from geoseg.api.results.statistics import Shares, Statistics, summarise
from geoseg.api.run import Run
from geoseg.api.values import Values
from geoseg.compiled.threads import side_by_side
from geoseg.earth.grids.gaps import fill_gaps
from geoseg.earth.polygons.patches import Cover, Outlines, grid_cover, simplify
from geoseg.earth.resampling.pixels import Pixels
from geoseg.earth.resampling.restore import restore_grid
from geoseg.earth.resampling.sampling import Sampling
from geoseg.io.writers.fields import fields_dataset
from geoseg.io.writers.geotiff import check_geotiff, write_geotiff
from geoseg.io.writers.netcdf import write_netcdf
from geoseg.io.writers.zarr_store import write_zarr
from geoseg.restoration.values import keep_means


class Segmentation(Result):
    """The regions of a raster, as `segment` returns them. Polygons and fields are made on first use."""

    _formats = ("gpkg", "geotiff", "zarr")

    def __init__(
        self,
        run: Run,
        source: dict[str, Any],
        options: dict[str, Any],
        field: xr.DataArray,
        sampling: Sampling,
        smooth_km: NDArray[np.float64] | None,
        questions: Questions,
        inside: NDArray[np.bool_],
    ) -> None:
        self._field, self._sampling, self._grid, self._smooth_km = field, sampling, sampling.grid, smooth_km
        self._inside = inside.ravel()
        super().__init__(run, source, options, questions)

    @property
    def labels(self) -> xr.DataArray:
        """The region at the centre of each pixel, and -1 where data are missing."""
        plane = self._field.isel(band=0, drop=True) if "band" in self._field.dims else self._field
        attrs = {"long_name": "region"}
        return xr.DataArray(
            self._by_pixel(self._regions_of_patches), plane.coords, plane.dims, "region", attrs
        )

    def restore(self, smooth_km: ArrayLike | None = None) -> xr.DataArray:
        """The field denoised inside each region, over a length in km or one for each region."""
        rows = self._restored[0] if smooth_km is None else self._restoration(smooth_km)[0]
        restored = self._field.copy(data=self._like_field(rows))
        restored.encoding = {}
        return restored

    def to_dataset(self) -> xr.Dataset:
        """The input, the restored field, the labels and the cells' areas, as in fields.nc."""
        means = np.vstack([self._region_statistics.means[self._patch_regions], self._no_values])
        background = self._run.problem.samples.background
        return fields_dataset(
            self._field,
            self._grid,
            restored=self._like_field(self._restored[0]),
            piecewise_constant=self._like_field(means.astype(self._field.dtype)[self._shown_patches]),
            region=self._by_pixel(self._regions_of_patches),
            patch=self._by_pixel(self._patch_numbers),
            n_regions=self._run.settings.n_regions,
            filled=(self._filled.valid & ~self._run.values.valid).reshape(self._grid.shape)
            if self._options["fill_gaps_km"]
            else None,
            background=None
            if background is None
            else self._like_field(self._run.values.uncompared(background)),
            confidence=self._confidence.reshape(self._grid.shape) if self._run.belief else None,
            history=f"segment {Path(self._source['path'] or '').name}".strip(),
        )

    @cached_property
    def _drawing(self) -> Drawing:
        drawing, questions = drawing_of(self._run, self._sampling), self._questions
        if not (questions.area or questions.least_area or questions.widest_gap is not None):
            return drawing
        with self._run.journal.stage("polygons"):
            return Regrouped(
                drawing, self._grid, self._filled.valid, self._inside, questions, self._run.journal
            )

    @property
    def _patch_regions(self) -> NDArray[np.int32]:
        return self._drawing.patch_regions

    @property
    def _measured_area(self) -> float:
        return float(self._grid.cell_areas.ravel().sum(where=self._run.values.valid)) / 1e6

    @cached_property
    def _pixels(self) -> Pixels:
        with self._run.journal.stage("pixels"):
            return self._drawing.pixels()

    @cached_property
    def _mixed(self) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
        with self._run.journal.stage("pixels"):
            return self._pixels.mixed()

    @property
    def _no_values(self) -> NDArray[np.float64]:
        return np.full(self._run.values.rows.shape[1], np.nan)

    @cached_property
    def _filled(self) -> Values:
        """The values with their small gaps closed, if that was asked for."""
        values, width = self._run.values, self._options["fill_gaps_km"]
        if not width:
            return values
        compared, filled = fill_gaps(self._grid, values.compared(), width)
        rows = np.where(
            (filled & self._inside)[:, None],
            values.uncompared(compared).astype(values.rows.dtype),
            values.rows,
        )
        return replace(values, rows=rows)

    @cached_property
    def _shown_patches(self) -> NDArray[np.int32]:
        return np.where(self._filled.valid, self._pixels.centres, np.int32(-1))

    def _by_pixel(self, by_patch: NDArray) -> NDArray:
        return by_patch[self._shown_patches].reshape(self._grid.shape)

    def _like_field(self, rows: NDArray) -> NDArray:
        return rows.T.astype(self._field.dtype).reshape(self._field.shape)

    @property
    def _ground(self) -> GridGround:
        return GridGround(self._grid)

    @property
    def _shown_rows(self) -> NDArray:
        return self._filled.rows

    @property
    def _members(self) -> Members:
        """A pixel that a contour crosses counts on each side by its share."""
        areas, (cells, patches, fractions) = self._grid.cell_areas.ravel(), self._mixed
        held = self._filled.valid[cells]
        whole_areas = areas * (self._shown_patches >= 0)
        whole_areas[cells] = 0
        return Members(
            self._shown_patches, whole_areas, cells[held], patches[held], (areas[cells] * fractions)[held]
        )

    def _cover_of(self, samples: NDArray[np.bool_], wholly: bool) -> Cover:
        return grid_cover(self._grid, samples)

    def _repeated(self, by_sample: NDArray) -> NDArray:
        again, first = self._grid.repeats.T
        by_sample[again] = by_sample[first]
        return by_sample

    def _own_tally(self, layer: Layer) -> Tally | None:
        is_own = layer.ground.key == self._grid.key
        return self._members.tally(layer.values, len(self._patch_regions)) if is_own else None

    def _patches_at(self, lon: NDArray, lat: NDArray) -> NDArray:
        cells = self._grid.cells_at(lon, lat)
        patches = np.where(cells < 0, -1, self._shown_patches[cells])
        crossed = np.flatnonzero((patches >= 0) & np.isin(cells, self._mixed[0], kind="table"))
        patches[crossed] = self._drawing.patches_at(self._grid.body.to_sphere(lon[crossed], lat[crossed]))
        return patches

    def _places_of(self, samples: NDArray) -> dict[str, NDArray]:
        lon, lat = np.round(self._grid.body.to_lonlat(self._grid.centres(samples)), 9)
        return {"lon": lon, "lat": lat}

    @cached_property
    def _statistics(self) -> Statistics:
        rows, members = self._filled.rows, self._members
        whole = members.whole_areas > 0
        shares = [
            Shares(members.centres[whole], members.whole_areas[whole], rows.compress(whole, axis=0)),
            Shares(members.patches, members.areas, rows[members.samples]),
        ]
        return summarise(shares, len(self._patch_regions))

    @cached_property
    def _outlines(self) -> Outlines:
        with self._run.journal.stage("polygons"):
            cover = grid_cover(self._grid, self._filled.valid.reshape(self._grid.shape))
            return simplify(self._drawing.outlines(cover), self._options["simplify_km"])

    @cached_property
    def _table_statistics(self) -> Statistics:
        """A sliver too thin to get a share of any pixel takes the value of the pixel that it lies in."""
        statistics, outlines = Statistics(*map(np.copy, self._statistics)), self._outlines
        slivers = np.flatnonzero(statistics.areas[outlines.patches] == 0)
        cells = self._grid.cells_at(
            *shapely.get_coordinates(shapely.point_on_surface(outlines.polygons[slivers])).T
        )
        held = (cells >= 0) & self._filled.valid[cells]
        patches = outlines.patches[slivers[held]]
        statistics.areas[patches] = outlines.area_km2[slivers[held]] * 1e6
        statistics.means[patches], statistics.variances[patches] = self._filled.rows[cells[held]], 0
        return statistics

    @cached_property
    def _restored(self) -> tuple[NDArray, Any]:
        return self._restoration(self._smooth_km)

    def _restoration(self, smooth_km: ArrayLike | None) -> tuple[NDArray, Any]:
        values = self._filled
        with self._run.journal.stage("restoration"):
            lengths = self._lengths_by_patch(smooth_km)
            compared, length = restore_grid(
                self._grid, values.compared(), self._pixels.centres, self._mixed, lengths
            )
            if not np.any(length):
                return values.rows, length
            restored = values.uncompared(compared)
            if values.log:
                keep_means(restored, values.rows, self._grid.cell_areas.ravel(), self._pixels.centres)
            return restored.astype(values.rows.dtype, copy=False), length

    def _smoothing(self) -> Any:
        return self._restored[1] if self._smooth_km is None else self._smooth_km / self._length_unit

    @property
    def _fields(self) -> xr.Dataset:
        fields = self.to_dataset()
        if self._run.values.color:
            fields["original"].attrs["geoseg_bands"] = "rgb"
        return fields

    def _check_formats(self, formats: set[str]) -> None:
        super()._check_formats(formats)
        if "geotiff" in formats:
            check_geotiff(self._grid)

    def _work_ahead(self) -> None:
        _ = self._mixed, self._filled.valid
        side_by_side(lambda: self._patch_numbers, lambda: (self._restored, self._shown_patches))

    def _write_fields(self, folder: Path, formats: set[str]) -> None:
        fields = self.to_dataset()
        write_netcdf(folder / "fields.nc", fields, in_strips=True)
        if "zarr" in formats:
            write_zarr(folder / "fields.zarr", fields)
        if "geotiff" in formats:
            for name in ("region", "patch", "restored"):
                write_geotiff(folder / f"{name}.tif", fields[name], self._grid)

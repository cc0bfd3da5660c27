"""The task of one chunk: evolve the curves in its window, and hand back what lies in its core."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg.api.area import Area
from geoseg.api.journal import Journal
from geoseg.api.questions import Questions
from geoseg.api.results.raster import Segmentation
from geoseg.api.results.statistics import Statistics
from geoseg.api.run import Prepared, evolve, settings_from
from geoseg.api.values import Values
from geoseg.chunks.layers import Layers
from geoseg.chunks.plan import Chunk
from geoseg.earth.grids.recognise import Grid
from geoseg.earth.polygons.cover import grid_cover
from geoseg.earth.polygons.stitch import Cutting, cutting_of
from geoseg.earth.resampling.footprint import window_tree
from geoseg.earth.resampling.layout import RasterLayout
from geoseg.earth.resampling.restore import restore_grid
from geoseg.earth.resampling.sampling import Sampling
from geoseg.model.samples import prepare
from geoseg.model.thresholds.division import Division


@dataclass(frozen=True, eq=False)
class Job:
    """What all chunks share."""

    layers: Layers
    values: Values  # of a few pixels only, for their names and how they are compared
    options: Mapping[str, Any]  # as `segment` takes them, with the fit's
    whole_splits: int  # how much coarser than the level the curves' mesh may be


class Border(NamedTuple):
    """The outermost pixels of a core that are in the area, by their number in the whole frame."""

    pixels: NDArray[np.int64]
    patches: NDArray[np.integer]
    missing: NDArray[np.bool_]


class Part(NamedTuple):
    """What a chunk has found. Its patches are numbered from 0."""

    regions: NDArray[np.int32]
    statistics: Statistics
    extremes: NDArray[np.float64]  # by patch: the least and the greatest, as value, longitude and latitude
    counted_km2: NDArray[np.float64]  # by region, between thresholds
    cutting: Cutting
    border: Border
    energy: NDArray[np.float64]
    converged: bool
    events: dict[str, int]
    repairs: int
    seconds: dict[str, float]


def segment_chunk(job: Job, chunk: Chunk) -> Part | None:
    """Its fields go to the spool. None if the core has no values."""
    layers, options, journal = job.layers, job.options, _SilentJournal()
    with journal.stage("reading"):
        window = chunk.window_rows, chunk.window_columns
        in_file, grid = layers.frame.in_file(*window), layers.frame.grid(*window)
        if grid is None:
            return None
        bands, inside = layers.original(*in_file), layers.inside(*in_file)
        if layers.frame.places.is_projected:
            _store_places(layers, chunk, grid)
        known = np.isfinite(bands).all(axis=0) & (grid.cell_areas > 0)
        if not (known if options["fill_gaps_km"] else known[chunk.core]).any():
            return None
        values = replace(job.values, rows=bands.reshape(len(bands), -1).T)
        compared, limits = values.compared_with(options["thresholds"])
    with journal.stage("resampling"):
        sampling = Sampling(grid, options["level"], window_tree(grid, options["level"], job.whole_splits))
        settings = settings_from(options, options["n_regions"], limits, grid.body)
        samples = prepare(RasterLayout(sampling), compared, values.color, settings)
    run = evolve(values, grid.body, Prepared(samples, settings, None), None, None, journal)
    result = _Window(run, {}, dict(options), xr.DataArray(), sampling, None, Questions(), inside)
    return result.part(layers, chunk)


def _store_places(layers: Layers, chunk: Chunk, grid: Grid) -> None:
    lon, lat = grid.body.to_lonlat(grid.centres().reshape(*grid.shape, 3)[chunk.core])
    for name, tile in (("lon", lon), ("lat", lat), ("cell_area", grid.cell_areas[chunk.core])):
        layers.spool.put(name, *chunk.corner, tile)


class _SilentJournal(Journal):
    """What calls for a warning is judged on the whole raster."""

    def warn(self, message: str) -> None:
        pass


class _Window(Segmentation):
    def part(self, layers: Layers, chunk: Chunk) -> Part | None:
        grid, run, values = self._grid, self._run, self._filled
        in_core = np.zeros(grid.shape, bool)
        in_core[chunk.core] = True
        kept = in_core.ravel() & values.valid
        if not kept.any():
            return None
        # The core ends a patch as a mask does. Which of its parts meet again is for the neighbours to say.
        core = _Window(
            replace(run, values=replace(values, rows=np.where(kept[:, None], values.rows, np.nan))),
            {},
            self._options | {"fill_gaps_km": 0, "simplify_km": 0},
            self._field,
            self._sampling,
            None,
            Questions(Area(None, in_core)),
            in_core.ravel() & self._inside,
        )
        restored, patches = self._restored_as_compared(), core._shown_patches
        with run.journal.stage("writing"):
            tiles = {"restored": restored.T, "patch": patches}
            if self._options["fill_gaps_km"]:
                tiles["fillings"] = np.where(run.values.valid, np.nan, values.rows.T)
            for name, tile in tiles.items():
                layers.spool.put(
                    name, *chunk.corner, tile.reshape(*tile.shape[:-1], *grid.shape)[..., *chunk.core]
                )
        with run.journal.stage("polygons"):
            cutting = cutting_of(core._outlines, grid_cover(grid, in_core))
        with run.journal.stage("statistics"):
            statistics, extremes = core._table_statistics, core._extremes()
            counted = self._counted(in_core)
            border = core._border(chunk, layers.frame.shape[1])
        outcome = run.outcome
        record = outcome.energy, outcome.converged, outcome.events, outcome.repairs, run.journal.seconds
        return Part(core._patch_regions, statistics, extremes, counted, cutting, border, *record)

    def _restored_as_compared(self) -> NDArray:
        """Logarithms are undone, but no patch is scaled back to its mean: that takes all its chunks."""
        values, lengths = self._filled, self._lengths_by_patch(self._options["smooth_km"])
        if not np.any(lengths):
            return values.rows
        with self._run.journal.stage("restoration"):
            compared, _ = restore_grid(
                self._grid, values.compared(), self._pixels.centres, self._mixed, lengths
            )
            return values.uncompared(compared).astype(values.rows.dtype, copy=False)

    def _extremes(self) -> NDArray[np.float64]:
        band = self._run.values.rows[:, 0]
        samples = np.column_stack(self._members.extremes(band, self._table_statistics.means[:, 0]))
        places = self._places_of(samples.ravel().clip(0))
        found = np.column_stack([band[samples.ravel()], places["lon"], places["lat"]]).reshape(-1, 2, 3)
        return np.where(samples[..., None] < 0, np.nan, found)

    def _counted(self, in_core: NDArray[np.bool_]) -> NDArray[np.float64]:
        evidence, count = self._run.problem.evidence, self._run.settings.n_regions
        if not isinstance(evidence, Division):
            return np.zeros(count)
        labels = evidence.plain_labels()[in_core.ravel()]
        return np.bincount(labels + 1, self._grid.cell_areas[in_core], count + 1)[1:] / 1e6

    def _border(self, chunk: Chunk, width: int) -> Border:
        ring = np.zeros(self._grid.shape, bool)
        ring[chunk.core][[0, -1]] = ring[chunk.core][:, [0, -1]] = True
        cells = np.flatnonzero(ring.ravel() & self._inside & (self._grid.cell_areas.ravel() > 0))
        rows, columns = np.divmod(cells, self._grid.shape[1])
        pixels = (rows + chunk.window_rows.start) * width + columns + chunk.window_columns.start
        return Border(
            pixels, self._drawing.patches_at(self._grid.centres(cells)), ~self._run.values.valid[cells]
        )

"""The task of one chunk: evolve the curves in its window, and hand back what lies in its core."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from geoseg.analysis.tally import Tally
from geoseg.api.area import Area
from geoseg.api.chunked.intervals import Errors, Sums
from geoseg.api.chunked.others import Others, Tallied
from geoseg.api.chunked.whole import Background, start_in
from geoseg.api.fit import fit
from geoseg.api.journal import Journal
from geoseg.api.observe import observe_window
from geoseg.api.questions import Questions
from geoseg.api.results.raster_patches import RasterPatches
from geoseg.api.results.restoration import RasterRestoration, filled
from geoseg.api.results.statistics import Statistics
from geoseg.api.run import History, solve
from geoseg.api.values import Values
from geoseg.chunks.layers import Layers
from geoseg.chunks.plan import Chunk
from geoseg.earth.grids.recognise import Grid
from geoseg.earth.polygons.cover import grid_cover
from geoseg.earth.polygons.stitch import Cutting, cutting_of
from geoseg.earth.resampling.footprint import window_tree
from geoseg.earth.resampling.sampling import Sampling
from geoseg.restoration.adaptive import Calibration
from geoseg.stats.probabilities import Probabilities, with_true_gaps


@dataclass(frozen=True, eq=False)
class Job:
    """What all chunks share."""

    layers: Layers
    values: Values  # of a few pixels only, for their names and how they are compared
    options: Mapping[str, Any]  # as `segment` takes them, with the fit's
    whole_splits: int  # how much coarser than the level the curves' mesh may be
    others: Others
    calibration: Calibration | None  # of the adaptive restoration
    background: Background | None
    start: Any
    keeps_numbers: bool  # of the start, or else each of its regions takes the law that suits it
    errors: Errors | None  # if intervals are wanted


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
    border: Border  # with the patches that `kin` names
    kin: NDArray[np.integer]  # by patch, the one that it was before gaps split it
    others: list[Tallied | None]
    sums: Sums | None
    history: History
    seconds: dict[str, float]


PART_CLASSES = Part, Border, Cutting, History, Statistics, Sums, Tallied, Tally


def segment_chunk(job: Job, chunk: Chunk) -> Part | None:
    """Its fields go to the spool. None if the core has no values."""
    layers, options, journal = job.layers, job.options, _SilentJournal()
    with journal.stage("reading"):
        window = chunk.window_rows, chunk.window_columns
        in_file, grid = layers.frame.in_file(*window), layers.frame.grid(*window)
        if grid is None:
            return None
        bands, inside = layers.original(*in_file), layers.inside(*in_file)
        if options["model"].laws.kind == Probabilities.kind:
            bands = with_true_gaps(bands)
        if layers.frame.places.is_projected:
            _store_places(layers, chunk, grid)
        known = np.isfinite(bands).all(axis=0) & (grid.cell_areas > 0)
        if not (known if options["fill_gaps_km"] else known[chunk.core]).any():
            return None
        values = replace(job.values, rows=bands.reshape(len(bands), -1).T)
    with journal.stage("resampling"):
        sampling = Sampling(grid, options["level"], window_tree(grid, options["level"], job.whole_splits))
        observed = observe_window(values, sampling, inside, options, journal)
    fitted = fit(observed)
    if job.background:
        fitted = job.background.under(fitted, layers.frame, *in_file)
    if job.start is not None:
        fitted = start_in(fitted, job.start, job.keeps_numbers, layers.frame, *in_file)
    return _part(RasterPatches(solve(fitted, adapts=False), filled(observed)), job, chunk)


def _store_places(layers: Layers, chunk: Chunk, grid: Grid) -> None:
    lon, lat = grid.body.to_lonlat(grid.centres().reshape(*grid.shape, 3)[chunk.core])
    for name, tile in (("lon", lon), ("lat", lat), ("cell_area", grid.cell_areas[chunk.core])):
        layers.spool.put(name, *chunk.corner, tile)


class _SilentJournal(Journal):
    """What calls for a warning is judged on the whole raster."""

    def warn(self, message: str) -> None:
        pass


def _part(window: RasterPatches, job: Job, chunk: Chunk) -> Part | None:
    layers = job.layers
    grid, run, observed, values = window.grid, window.run, window.observed, window.values
    in_core = np.zeros(grid.shape, bool)
    in_core[chunk.core] = True
    kept = in_core.ravel() & values.valid
    if not kept.any():
        return None
    # The core ends a patch as a mask does. Which of its parts meet again is for the neighbours to say.
    within = replace(
        observed,
        values=replace(values, rows=np.where(kept[:, None], values.rows, np.nan)),
        options={**observed.options, "simplify_km": 0},
        questions=Questions(Area(None, in_core)),
        inside=in_core.ravel() & observed.inside,
    )
    core = unsplit = RasterPatches(replace(run, observed=within), within.values)
    if (gap := observed.options["split_at_gaps"]) is not None:
        split = replace(within, questions=replace(within.questions, widest_gap=gap))
        core = RasterPatches(replace(run, observed=split), within.values)
    restored = RasterRestoration(window).in_window(job.calibration)
    tiles = {name: rows.T for name, rows in restored.items()} | {"patch": core.centres}
    with window.journal.stage("writing"):
        if observed.options["fill_gaps_km"]:
            tiles["fillings"] = np.where(observed.values.valid, np.nan, values.rows.T)
        if run.background is not None:
            tiles["background"] = run.background.T.astype(layers.dtype)
        for name, tile in tiles.items():
            on_grid = tile.reshape(*tile.shape[:-1], *grid.shape)
            layers.spool.put(name, *chunk.corner, on_grid[..., *chunk.core])
    with window.journal.stage("polygons"):
        cutting = cutting_of(core.outlines, grid_cover(grid, in_core))
    with window.journal.stage("statistics"):
        measured = core.regions, core.table_statistics, core.extremes(), _counted_km2(window, in_core)
        border = _border(unsplit, chunk, layers.frame.shape[1])
        others = job.others.tallied(core, layers, chunk)
    sums = job.errors.summed(window, core, layers, chunk) if job.errors else None
    return Part(
        *measured, cutting, border, _kin(core, unsplit), others, sums, run.history, window.journal.seconds
    )


def _kin(split: RasterPatches, unsplit: RasterPatches) -> NDArray[np.integer]:
    """Parts that gaps have cut off are numbered after the others."""
    kin, outlines = np.arange(len(split.regions)), split.outlines
    if split is not unsplit and len(outlines.patches):
        points = shapely.get_coordinates(shapely.point_on_surface(outlines.polygons))
        found = unsplit.drawing.patches_at(split.grid.body.to_sphere(*points.T))
        is_cut_off = outlines.patches >= len(unsplit.regions)
        kin[outlines.patches[is_cut_off]] = found[is_cut_off]
    return kin


def _counted_km2(window: RasterPatches, in_core: NDArray[np.bool_]) -> NDArray[np.float64]:
    labels, count = window.run.counted_labels(), window.run.n_regions
    if labels is None:
        return np.zeros(count)
    return np.bincount(labels[in_core.ravel()] + 1, window.grid.cell_areas[in_core], count + 1)[1:] / 1e6


def _border(core: RasterPatches, chunk: Chunk, width: int) -> Border:
    grid, ring = core.grid, np.zeros(core.grid.shape, bool)
    ring[chunk.core][[0, -1]] = ring[chunk.core][:, [0, -1]] = True
    cells = np.flatnonzero(ring.ravel() & core.observed.inside & (grid.cell_areas.ravel() > 0))
    rows, columns = np.divmod(cells, grid.shape[1])
    pixels = (rows + chunk.window_rows.start) * width + columns + chunk.window_columns.start
    return Border(pixels, core.drawing.patches_at(grid.centres(cells)), ~core.values.valid[cells])

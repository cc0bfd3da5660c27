"""Closing narrow gaps in a raster, such as clouds, and leaving its coasts where they are."""

from __future__ import annotations

from functools import partial

import numpy as np
import shapely
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.grids.base import Grid
from geoseg.earth.grids.sheets import sheet_of
from geoseg.earth.land import Detail, land_polygons
from geoseg.restoration.inpainting import filling_errors, links_of_gaps
from geoseg.restoration.network import Links, connected_pieces, link_nodes, select_links
from geoseg.restoration.steering import inpaint, mean_on

# Sparse probes rule out the wide gaps, which hold most of the missing cells, before the rest is measured.
_PROBE_STRIDES = (257, 17, 1)
_COAST_PROBES, _LEAST_PROBES = 5000, 30
# A product of the land has values at sea only in cells on the coast, and one of the sea likewise.
_STRAY_SHARE = 0.15
# The least size of a pixel, in degrees, for each resolution of the shorelines.
_SHORELINES: dict[Detail, float] = {"crude": 0.5, "low": 0.05, "intermediate": 0.005}
_ERROR_WIDTH = 5.0  # pixels round a gap that show how much the field varies


def fill_gaps(
    grid: Grid, values: NDArray, width_km: float, inside: NDArray[np.bool_] | None = None
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Values (cells, bands) with the narrow gaps interpolated, and which cells those are.

    A gap is a connected set of cells that miss a band. It is narrow if none of it is further than half of
    `width_km` from a value, to within a cell. A gap is filled whole or not at all, so a continent keeps its
    capes and isthmuses. It ends at the edge of `inside`, and at the coast in a field of the land or the sea.
    """
    if not 0 <= width_km < np.inf:
        raise InputError(f"The width of the gaps to fill is {width_km!r} km. Give zero or a positive number.")
    known = np.isfinite(values)
    missing = ~known.all(axis=1)
    if not width_km or not missing.any():
        return np.array(values, dtype=float), np.zeros(len(values), bool)
    links, radius = grid.links(), width_km / 2 / grid.body.radius_km
    narrow = missing if inside is None else missing & inside
    for present in {np.packbits(band).tobytes(): band for band in known.T}.values():
        narrow = narrow & (present | _in_narrow_gaps(grid, links, present, inside, radius))
    return interpolated(grid, values, narrow, links)


def interpolated(
    grid: Grid, values: NDArray, wanted: NDArray[np.bool_], links: Links | None = None
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The values with the `wanted` cells completed, and those of them that could be."""
    filled, missing = np.array(values, dtype=float), ~np.isfinite(values).all(axis=1)
    if not wanted.any():
        return filled, wanted
    ground = wanted | ~missing
    found = inpaint(
        sheet_of(grid), _within(links or grid.links(), ground), np.where(ground[:, None], filled, np.nan)
    )
    done = wanted & np.isfinite(found).all(axis=1)
    filled[done] = found[done]
    again, source = grid.repeats.T
    copied = missing[again] & done[source]
    filled[again[copied]], done[again[copied]] = filled[source[copied]], True
    return filled, done


def errors_in_gaps(
    grid: Grid, values: NDArray, errors: NDArray, filled: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """The standard errors (cells, bands) of values, completed for those that were `filled`.

    These have the error of interpolation, and that of the values round them.
    """
    valid = np.isfinite(values).all(axis=1)
    links, errors = _within(grid.links(), valid), errors.astype(float)
    mean = partial(mean_on, sheet_of(grid), _ERROR_WIDTH)
    for band, lost, out in zip(values.T, filled.T, errors.T, strict=True):
        if lost.any():
            around = mean(np.where(valid & ~lost, out, 0) ** 2)[lost] / np.maximum(
                mean(valid & ~lost)[lost], 1e-6
            )
            out[lost] = np.sqrt(around + filling_errors(links, band, lost, mean) ** 2)
    return errors


def _within(links: Links, cells: NDArray[np.bool_]) -> Links:
    return select_links(links, cells[links[0]] & cells[links[1]] & (links[2] > 0))


def _in_narrow_gaps(
    grid: Grid, links: Links, present: NDArray[np.bool_], inside: NDArray[np.bool_] | None, radius: float
) -> NDArray[np.bool_]:
    missing = ~present if inside is None else ~present & inside
    missing &= grid.cell_areas.ravel() > 0
    links = _within(links, present | missing)
    if (of_land := _is_of_land(grid, present, missing)) is not None:
        beyond = _on_land(grid, np.flatnonzero(missing)) != of_land
        # A cloud may reach a little beyond the shoreline. With more, it has met an island or the sea.
        gaps, _ = _gaps(missing, links_of_gaps(links, missing)[0])
        missing[missing] = ~(beyond & (np.bincount(gaps, beyond) > _STRAY_SHARE * np.bincount(gaps))[gaps])
        links = _within(links, present | missing)
    return _narrow(grid, missing, links, radius)


def _gaps(missing: NDArray[np.bool_], inner: Links) -> tuple[NDArray[np.int32], int]:
    """The number of each missing cell's gap, and how many there are."""
    numbers = np.cumsum(missing, dtype=np.int32) - 1
    return connected_pieces(
        link_nodes((numbers[inner[0]], numbers[inner[1]], inner[2]), np.zeros(missing.sum()))
    )


def _is_of_land(grid: Grid, present: NDArray[np.bool_], missing: NDArray[np.bool_]) -> bool | None:
    """Whether the values keep to the land, or to the sea. None if they keep to neither."""
    if not grid.body.is_earth or grid.pixel_degrees < min(_SHORELINES.values()):
        return None
    cells = np.flatnonzero((present | missing) & (grid.cell_areas.ravel() > 0))
    cells = np.random.default_rng(0).choice(cells, min(len(cells), _COAST_PROBES), replace=False)
    on_land, held = _on_land(grid, cells), present[cells]
    for of_land in (True, False):
        own, other = held[on_land == of_land], held[on_land != of_land]
        if min(own.sum(), len(other)) >= _LEAST_PROBES and other.mean() < _STRAY_SHARE * own.mean():
            return of_land
    return None


def _on_land(grid: Grid, cells: NDArray) -> NDArray[np.bool_]:
    lon, lat = grid.body.to_lonlat(grid.centres(cells))
    detail = next(name for name, degrees in _SHORELINES.items() if grid.pixel_degrees >= degrees)
    return shapely.intersects_xy(shapely.multipolygons(land_polygons(detail)), lon, lat)


def _narrow(grid: Grid, missing: NDArray[np.bool_], links: Links, radius: float) -> NDArray[np.bool_]:
    """The missing cells whose whole gap lies within `radius` (radians) of the shore."""
    from scipy.spatial import KDTree

    (inner, shore), found = links_of_gaps(links, missing), np.zeros(len(missing), bool)
    if not len(shore[0]):
        return found
    cells, numbers = np.flatnonzero(missing), np.cumsum(missing, dtype=np.int32) - 1
    gaps, count = _gaps(missing, inner)
    narrow = np.zeros(count, bool)
    narrow[gaps[numbers[shore[0]]]] = True
    sides = grid.centres(shore[0]) + grid.centres(shore[1])
    sides /= np.linalg.norm(sides, axis=1, keepdims=True)
    outline = np.vstack([sides, grid.corners(np.unique(shore[1])).reshape(-1, 3)])
    tree = KDTree(outline, leafsize=32, balanced_tree=False, compact_nodes=False)
    chord = 2 * np.sin(min(radius, np.pi) / 2)
    for stride in _PROBE_STRIDES:
        probed = stride * np.flatnonzero(narrow[gaps[::stride]])
        # The middle of a gap is at a cell's centre, or at a corner if it is an even number of cells wide.
        for points in (grid.centres(cells[probed]), grid.corners(cells[probed])[:, 0]):
            distances, _ = tree.query(points, distance_upper_bound=chord)
            narrow[gaps[probed[np.isinf(distances)]]] = False
    found[cells] = narrow[gaps]
    return found

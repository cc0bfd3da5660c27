"""The part of the globe that has data: the valid pixels of a grid, or the valid faces of a mesh."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoseg.compiled.kernel import kernel
from geoseg.earth.body import Body
from geoseg.earth.grids.curved import triangle_areas
from geoseg.earth.grids.recognise import CurvedGrid, Grid, LonLatGrid
from geoseg.earth.polygons.lines import DECIMALS, LONGEST_DEGREES, flatten, rounded


@dataclass(frozen=True)
class Cover:
    """Where there is data."""

    body: Body
    steradians: float
    rim: Callable[[np.ndarray], np.ndarray]
    """Its outline as segments with the data on their left, given the line ends (n, 3) that may lie on it."""
    decimals: int = DECIMALS
    """Of the degrees that are written."""
    is_simple: bool = False
    """Whether the rim's segments meet only at their ends."""

    def holds(self, rim: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Whether points lie in the cover, by counting how often its rim passes south of them.

        Asking the grid instead could disagree with the rim as drawn, and so lose a whole polygon.
        """
        # The rim goes on along the south side of the map, from where it reaches the pole to where it leaves.
        arrivals, departures = rim[rim[:, 1, 1] == -90, ::-1], rim[rim[:, 0, 1] == -90, ::-1]
        arrivals[:, 1] = departures[:, 0] = (180, -90)
        rim = np.concatenate([rim[rim[:, 0, 0] != rim[:, 1, 0]], arrivals, departures])
        order, counts = np.argsort(lon), np.zeros(len(lon), dtype=np.int64)
        spans = np.searchsorted(lon[order], np.sort(rim[:, :, 0], axis=1))
        _count_passes(rim, spans, lon[order], lat[order], counts)
        # A rim does not say whether the South Pole is covered, but the area does.
        heights = 1 - np.sin(self.body.authalic(rim[:, :, 1].mean(axis=1)))
        counted = np.sum(np.radians(rim[:, 1, 0] - rim[:, 0, 0]) * heights)
        return counts[np.argsort(order)] + round((self.steradians - counted) / (4 * np.pi)) > 0


@kernel
def _count_passes(
    rim: np.ndarray, spans: np.ndarray, lon: np.ndarray, lat: np.ndarray, counts: np.ndarray
) -> None:
    """Add 1 for each segment that runs east below a point in its span, and -1 for each that runs west."""
    for each in range(len(rim)):
        x, y = rim[each, 0, 0], rim[each, 0, 1]
        east, north = rim[each, 1, 0] - x, rim[each, 1, 1] - y
        for point in range(spans[each, 0], spans[each, 1]):
            if y + north * (lon[point] - x) / east < lat[point]:
                counts[point] += 1 if east > 0 else -1


def grid_cover(grid: Grid, valid_mask: np.ndarray) -> Cover:
    """The pixels where `valid_mask`, shaped like the grid, is true."""
    areas = grid.cell_areas
    valid = np.asarray(valid_mask, dtype=bool).reshape(grid.shape) & (areas > 0)
    decimals = max(DECIMALS, 4 - math.floor(math.log10(grid.pixel_degrees)))  # 1/10,000 of a pixel

    def rim(_: np.ndarray) -> np.ndarray:
        if isinstance(grid, LonLatGrid):
            return _lonlat_rim(grid, valid, decimals)
        assert isinstance(grid, CurvedGrid)
        return flatten(grid.outline(valid), grid.body, decimals)[0]

    return Cover(
        grid.body,
        areas.sum(where=valid) / (1000 * grid.body.radius_km) ** 2,
        rim,
        decimals,
        isinstance(grid, LonLatGrid),
    )


def mesh_cover(points: np.ndarray, faces: np.ndarray, valid_faces: np.ndarray, body: Body) -> Cover:
    """The valid triangles of a mesh whose `points` (n, 3) come from `body.to_sphere`."""
    points, faces = _unit(points), np.asarray(faces, dtype=np.int64)[valid_faces]
    areas = triangle_areas(*points[faces.T])
    faces = np.where(areas[:, None] < 0, faces[:, ::-1], faces)
    starts, ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    keys, edge = np.unique(
        np.minimum(starts, ends) * len(points) + np.maximum(starts, ends), return_inverse=True
    )
    # An inner edge is passed once each way.
    net = np.bincount(edge, np.sign(ends - starts)).astype(int)
    edges = np.column_stack(np.divmod(keys, len(points)))
    arcs = points[np.where(net[:, None] > 0, edges, edges[:, ::-1]).repeat(np.abs(net), axis=0)]
    return Cover(body, np.abs(areas).sum(), lambda line_ends: flatten(_split_at(arcs, line_ends), body)[0])


def _lonlat_rim(grid: LonLatGrid, valid: np.ndarray, decimals: int) -> np.ndarray:
    """Lay the mask out on the map from -180 to 180, and find where it changes."""
    x = np.union1d(rounded((grid.lon.edges + 180) % 360 - 180, decimals), [-180, 180])
    y = np.union1d(rounded(grid.lat.edges, decimals), [-90, 90])
    columns, rows = grid.columns_at((x[:-1] + x[1:]) / 2), grid.lat.index_at((y[:-1] + y[1:]) / 2)
    mask = (valid if grid.lat_first else valid.T)[rows][:, columns]
    mask[rows < 0] = mask[:, columns < 0] = False
    mask = np.ascontiguousarray(mask).view(np.int8)
    parallels = _runs(np.diff(mask, axis=0), x, y)
    meridians = _runs(-np.diff(mask, axis=1).T, y, x)[:, :, ::-1]
    return np.concatenate([parallels, meridians])


def _runs(signs: np.ndarray, along: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Segments (along, across) for each run of equal signs in a row, reversed where negative."""
    row, column = np.divmod(np.flatnonzero(signs != 0), signs.shape[1])
    sign, stretch = signs[row, column], np.floor(along[column] / LONGEST_DEGREES)
    starts = np.ones(len(row), dtype=bool)
    starts[1:] = (np.diff(row) != 0) | (np.diff(column) != 1) | (np.diff(sign) != 0) | (np.diff(stretch) != 0)
    ends = np.column_stack([along[column[starts]], along[column[np.roll(starts, -1)] + 1]])
    ends = np.where(sign[starts, None] > 0, ends, ends[:, ::-1])
    return np.stack(np.broadcast_arrays(ends, across[row[starts] + 1, None]), axis=2)


def _split_at(arcs: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Split arcs at the points that lie on them. On the map those would otherwise miss by a little."""
    arc, point = _nearby(arcs, _unit(points))
    chord, offset = arcs[arc, 1] - arcs[arc, 0], _unit(points)[point] - arcs[arc, 0]
    length = np.linalg.norm(chord, axis=1)
    aside = np.abs(np.einsum("ij,ij->i", offset, _unit(np.cross(arcs[arc, 0], chord))))
    along = np.einsum("ij,ij->i", offset, chord) / length**2
    on = (aside < 1e-4 * length) & (along > -1e-4) & (along < 1 + 1e-4)
    count = len(arcs)
    owner = np.concatenate([np.arange(count), np.arange(count), arc[on]])
    order = np.lexsort((np.concatenate([np.full(count, -1), np.full(count, 2), along[on]]), owner))
    stops = np.concatenate([arcs[:, 0], arcs[:, 1], points[point[on]]])[order]
    return np.stack([stops[:-1], stops[1:]], axis=1)[np.diff(owner[order]) == 0]


def _nearby(arcs: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Index pairs of an arc and a point within the circle round it."""
    from scipy.spatial import KDTree

    tree, middles = KDTree(points), _unit(arcs.sum(axis=1))
    radii = 1.001 * np.linalg.norm(arcs[:, 0] - middles, axis=1)
    counts = tree.query_ball_point(middles, radii, return_length=True)
    hit = np.flatnonzero(counts)
    found = tree.query_ball_point(middles[hit], radii[hit])
    return hit.repeat(counts[hit]), np.concatenate([[], *found]).astype(int)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)

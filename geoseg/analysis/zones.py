"""How much of each zone is in each region, and the values there."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoseg.analysis.layers import Ground, Layer
from geoseg.analysis.scanlines import ranges, ring_edges, spans_of
from geoseg.analysis.tally import Tally
from geoseg.earth.body import Body
from geoseg.earth.polygons.measure import areas_and_centroids

NO_ZONE_HAS_DATA = "No zone holds any of the data. Check the zones' CRS, and that longitude comes first."
# Values are summed along parallels: so many through a shape at least, and so many through a pixel.
_LINES_A_SHAPE, _LINES_A_PIXEL = 48, 8
# A large shape gets fewer lines than that, to keep to about so many points. Its errors cancel.
_MOST_POINTS = 1_000_000
_POINTS_AT_ONCE = 1 << 20
_INTRICATE_POINTS, _MANY_OTHERS, _MOST_HALVINGS = 3000, 12, 16


class Zones(NamedTuple):
    """Valid shapes in longitude and latitude, which may overlap, each with its own name."""

    names: list[str]
    shapes: NDArray
    repairs: Sequence[str] = ()


class Overlay:
    """The ground that each zone shares with each region. Row `zone * n_regions + region` is one such part."""

    def __init__(self, zones: Zones, polygons: NDArray, regions: NDArray, n_regions: int, body: Body) -> None:
        self._zones, self._n_regions, self._body = zones, n_regions, body
        self._count = len(zones.names) * n_regions
        pieces, owner = shapely.get_parts(polygons, return_index=True)
        shapes, zone_of_shape = shapely.get_parts(zones.shapes, return_index=True)
        pieces, owner = _subdivided(pieces, owner, shapes)
        shapes, zone_of_shape = _subdivided(shapes, zone_of_shape, pieces)
        shapely.prepare(shapes)
        shape, piece = shapely.STRtree(pieces).query(shapes, "intersects")
        shared = pieces[piece]
        cut = ~shapely.contains_properly(shapes[shape], shared)
        shared[cut] = shapely.intersection(shared[cut], shapes[shape[cut]])
        shared, pair = _polygons_of(shared)
        rows = zone_of_shape[shape[pair]] * n_regions + regions[owner[piece[pair]]]
        order = np.argsort(rows, kind="stable")
        self._pieces, self._rows = shapely.orient_polygons(shared[order]), rows[order]

    def areas_km2(self) -> NDArray[np.float64]:
        edges, piece = ring_edges(self._pieces)
        return areas_and_centroids(edges, self._rows[piece], self._count, self._body)[0].clip(0)

    def table(self, bands: Sequence[Layer], others: Sequence[Layer] = ()) -> pd.DataFrame:
        """As in zones.csv. A band's name is the heading of its means; the others get their extremes too."""
        areas = self.areas_km2().reshape(-1, self._n_regions)
        observed = areas.sum(axis=1, keepdims=True)
        tallies = self._tallies([*bands, *others])
        columns = {
            "zone": np.repeat(np.array(self._zones.names, dtype=object), self._n_regions),
            "region": np.arange(self._count) % self._n_regions,
            "area_km2": areas.ravel(),
            "fraction": (areas / np.where(observed > 0, observed, np.nan)).ravel(),
        }
        columns |= {band.name: tally.means for band, tally in zip(bands, tallies, strict=False)}
        for layer, tally in zip(others, tallies[len(bands) :], strict=True):
            columns = columns | tally.columns(layer.name) | columns
        return pd.DataFrame(columns)

    def weights(self, ground: Ground, n_samples: int) -> sparse.csr_array:
        """Parts by samples: how much of each sample lies in each part, in one arbitrary unit of area."""
        weights = sparse.csr_array((self._count, n_samples))
        for rows, lon, lat, areas in _in_blocks(self._points(ground)):
            held = (samples := ground.samples_at(lon, lat)) >= 0
            weights += sparse.csr_array((areas[held], (rows[held], samples[held])), weights.shape)
        return weights

    def _tallies(self, layers: Sequence[Layer]) -> list[Tally]:
        tallies = [Tally(self._count) for _ in layers]
        for key, ground in {layer.ground.key: layer.ground for layer in layers}.items():
            for rows, lon, lat, areas in _in_blocks(self._points(ground)):
                samples = ground.samples_at(lon, lat)
                for layer, tally in zip(layers, tallies, strict=True):
                    if layer.ground.key == key:
                        tally.add(rows, areas, layer.of_samples(samples))
        return tallies

    def _points(self, ground: Ground) -> Iterator[tuple[NDArray, ...]]:
        """Rows, longitudes, latitudes and areas of points that stand for all the parts."""
        rows, firsts = np.unique(self._rows, return_index=True)
        edges = ground.edges()
        for row, pieces in zip(rows, np.split(self._pieces, firsts[1:]), strict=False):
            meridians, parallels = _lattice(pieces, edges, ground.pixel_degrees)
            lat, heights = (
                (parallels[:-1] + parallels[1:]) / 2,
                np.diff(np.sin(self._body.authalic(parallels))),
            )
            spans = spans_of(pieces, lat)
            if not len(spans.rows):  # slivers, which all lie between the lines
                inner = shapely.get_coordinates(shapely.point_on_surface(pieces))
                yield np.full(len(pieces), row), *inner.T, shapely.area(pieces)
            first = np.searchsorted(meridians[1:-1], spans.west, "right")
            counts = np.maximum(np.searchsorted(meridians[1:-1], spans.east) - first + 1, 0)
            for block in np.array_split(np.arange(len(first)), counts.sum() // _POINTS_AT_ONCE + 1):
                span, column = ranges(first[block], counts[block])
                line, west, east = (each[block[span]] for each in spans)
                west, east = np.maximum(west, meridians[column]), np.minimum(east, meridians[column + 1])
                yield np.full(len(span), row), (west + east) / 2, lat[line], (east - west) * heights[line]


def _subdivided(polygons: NDArray, owner: NDArray, others: NDArray) -> tuple[NDArray, NDArray]:
    """Halve intricate polygons that many others may meet, since each meeting costs all their points."""
    tree = shapely.STRtree(others)
    for _ in range(_MOST_HALVINGS):
        heavy = np.flatnonzero(shapely.get_num_coordinates(polygons) > _INTRICATE_POINTS)
        heavy = heavy[np.bincount(tree.query(polygons[heavy])[0], minlength=len(heavy)) > _MANY_OTHERS]
        if not len(heavy):
            break
        west, south, east, north = shapely.bounds(polygons[heavy]).T
        x, y, is_wide = (west + east) / 2, (south + north) / 2, east - west > north - south
        lower = shapely.box(
            west - 1, south - 1, np.where(is_wide, x, east + 1), np.where(is_wide, north + 1, y)
        )
        upper = shapely.box(
            np.where(is_wide, x, west - 1), np.where(is_wide, south - 1, y), east + 1, north + 1
        )
        halves, source = _polygons_of(
            shapely.intersection(np.tile(polygons[heavy], 2), np.append(lower, upper))
        )
        polygons = np.append(np.delete(polygons, heavy), halves)
        owner = np.append(np.delete(owner, heavy), np.tile(owner[heavy], 2)[source])
    return polygons, owner


def _polygons_of(overlaps: NDArray) -> tuple[NDArray, NDArray]:
    """The parts that have any area, and the overlap of each."""
    parts, source = shapely.get_parts(overlaps, return_index=True)
    kept = shapely.area(parts) > 0
    return parts[kept], source[kept]


def _lattice(pieces: NDArray, edges: tuple[NDArray, NDArray] | None, pixel: float) -> tuple[NDArray, NDArray]:
    """Meridians and parallels over some polygons, between which one value stands for all."""
    west, south, east, north = shapely.total_bounds(pieces)
    room = _MOST_POINTS / shapely.area(pieces).sum()
    if edges is None:
        step = max(
            min(2 * pixel / _LINES_A_PIXEL, max(east - west, north - south) / _LINES_A_SHAPE), room**-0.5
        )
        edges, lines = (np.arange(west, east, step), np.arange(south, north, step)), 1
    else:
        lines = int(np.clip(room * pixel**2, 2, _LINES_A_PIXEL))
    meridians, parallels = (
        np.concatenate([[low], each[(each > low) & (each < high)], [high]])
        for each, low, high in zip(edges, (west, south), (east, north), strict=True)
    )
    rows = len(parallels) - 1
    steps = np.linspace(0, rows, rows * max(lines, -(-_LINES_A_SHAPE // rows)) + 1)
    return meridians, np.interp(steps, np.arange(rows + 1), parallels)


def _in_blocks(items: Iterator[tuple[NDArray, ...]]) -> Iterator[tuple[NDArray, ...]]:
    """Tuples of arrays, joined until they are worth a look-up."""
    held, count = [], 0
    for item in items:
        held.append(item)
        if (count := count + len(item[0])) >= _POINTS_AT_ONCE:
            yield tuple(map(np.concatenate, zip(*held, strict=True)))
            held, count = [], 0
    if held:
        yield tuple(map(np.concatenate, zip(*held, strict=True)))

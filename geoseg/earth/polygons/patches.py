"""Patches as polygons in longitude and latitude, as RFC 7946 wants them.

The contours, the rim of the data and the frame of the map are drawn in the plane and cut where they meet.
Each piece between them is then asked which patch it is in. Neighbours share their edges by construction,
and poles, bands round the globe and holes need no cases of their own.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from geoseg._errors import InputError
from geoseg.earth.body import Body
from geoseg.earth.polygons.cover import Cover, grid_cover, mesh_cover
from geoseg.earth.polygons.faces import enclosed_polygons
from geoseg.earth.polygons.lines import LONGEST_DEGREES, chained, flatten, join, near, segments_of
from geoseg.earth.polygons.measure import areas_and_centroids, lengths_km
from geoseg.earth.polygons.tiling import Tiling

__all__ = [
    "Cover",
    "Outlines",
    "grid_cover",
    "mesh_cover",
    "outline_along",
    "outline_patches",
    "regrouped",
    "simplify",
]


@dataclass(frozen=True, eq=False)
class Outlines:
    """Polygons for the patches that have any valid area, and the contours between them.

    The arrays from `patches` to `centroid_lat` run over those patches, the rest over the contours.
    """

    body: Body
    patches: np.ndarray
    """Patch numbers, rising."""
    polygons: np.ndarray
    """A shapely Polygon or MultiPolygon each."""
    area_km2: np.ndarray
    perimeter_km: np.ndarray
    """Contours and the rim of the data, without the cuts at the antimeridian and the poles."""
    centroid_lon: np.ndarray
    centroid_lat: np.ndarray
    contours: np.ndarray
    """A shapely LineString each, or a MultiLineString where missing data or the antimeridian breaks it."""
    left: np.ndarray
    """The patch on the left of each contour, which has the lower number."""
    right: np.ndarray
    length_km: np.ndarray


def outline_patches(
    lines: tuple[np.ndarray, np.ndarray], patch_at: Callable[[np.ndarray], np.ndarray], cover: Cover
) -> Outlines:
    """Cut the cover along the contours.

    `lines` is (points (n, 3), offsets): great-circle polylines that do not cross, line k being
    points[offsets[k]:offsets[k + 1]]. `patch_at` gives the patch of unit vectors (n, 3) inside the cover.
    """
    points, offsets = np.asarray(lines[0], dtype=float).reshape(-1, 3), np.asarray(lines[1], dtype=int)
    line_of_point = np.arange(len(np.diff(offsets))).repeat(np.diff(offsets))
    starts = np.flatnonzero(line_of_point[:-1] == line_of_point[1:])
    segments, arc = flatten(points[np.add.outer(starts, [0, 1])], cover.body, cover.decimals)
    line = line_of_point[starts[arc]]

    ends = points[np.flatnonzero(np.diff(line_of_point, prepend=-1) | np.diff(line_of_point, append=-1))]
    return _cut(cover, cover.rim(ends), segments, line, patch_at)


def outline_along(
    rims: list[np.ndarray], patch_at: Callable[[np.ndarray], np.ndarray], cover: Cover
) -> Outlines:
    """Cut the cover along the rims of other covers. The edges between two patches make one contour."""
    segments = np.concatenate([np.empty((0, 2, 2)), *map(chained, rims)])
    return _cut(cover, cover.rim(np.empty((0, 3))), segments, np.zeros(len(segments), int), patch_at)


def _cut(
    cover: Cover,
    rim: np.ndarray,
    segments: np.ndarray,
    line: np.ndarray,
    patch_at: Callable[[np.ndarray], np.ndarray],
) -> Outlines:
    may_cross = near(rim, segments) | np.any(np.abs(rim) == (180, 90), axis=(1, 2)) | (not cover.is_simple)
    pieces = pieces_between(np.concatenate([segments, chained(rim[may_cross])]), rim[~may_cross])
    lon, lat = _inner_points(pieces)
    held = cover.holds(rim, lon, lat)
    patches = np.full(len(pieces), -1)
    if held.any():
        patches[held] = patch_at(cover.body.to_sphere(lon[held], lat[held]))
    tiling = Tiling(pieces[patches >= 0], patches[patches >= 0]).dissolved()
    return _measure(tiling, segments, line, cover.body)


def simplify(outlines: Outlines, tolerance_km: float) -> Outlines:
    """Drop the bends of contours that enclose less than about `tolerance_km` squared, and measure again.

    Neighbours stay edge to edge. Junctions and the rim of the data stay, so the total area does too.
    """
    if not 0 <= tolerance_km < math.inf:
        raise InputError(f"The simplification tolerance is {tolerance_km!r}. Give a length in km, 0 or more.")
    if not tolerance_km or not len(outlines.contours):
        return outlines
    degrees = math.degrees(tolerance_km / outlines.body.radius_km)
    pieces, owner = shapely.get_parts(outlines.polygons, return_index=True)
    pieces = shapely.coverage_simplify(pieces, degrees, simplify_boundary=False)
    # A contour round the globe could become one edge of 360 degrees, which readers take the short way.
    return measured_again(
        Tiling(pieces, outlines.patches[owner]).subdivided(30), outlines.contours, outlines.body
    )


def regrouped(outlines: Outlines, pieces: np.ndarray, patches: np.ndarray) -> Outlines:
    """The same ground, in polygons that are each given to a patch. Those of one patch that touch unite."""
    return measured_again(Tiling(pieces, patches).dissolved(), outlines.contours, outlines.body)


def measured_again(tiling: Tiling, contours: np.ndarray, body: Body) -> Outlines:
    """The outlines of a tiling whose shared edges follow these contours."""
    strands, contour = shapely.get_parts(contours, return_index=True)
    segments, strand = segments_of(strands)
    return _measure(tiling, segments, contour[strand], body)


def pieces_between(segments: np.ndarray, *apart: np.ndarray) -> np.ndarray:
    """The polygons into which segments divide the map. Those `apart` are known to cross nothing."""
    points = segments.reshape(-1, 2)
    # Both sides get the same vertices, so that edges along the antimeridian find their twins.
    lat = np.union1d(points[np.abs(points[:, 0]) == 180, 1], np.arange(-90, 90.1, LONGEST_DEGREES))
    lon = np.arange(-170, 180, 10)
    frame = shapely.linestrings(
        np.concatenate([np.full(len(lat), 180), lon[::-1], np.full(len(lat), -180), lon, [180]]),
        np.concatenate([lat, np.full(len(lon), 90), lat[::-1], np.full(len(lon) + 1, -90)]),
    )
    noded = shapely.union_all(np.append(join(segments)[0], frame))
    return enclosed_polygons(np.concatenate([segments_of(shapely.get_parts(noded))[0], *apart]))[0]


def _inner_points(pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A point well inside each piece: near an edge, the map and the sphere can disagree about the side."""
    points = shapely.point_on_surface(pieces)
    width = 2 * shapely.area(pieces) / shapely.length(pieces)
    cramped = shapely.distance(points, shapely.boundary(pieces)) < 0.05 * width
    tolerance = np.maximum(width[cramped] / 8, 1e-3 * shapely.length(shapely.envelope(pieces[cramped])))
    points[cramped] = shapely.get_point(shapely.maximum_inscribed_circle(pieces[cramped], tolerance), 0)
    return shapely.get_x(points), shapely.get_y(points)


def _measure(tiling: Tiling, line_segments: np.ndarray, line: np.ndarray, body: Body) -> Outlines:
    """The outlines of a tiling, whose shared edges came from segments of the given lines."""
    patches, owner = np.unique(tiling.patches, return_inverse=True)
    edge_owner = owner[tiling.piece]
    lengths = lengths_km(tiling.segments, body)  # along a pole, 0
    perimeters = np.bincount(edge_owner, lengths * (tiling.left != tiling.right), minlength=len(patches))
    areas, lon, lat = areas_and_centroids(tiling.segments, edge_owner, len(patches), body)

    shared = np.flatnonzero(tiling.left < tiling.right)
    left, right = tiling.left[shared], tiling.right[shared]
    strands, first = join(
        tiling.segments[shared], (np.diff(left, prepend=0) | np.diff(right, prepend=0)) != 0
    )
    middles = tiling.segments[shared[(first + np.append(first, len(shared))[1:]) // 2]].mean(axis=1)
    names = np.column_stack([left[first], right[first], _nearest_line(middles, line_segments, line)])
    names, contour = np.unique(names, axis=0, return_inverse=True)
    contour = contour.ravel()
    return Outlines(
        body,
        patches,
        gather(tiling.pieces, owner, shapely.multipolygons),
        areas,
        perimeters,
        lon,
        lat,
        contours=shapely.line_merge(gather(strands, contour, shapely.multilinestrings), directed=True),
        left=names[:, 0],
        right=names[:, 1],
        length_km=np.bincount(contour, np.add.reduceat(lengths[shared], first)),
    )


def _nearest_line(points: np.ndarray, segments: np.ndarray, line: np.ndarray) -> np.ndarray:
    """The line whose segments pass nearest to each point."""
    if not len(segments):
        return np.zeros(len(points), dtype=int)
    points[points[:, 0] == -180, 0] = 180
    stretches, first = join(segments, (np.diff(line, prepend=0) != 0) | (np.arange(len(line)) % 32 == 0))
    return line[first[shapely.STRtree(stretches).nearest(shapely.points(points))]]


def gather(parts: np.ndarray, owner: np.ndarray, multiple: Callable[..., np.ndarray]) -> np.ndarray:
    """One geometry for each owner: its only part, or all of them as one."""
    order = np.argsort(owner, kind="stable")
    counts = np.bincount(owner)
    gathered = parts[order[np.cumsum(counts) - 1]]
    several = order[counts[owner[order]] > 1]
    if len(several):
        multiple(parts[several], indices=owner[several], out=gathered)
    return gathered

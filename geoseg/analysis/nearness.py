"""Which pieces of a patch lie near one another."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geoseg.analysis.scanlines import ranges, short_edges
from geoseg.earth.body import Body
from geoseg.earth.polygons.lines import LONGEST_DEGREES
from geoseg.surface.stitch import components

# Of the reach. Points in one cube are then within reach of each other, and one stands for them all.
_CUBE = 0.5
_HASH = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0xD6E8FEB86659FD93], np.uint64)
# Of the radius: rounding keeps the two sides of the antimeridian no further apart.
_TOUCHING = 1e-8


def polygon_chains(pieces: NDArray, groups: NDArray, km: float, pixel_degrees: float, body: Body) -> NDArray:
    """`chains` for polygons on a body, whose gaps are measured to a small part of `km` or of a pixel."""
    radians = min(km / body.radius_km, np.pi)
    several = np.flatnonzero(np.bincount(groups)[groups] > 1)
    spacing = max(np.degrees(radians) / 8, pixel_degrees / 2) if km else LONGEST_DEGREES
    points, piece = outline_points(pieces[several], spacing, body)
    return chains(points, several[piece], groups, 2 * np.sin(radians / 2) + _TOUCHING)


def outline_points(polygons: NDArray, spacing: float, body: Body) -> tuple[NDArray, NDArray]:
    """Unit vectors along the outlines, at most `spacing` degrees apart, and the polygon of each."""
    edges, owner = short_edges(polygons, spacing)
    return body.to_sphere(*edges[:, 0].T), owner


def chains(points: NDArray, pieces: NDArray, groups: NDArray, reach: float) -> NDArray:
    """A number for each piece, shared by those of one group that steps of at most `reach` lead between.

    `pieces` says whose each of the points (n, 3) is, and `groups` has an entry for each piece.
    """
    if not len(points):
        return np.arange(len(groups))
    apart = 4 * reach
    places = np.column_stack([points, apart * groups[pieces]])
    _, firsts, cubes = np.unique(_cube_keys(places / (_CUBE * reach)), return_index=True, return_inverse=True)
    pairs = KDTree(places[firsts]).query_pairs(reach * (1 + 2 * _CUBE * 3**0.5), output_type="ndarray")
    owners = pieces[firsts]
    pairs = pairs[owners[pairs[:, 0]] != owners[pairs[:, 1]]]
    sure = np.linalg.norm(points[firsts[pairs[:, 0]]] - points[firsts[pairs[:, 1]]], axis=1) <= reach
    links = np.vstack([np.column_stack([pieces, owners[cubes]]), owners[pairs[sure]]])
    found = components(len(groups), links[links[:, 0] != links[:, 1]])

    # Where cubes of two chains are neighbours, every point of one looks for the other chain.
    pairs = pairs[found[owners[pairs[:, 0]]] != found[owners[pairs[:, 1]]]]
    if not len(pairs):
        return found
    asking, wanted = np.unique([pairs[:, 0], found[owners[pairs[:, 1]]]], axis=1)
    counts = np.bincount(cubes)
    question, slots = ranges((np.cumsum(counts) - counts)[asking], counts[asking])
    askers, targets = np.argsort(cubes)[slots], np.isin(cubes, pairs[:, 1])
    tree = KDTree(np.column_stack([points[targets], apart * found[pieces[targets]]]))
    sought = np.column_stack([points[askers], apart * wanted[question]])
    near = np.isfinite(tree.query(sought, distance_upper_bound=reach)[0])
    return components(len(groups), np.column_stack([found[pieces[askers]], wanted[question]])[near])[found]


def _cube_keys(places: NDArray) -> NDArray[np.uint64]:
    keys = np.zeros(len(places), np.uint64)
    for column, factor in zip(places.T, _HASH, strict=True):
        keys = (
            keys ^ (keys >> np.uint64(29)) ^ np.floor(column + 0.25).astype(np.int64).view(np.uint64)
        ) * factor
    return keys

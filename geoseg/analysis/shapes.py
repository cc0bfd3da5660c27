"""The place and shape of patches on the sphere, for all of them at once."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg.analysis.scanlines import short_edges
from geoseg.earth.body import Body

# Edges this short are as good as arcs, and a patch with no wider opening goes right round its axis.
_LONGEST_EDGE_DEGREES = 1.0


def measure_shapes(polygons: NDArray, body: Body) -> pd.DataFrame:
    """A row for each polygon, whose rings follow the right-hand rule.

    A patch's axis is the great circle that fits its area best. Its length and width are its reach along that
    circle and across it, and its orientation is the bearing of the axis halfway along.
    """
    pieces, owner = shapely.get_parts(polygons, return_index=True)
    lon, lat = inner_points(polygons).T
    length, width, bearing = _along_axes(polygons, _frames(lon, lat, body), body)
    is_wide = width > length
    return pd.DataFrame(
        {
            "inner_lon": lon,
            "inner_lat": lat,
            "length_km": np.maximum(length, width) * body.radius_km,
            "width_km": np.minimum(length, width) * body.radius_km,
            "orientation": np.round(bearing + 90 * is_wide, 6) % 180,
            **_extents(shapely.bounds(pieces), owner),
        }
    )


def inner_points(polygons: NDArray) -> NDArray[np.float64]:
    """A longitude and a latitude inside the largest piece of each polygon."""
    pieces, owner = shapely.get_parts(polygons, return_index=True)
    largest = np.lexsort((rough_areas(pieces), owner))[np.cumsum(np.bincount(owner)) - 1]
    return shapely.get_coordinates(shapely.point_on_surface(pieces[largest]))


def rough_areas(polygons: NDArray) -> NDArray[np.float64]:
    """In square degrees of arc, and good enough to compare."""
    return shapely.area(polygons) * np.cos(np.radians(shapely.bounds(polygons)[:, 1::2].mean(axis=1)))


def _extents(bounds: NDArray, owner: NDArray) -> dict[str, NDArray]:
    """The box round each patch's pieces that leaves out the widest stretch of longitude."""
    order = np.lexsort((bounds[:, 0], owner))
    (west, south, east, north), firsts = bounds[order].T, np.flatnonzero(np.diff(owner, prepend=-1))
    reached = pd.Series(east).groupby(owner).cummax().to_numpy()
    before = np.roll(reached, 1)
    before[firsts] = np.maximum.reduceat(east, firsts)
    gaps = west - before
    gaps[firsts] += 360
    widest = np.lexsort((-gaps, owner))[firsts]
    return {
        "west": west[widest],
        "south": np.minimum.reduceat(south, firsts),
        "east": before[widest],
        "north": np.maximum.reduceat(north, firsts),
    }


def _frames(lon: NDArray, lat: NDArray, body: Body) -> NDArray:
    """East, north and up (n, 3, 3) at each point. In its own frame, a small patch keeps its digits."""
    up = body.to_sphere(lon, lat)
    east = body.to_sphere(lon + 90, np.zeros(len(lon)))
    return np.stack([east, np.cross(up, east), up], axis=1)


def _along_axes(polygons: NDArray, frames: NDArray, body: Body) -> tuple[NDArray, NDArray, NDArray]:
    """Length and width in radians, and bearing in degrees."""
    edges, owner = short_edges(polygons, _LONGEST_EDGE_DEGREES)
    firsts = np.flatnonzero(np.diff(owner, prepend=-1))
    tails, heads = np.einsum("nij,nej->eni", frames[owner], body.to_sphere(edges[..., 0], edges[..., 1]))
    poles = _poles_of_axes(tails, heads, firsts)
    # Angles along the axis start from where it passes the frame's own point.
    forward = np.cross(poles, [0, 0, 1] + 1e-12 * np.roll(poles, 1, axis=1))
    forward /= np.linalg.norm(forward, axis=1, keepdims=True)
    origins = np.cross(forward, poles)
    x, y, z = (np.einsum("ni,ni->n", tails, each[owner]) for each in (origins, forward, poles))
    start, length = _arcs(np.arctan2(y, x), owner, firsts)
    across = np.arcsin(z.clip(-1, 1))
    sides = np.stack([np.maximum.reduceat(across, firsts), -np.minimum.reduceat(across, firsts)])

    # An outline does not show that the patch holds a pole of its axis.
    on_globe = np.einsum("ni,nij->nj", poles, frames)
    for side, sign in zip(sides, (1, -1), strict=True):
        holds = shapely.intersects_xy(polygons, *body.to_lonlat(sign * on_globe))
        side[holds], length[holds] = np.pi / 2, 2 * np.pi

    halfway = np.where(length < 2 * np.pi, start + length / 2, 0)[:, None]
    middles = np.einsum("ni,nij->nj", np.cos(halfway) * origins + np.sin(halfway) * forward, frames)
    east, north, _ = np.einsum("nij,nj->in", _frames(*body.to_lonlat(middles), body), on_globe)
    return length, sides.sum(axis=0), np.degrees(np.arctan2(north, -east))


def _poles_of_axes(tails: NDArray, heads: NDArray, firsts: NDArray) -> NDArray:
    """The direction in which each patch has least second moment.

    Less a multiple of the identity, x xᵀ is a harmonic of degree 2, so its integral is one along the outline.
    """
    sums = (tails + heads) / np.maximum(1 + np.einsum("ni,ni->n", tails, heads), 1e-9)[:, None]
    inward = np.cross(tails, heads - tails)
    moments = np.stack([np.add.reduceat(sums * column[:, None], firsts) for column in inward.T], axis=1)
    return np.linalg.eigh(moments + moments.transpose(0, 2, 1))[1][:, :, 0]


def _arcs(angles: NDArray, owner: NDArray, firsts: NDArray) -> tuple[NDArray, NDArray]:
    """The start and the length of the shortest arc that holds each patch's angles."""
    start = np.minimum.reduceat(angles, firsts)
    length = np.maximum.reduceat(angles, firsts) - start
    ends = np.append(firsts[1:], len(owner))
    for patch in np.flatnonzero(length > np.pi):
        rising = np.sort(angles[firsts[patch] : ends[patch]])
        gaps = np.diff(rising, prepend=rising[-1] - 2 * np.pi)
        opening = gaps.max() if gaps.max() > np.radians(3 * _LONGEST_EDGE_DEGREES) else 0
        start[patch], length[patch] = rising[gaps.argmax()], 2 * np.pi - opening
    return start, length

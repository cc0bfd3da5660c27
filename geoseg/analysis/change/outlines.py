"""How far apart two outlines lie."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geoseg.earth.body import Body
from geoseg.earth.distances import angles_between
from geoseg.earth.polygons.lines import subdivide

_FEWEST_SAMPLES = 5000
_LONGEST_DEGREES = 0.5
_CANDIDATES = 4


def outline_distances(one: NDArray, other: NDArray, body: Body) -> tuple[float, float]:
    """The mean and the 95th percentile, in km, of the way from a point of either outline to the other.

    Outlines are segments (n, 2, 2) in degrees, and points count by length. NaN if either has none.
    """
    if not (len(one) and len(other)):
        return np.nan, np.nan
    arcs = [_short_arcs(segments, body) for segments in (one, other)]
    distances = np.concatenate([_nearest(*arcs), _nearest(*arcs[::-1])]) * body.radius_km
    lengths = np.concatenate([angles_between(each[:, 0], each[:, 1]) for each in arcs])
    order = np.argsort(distances)
    passed = np.cumsum(lengths[order])
    return float(distances @ lengths / passed[-1]), distances[
        order[np.searchsorted(passed, 0.95 * passed[-1])]
    ]


def _short_arcs(segments: NDArray, body: Body) -> NDArray:
    """Of about one length, so that the arc nearest to a point is among those whose middles are."""
    extent = np.abs(segments[:, 1] - segments[:, 0]).max(axis=1).sum()
    parts = subdivide(segments, min(extent / max(len(segments), _FEWEST_SAMPLES), _LONGEST_DEGREES))[0]
    return body.to_sphere(parts[..., 0], parts[..., 1])


def _nearest(arcs: NDArray, targets: NDArray) -> NDArray[np.float64]:
    """The angle from the middle of each arc to the nearest point of the targets."""
    points = _unit(arcs.sum(axis=1))
    tree = KDTree(targets.mean(axis=1), compact_nodes=False)
    start, end = np.moveaxis(targets[tree.query(points, _CANDIDATES)[1]], 2, 0)
    chord, points = end - start, points[:, None]
    along = np.sum((points - start) * chord, axis=2) / np.maximum(np.sum(chord**2, axis=2), 1e-300)
    return angles_between(points, _unit(start + along.clip(0, 1)[..., None] * chord)).min(axis=1)


def _unit(vectors: NDArray) -> NDArray[np.float64]:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)

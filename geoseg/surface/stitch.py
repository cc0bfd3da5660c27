"""Decide which triangles are neighbours, and which way each must face.

Edges are glued rather than vertices merged. A vertex is then whatever the gluing joins, so it has one
fan of faces by construction, and sheets that touch at a point stay apart. Half-edge 3f + i runs from
corner i of face f to the next corner, and shares its number with that first corner.
"""

from typing import NamedTuple

import numpy as np

from geoseg._errors import InputError

# The sides of a seam may differ by the rounding of single precision, but not by a visible part of an edge.
SEAM_OF_COORDINATE = 1e-6
SEAM_OF_EDGE = 1e-3


class Stitched(NamedTuple):
    corners: np.ndarray  # (m, 3): the new vertex at each corner
    backwards: np.ndarray  # the faces to turn over so that each piece agrees with itself
    pieces: np.ndarray  # the connected piece of each face
    on_boundary: np.ndarray  # the faces that have an open edge
    cut: np.ndarray  # (k, 2): the ends of the edges that had three or more faces


def stitch(points: np.ndarray, faces: np.ndarray, face_names: np.ndarray) -> Stitched:
    """Glue the faces into an orientable manifold. `face_names` are the numbers to quote in an error."""
    tail, head = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    pairs = pair_up(edge_keys(tail, head))
    loose = _unpaired(np.arange(len(tail)), pairs)
    spots = _spots(points, faces, loose)
    keys = edge_keys(spots[tail[loose]], spots[head[loose]])
    seams = loose[pair_up(keys)]
    apexes = spots[tail[_next(_next(seams))]]
    seams = seams[apexes[:, 0] != apexes[:, 1]]  # a sheet lying exactly on another is not its other side

    _, first, group, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    cut = loose[first[counts > 2]]
    crowded, crowds = loose[counts[group] > 2], group[counts[group] > 2]
    pairs = np.vstack([pairs, seams, _rounded_seams(points, tail, head, loose[counts[group] == 1])])

    pieces, backwards = _orient(points, tail, head, pairs, face_names)
    # Where only two of an edge's many faces belong to one piece, they are its own two sides.
    sides = crowded[pair_up(crowds * len(faces) + pieces[crowded // 3])]
    agree = _parallel(points, tail, head, sides) == np.not_equal(*backwards[sides.T // 3])
    pairs = np.vstack([pairs, sides[agree]])

    corners = _fans(points, tail, head, pairs)
    if len(loose) and (extra := _still_crowded(corners, pairs)).size:
        pairs = pairs[~np.isin(pairs // 3, extra // 3).any(axis=1)]
        cut = np.union1d(cut, extra)
        corners, pieces = _fans(points, tail, head, pairs), components(len(faces), pairs // 3)
    on_boundary = np.bincount(pairs.ravel() // 3, minlength=len(faces)) < 3
    return Stitched(corners.reshape(-1, 3), backwards, pieces, on_boundary, np.c_[tail[cut], head[cut]])


def edge_keys(tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """One number for each edge, whichever way it runs."""
    return np.minimum(tail, head).astype(np.int64) << 32 | np.maximum(tail, head)


def pair_up(keys: np.ndarray) -> np.ndarray:
    """The positions, shaped (k, 2), of the keys that occur exactly twice."""
    order = np.argsort(keys)
    repeats = np.r_[False, np.diff(keys[order]) == 0, False]
    first = np.flatnonzero(repeats[1:-1] & ~repeats[:-2] & ~repeats[2:])
    return np.column_stack([order[first], order[first + 1]])


def components(count: int, links: np.ndarray) -> np.ndarray:
    """Number the groups that the (k, 2) links make of `count` items."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(len(links)), (links[:, 0], links[:, 1])), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def equal_rows(rows: np.ndarray) -> np.ndarray:
    """For each row, the position of the first that equals it."""
    order = np.lexsort(rows.T)
    fresh = np.ones(len(rows), bool)
    fresh[1:] = np.any(rows[order[1:]] != rows[order[:-1]], axis=1)
    first = np.empty(len(rows), np.int64)
    first[order] = order[fresh][np.cumsum(fresh) - 1]
    return first


def close_pairs(points: np.ndarray, reach: float) -> np.ndarray:
    """The pairs of points, shaped (k, 2), that are within `reach` of each other."""
    skew = np.sqrt([2, 3, 5]) / np.sqrt(10)
    if not np.any(np.diff(np.sort(points @ skew)) <= reach):  # the usual answer, without a slow import
        return np.empty((0, 2), np.int64)
    from scipy.spatial import cKDTree

    return cKDTree(points, balanced_tree=False).query_pairs(reach, output_type="ndarray")


def _next(half_edges: np.ndarray) -> np.ndarray:
    return np.where(half_edges % 3 == 2, half_edges - 2, half_edges + 1)


def _unpaired(half_edges: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return np.delete(half_edges, pairs.ravel())


def _spots(points: np.ndarray, faces: np.ndarray, loose: np.ndarray) -> np.ndarray:
    """One number for the vertices that are at exactly the same place, among faces with a loose edge."""
    spots, near = np.arange(len(points)), np.zeros(len(points), bool)
    near[faces[loose // 3]] = True
    spots[near] = spots[near][equal_rows(points[near])]
    return spots


def _rounded_seams(points: np.ndarray, tail: np.ndarray, head: np.ndarray, loose: np.ndarray) -> np.ndarray:
    """Pair open edges that differ only by rounding, where the surface carries on across them."""
    if len(loose) == 0:
        return np.empty((0, 2), np.int64)
    start, end = points[tail[loose]], points[head[loose]]
    lengths = np.linalg.norm(end - start, axis=1)
    reach = min(SEAM_OF_COORDINATE * np.abs(start).max(), SEAM_OF_EDGE * np.median(lengths))
    close = close_pairs((start + end) / 2, reach)
    a, b = close.T
    along = end[a] - start[a]
    turn = np.where(_parallel(points, tail, head, loose[close]), 1, -1)[:, None]
    gap = np.linalg.norm(along - turn * (end[b] - start[b]), axis=1)
    # Two sheets that lie one on the other leave their rims on the same side.
    away = [np.cross(along, points[head[_next(loose[side])]] - start[a]) for side in (a, b)]
    folded = np.sum(away[0] * away[1], axis=1) > 0.9 * np.prod(np.linalg.norm(away, axis=2), axis=0)
    close = close[(gap <= np.minimum(2 * reach, SEAM_OF_EDGE * lengths[a])) & ~folded]
    return loose[close[np.all(np.bincount(close.ravel())[close] == 1, axis=1)]]


def _parallel(points: np.ndarray, tail: np.ndarray, head: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Whether both half-edges of each pair run the same way, so that their faces disagree."""
    parallel = tail[pairs[:, 0]] == tail[pairs[:, 1]]
    unsure = np.flatnonzero(~parallel & (tail[pairs[:, 0]] != head[pairs[:, 1]]))
    along = points[head[pairs[unsure]]] - points[tail[pairs[unsure]]]
    parallel[unsure] = np.sum(along[:, 0] * along[:, 1], axis=1) > 0
    return parallel


def _orient(
    points: np.ndarray, tail: np.ndarray, head: np.ndarray, pairs: np.ndarray, face_names: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The piece of each face and whether to turn it, from the graph of the faces' fronts and backs."""
    count, neighbours, disagree = len(tail) // 3, pairs // 3, _parallel(points, tail, head, pairs)
    if not disagree.any():
        return components(count, neighbours), np.zeros(count, bool)
    links = neighbours + np.outer(disagree, [0, count])
    front, back = components(2 * count, np.vstack([links, (links + count) % (2 * count)])).reshape(2, -1)
    twisted = disagree & (front == back)[neighbours[:, 0]]
    if twisted.any():
        first, second = np.sort(face_names[neighbours[np.argmax(twisted)]])
        edge = pairs[np.argmax(twisted), 0]
        raise InputError(
            f"The mesh has only one side, like a Möbius band: faces {first} and {second}, which meet at "
            f"{place(points[[tail[edge], head[edge]]])}, cannot be made to agree. Cut the band across."
        )
    return np.unique(np.minimum(front, back), return_inverse=True)[1], front > back


def place(points: np.ndarray) -> str:
    """The middle of some points, for a message."""
    return "({:.6g}, {:.6g}, {:.6g})".format(*points.mean(axis=0))


def _fans(points: np.ndarray, tail: np.ndarray, head: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Number the fans of corners that the glued edges join."""
    parallel, (a, b) = _parallel(points, tail, head, pairs), pairs.T
    after = _next(b)
    links = [np.r_[a, _next(a)], np.r_[np.where(parallel, b, after), np.where(parallel, after, b)]]
    return components(len(tail), np.array(links).T)


def _still_crowded(corners: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The half-edges, beyond one glued pair, that join the same two fans."""
    half_edges = np.r_[pairs.ravel(), _unpaired(np.arange(len(corners)), pairs)]
    keys = edge_keys(corners[half_edges], corners[_next(half_edges)])
    order = np.argsort(keys, kind="stable")
    return half_edges[order[2:][keys[order[2:]] == keys[order[:-2]]]]

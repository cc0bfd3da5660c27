"""One set of outlines from those of the chunks of a raster, which meet along seams.

Only the outer rings of the pieces that reach a seam are joined. Their holes are put back afterwards.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from geoseg.earth.body import Body
from geoseg.earth.polygons.cover import Cover
from geoseg.earth.polygons.faces import connected
from geoseg.earth.polygons.lines import point_keys
from geoseg.earth.polygons.measure import lengths_km
from geoseg.earth.polygons.patches import Outlines, gather, measured_again
from geoseg.earth.polygons.tiling import Tiling

_ON_SEAM = 1e-11  # degrees: far more than rounding, and far less than is written
# A contour that grazes a seam may cross it in one chunk only. It cuts off less than this, in pixels.
_SLIVER = 0.1


class Cutting(NamedTuple):
    """The outlines within one chunk."""

    pieces: np.ndarray
    patches: np.ndarray  # of each piece
    at_seam: np.ndarray  # of each piece
    seam_points: np.ndarray  # the corners of pieces that lie on the seam
    contours: np.ndarray


class Stitched(NamedTuple):
    outlines: Outlines
    patches: np.ndarray  # what each of the chunks' patches has become
    contour_on_seams_km: float  # where two chunks disagree, a contour goes along the seam between them


def cutting_of(outlines: Outlines, chunk: Cover) -> Cutting:
    """`chunk` covers all the pixels of the chunk, valid or not."""
    pieces, owner = shapely.get_parts(outlines.polygons, return_index=True)
    sides = np.concatenate([chunk.rim(np.empty((0, 3))), [[(lon, -90), (lon, 90)] for lon in (-180, 180)]])
    seam, shells = shapely.linestrings(sides), shapely.get_exterior_ring(pieces)
    near = np.unique(shapely.STRtree(seam).query(shells, "dwithin", _ON_SEAM)[0])
    points, piece = shapely.get_coordinates(shells[near], return_index=True)
    on_seam = np.unique(shapely.STRtree(shapely.points(points)).query(seam, "dwithin", _ON_SEAM)[1])
    at_seam = np.isin(np.arange(len(pieces)), near[piece[on_seam]])
    return Cutting(pieces, outlines.patches[owner], at_seam, points[on_seam], outlines.contours)


def stitch(
    cuttings: Sequence[Cutting], regions: np.ndarray, alike: np.ndarray, body: Body, pixel_degrees: float
) -> Stitched:
    """Patches are numbered across all chunks, and have these `regions`.

    Those of one region become one where they share an edge, or are a pair (2, n) in `alike`.
    """
    pieces, patches, at_seam, points, contours = map(np.concatenate, zip(*cuttings, strict=True))
    chunks = np.arange(len(cuttings)).repeat([len(each.pieces) for each in cuttings])[at_seam]
    own = patches[at_seam]
    shells = Tiling(shapely.polygons(shapely.get_exterior_ring(pieces[at_seam])), np.arange(len(own)))
    shells = _with_shared_corners(shells, points)
    across = np.flatnonzero((shells.right >= 0) & (chunks[shells.left] != chunks[shells.right]))
    own = _without_slivers(shells, across, own, regions, _SLIVER * pixel_degrees)

    pairs = np.hstack([alike, own[np.stack([shells.left, shells.right])[:, shells.right >= 0]]])
    first, second = pairs[:, regions[pairs[0]] == regions[pairs[1]]]
    united = connected(first, second, len(regions))
    own = united[own]
    disputed = across[own[shells.left[across]] < own[shells.right[across]]]
    joined, joined_patches = _joined(shells, own, pieces[at_seam])
    tiling = Tiling(np.append(pieces[~at_seam], joined), np.append(united[patches[~at_seam]], joined_patches))
    outlines = _with_contours_joined(measured_again(tiling, contours, body))
    return Stitched(outlines, united, float(lengths_km(shells.segments[disputed], body).sum()))


def _with_shared_corners(shells: Tiling, points: np.ndarray) -> Tiling:
    """Each side of a seam gets the corners of the other, so that every edge there finds its twin."""
    points = np.concatenate([points, points[np.abs(points[:, 0]) == 180] * (-1, 1)])
    keys, distinct = np.unique(point_keys(points), return_index=True)
    points, segments = points[distinct], shells.segments
    edges = np.flatnonzero(shells.right < 0)
    edges = edges[np.isin(point_keys(segments[edges].reshape(-1, 2)), keys).reshape(-1, 2).all(axis=1)]
    edge, point = shapely.STRtree(shapely.points(points)).query(
        shapely.linestrings(segments[edges]), "dwithin", _ON_SEAM
    )
    edge, new = edges[edge], points[point]
    start, end = segments[edge, 0], segments[edge, 1]
    done, left = (np.einsum("ij,ij->i", part, end - start) for part in (new - start, end - new))
    between = np.flatnonzero((done > 0) & (left > 0))
    between = between[np.lexsort((done[between], edge[between]))]
    return shells.with_corners(edge[between], new[between])


def _without_slivers(
    shells: Tiling, across: np.ndarray, patches: np.ndarray, regions: np.ndarray, width: float
) -> np.ndarray:
    """A sliver that goes on in nothing beyond the seam belongs to what is there."""
    here, there = shells.left[across], shells.right[across]
    slivers = 2 * shapely.area(shells.pieces) < width * shapely.length(shells.pieces)
    takes = ~slivers[there]
    slivers[here[regions[patches[here]] == regions[patches[there]]]] = False
    given = np.flatnonzero(slivers[here] & takes)
    patches = patches.copy()
    patches[here[given]] = patches[there[given]]
    return patches


def _joined(shells: Tiling, patches: np.ndarray, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The polygons that the shells of each patch make together, with the holes of their pieces."""
    inner = (shells.right >= 0) & (patches[shells.left] == patches[shells.right]) & ~shells.on_seam
    groups = connected(shells.left[inner], shells.right[inner], len(patches))
    whole = Tiling(shells.pieces, groups).dissolved()
    outer, polygon = shapely.get_rings(whole.pieces, return_index=True)
    rings, piece = shapely.get_rings(pieces, return_index=True)
    holes = np.diff(piece, prepend=-1) == 0
    owners = np.append(whole.patches[polygon], groups[piece[holes]])
    order = np.argsort(owners, kind="stable")
    polygons = shapely.polygons(np.append(outer, rings[holes])[order], indices=owners[order])
    return polygons, patches[np.unique(groups, return_index=True)[1]]


def _with_contours_joined(outlines: Outlines) -> Outlines:
    """A contour that goes on where another between the same two patches ends is one with it."""
    if not len(outlines.contours):
        return outlines
    strands, contour = shapely.get_parts(outlines.contours, return_index=True)
    ends = np.concatenate([shapely.get_coordinates(shapely.get_point(strands, end)) for end in (0, -1)])
    ends[ends[:, 0] == -180, 0] = 180
    owners = np.tile(contour, 2)
    names = np.column_stack([point_keys(ends).view(np.int64), outlines.left[owners], outlines.right[owners]])
    _, firsts, name = np.unique(names, axis=0, return_index=True, return_inverse=True)
    groups = connected(owners, owners[firsts[name.ravel()]], len(outlines.contours))
    leaders = np.unique(groups, return_index=True)[1]
    return replace(
        outlines,
        contours=shapely.line_merge(
            gather(strands, groups[contour], shapely.multilinestrings), directed=True
        ),
        left=outlines.left[leaders],
        right=outlines.right[leaders],
        length_km=np.bincount(groups, outlines.length_km),
    )

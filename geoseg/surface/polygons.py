"""Cells with any number of corners, held as rows padded with -1, and their split into triangles."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from geoseg._errors import InputError


def pad_cells(blocks: Sequence[np.ndarray]) -> np.ndarray:
    """Stack blocks of cells whose numbers of corners differ."""
    width = max(block.shape[1] for block in blocks)
    padding = [((0, 0), (0, width - block.shape[1])) for block in blocks]
    return np.vstack(
        [np.pad(b.astype(np.int64), p, constant_values=-1) for b, p in zip(blocks, padding, strict=True)]
    )


def rows_of(counts: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Turn the corners of all cells, one after another, into padded rows."""
    if counts.sum() != len(corners):
        raise ValueError(f"the faces announce {counts.sum()} corners and list {len(corners)}")
    if np.any(corners < 0):  # it would pass for padding
        face = np.searchsorted(np.cumsum(counts), np.argmax(corners < 0), side="right")
        raise InputError(f"Face {face} has the index {corners[corners < 0][0]}, but indices count from 0.")
    cells = np.full((len(counts), max(3, counts.max(initial=0))), -1, np.int64)
    cells[np.arange(cells.shape[1]) < counts[:, None]] = corners
    return cells


def packed_starts(packed: np.ndarray) -> np.ndarray:
    """Where the counts are in VTK's layout, in which each count is followed by that many indices."""
    if len(packed) % 4 == 0 and np.all(packed[::4] == 3):
        return np.arange(0, len(packed), 4)
    numbers, starts, at = packed.tolist(), [], 0
    while at < len(numbers) and numbers[at] >= 0:
        starts.append(at)
        at += int(numbers[at]) + 1
    if at != len(numbers):
        raise ValueError("the counts of corners do not add up to the length of the list")
    return np.array(starts)


def unpack_cells(packed: np.ndarray) -> np.ndarray:
    """Turn VTK's layout into padded rows."""
    with suppress(ValueError):
        starts = packed_starts(packed)
        if packed[starts].min() >= 3:
            return rows_of(packed[starts].astype(np.int64), np.delete(packed, starts))
    raise InputError(
        f"faces is a flat list of {len(packed)} numbers. Reshape it to (m, 3), "
        "or give each face's number of corners before its indices, as VTK does."
    )


def split_cells(vertices: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Triangles in the order of the cells, and the cell of each. No vertex is added.

    A corner that repeats its neighbour, which is how some models pad a row, counts once.
    A cell with fewer than three corners gives one empty triangle, so that every cell has one.
    """
    cells = np.where((cells == np.roll(cells, 1, axis=1)) & (np.arange(cells.shape[1]) > 0), -1, cells)
    cells = np.take_along_axis(cells, np.argsort(cells < 0, axis=1, kind="stable"), axis=1)
    counts = np.count_nonzero(cells >= 0, axis=1)
    counts -= (counts > 1) & (cells[np.arange(len(cells)), counts - 1] == cells[:, 0])

    shares = np.maximum(counts - 2, 1)
    starts = np.cumsum(shares) - shares
    faces = np.empty((shares.sum(), 3), np.int64)
    for count in np.unique(counts):
        rows = np.flatnonzero(counts == count)
        if count < 3:
            faces[starts[rows]] = np.maximum(cells[rows][:, [0, max(count - 1, 0), 0]], 0)
        else:
            faces[starts[rows, None] + np.arange(count - 2)] = _clip_ears(vertices, cells[rows, :count])
    return faces, np.repeat(np.arange(len(cells), dtype=np.int32), shares)


def _clip_ears(vertices: np.ndarray, rings: np.ndarray) -> np.ndarray:
    """Cut the best-shaped ear off every ring at once until triangles are left. Rings may be concave."""
    triangles, rows = [], np.arange(len(rings))[:, None]
    while (count := rings.shape[1]) > 3:
        ear = np.argmax(_ear_quality(vertices[rings]), axis=1)[:, None]
        triangles.append(rings[rows, (ear + np.arange(-1, 2)) % count])
        rings = rings[np.arange(count) != ear].reshape(len(rings), count - 1)
    return np.stack([*triangles, rings], axis=1)


def _ear_quality(corners: np.ndarray) -> np.ndarray:
    """Area over squared sides for the triangle at each corner; negative where it would leave the ring."""
    corners = corners - corners[:, :1]
    before, after = np.roll(corners, 1, axis=1), np.roll(corners, -1, axis=1)
    normal = np.cross(corners, after).sum(axis=1, keepdims=True)
    normal /= np.maximum(np.linalg.norm(normal, axis=2, keepdims=True), np.finfo(float).tiny)
    sides = [(before, corners - before), (corners, after - corners), (after, before - after)]
    size = np.maximum(sum(np.sum(side**2, axis=2) for _, side in sides), np.finfo(float).tiny)
    quality = np.sum(np.cross(sides[0][1], sides[1][1]) * normal, axis=2) / size

    # A convex ring has no corner inside or on the rim of any ear.
    concave = np.flatnonzero(quality.min(axis=1) < 1e-9)
    count = corners.shape[1]
    covers = np.abs((np.arange(count)[:, None] - np.arange(count) + 1) % count - 1) > 1  # not its own corners
    for start, side in sides:
        inward = np.cross(normal[concave], side[concave])
        depth = inward @ corners[concave].swapaxes(1, 2) - np.sum(
            inward * start[concave], axis=2, keepdims=True
        )
        covers = covers & (depth >= -1e-12 * size[concave, :, None])
    quality[concave] -= covers.any(axis=2)
    return np.round(quality, 9)  # so that rounding errors do not pick the diagonals of a regular grid

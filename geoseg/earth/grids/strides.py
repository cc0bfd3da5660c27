"""The size and direction of each pixel of a curvilinear grid, from the strides between its centres."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from geoseg._errors import GeosegWarning, InputError
from geoseg.earth.grids.curved import dot, norm

BREAK = 0.75
"""A stride that differs from those around it by this share is a break. One lost scan line makes it 1."""
_AROUND = 3  # strides on each side that show the usual one, even for a strip between two gaps


class Strides(NamedTuple):
    """From each centre to the next along one axis, which comes first in these arrays."""

    vectors: np.ndarray
    gaps: np.ndarray
    """Where the next centre is far ahead or aside."""
    folds: np.ndarray
    """Where it is hardly ahead or behind, as where a scan starts before the end of the last."""

    @classmethod
    def along(cls, centres: np.ndarray, axis: int) -> "Strides":
        vectors = np.diff(np.moveaxis(centres, axis, 0), axis=0)
        gaps, folds = np.zeros((2, *vectors.shape[:2]), bool)
        lengths = norm(vectors)
        changes = norm(np.diff(vectors, axis=0)) > BREAK / 2 * np.minimum(lengths[1:], lengths[:-1])
        if changes.any():
            odd = np.nonzero(np.pad(changes, ((1, 0), (0, 0))) | np.pad(changes, ((0, 1), (0, 0))))
            padded = np.pad(vectors, ((_AROUND, _AROUND), (0, 0), (0, 0)), constant_values=np.nan)
            usual = _most_central(sliding_window_view(padded, 2 * _AROUND + 1, axis=0)[odd].swapaxes(1, 2))
            is_break = norm(vectors[odd] - usual) > BREAK * norm(usual)
            is_fold = dot(vectors[odd], usual) < (1 - BREAK) * dot(usual, usual)
            gaps[odd], folds[odd] = is_break & ~is_fold, is_break & is_fold
        return cls(vectors, gaps, folds)

    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, the strides from the cell before and to the cell after. NaN where a run ends."""
        true = np.where((self.gaps | self.folds)[..., None], np.nan, self.vectors)
        padded = np.pad(true, ((1, 1), (0, 0), (0, 0)), constant_values=np.nan)
        return padded[:-1], padded[1:]


def pixel_vectors(centres: np.ndarray, strides: tuple[Strides, Strides]) -> np.ndarray:
    """Each pixel's extent along the two axes (2, rows, columns, 3).

    A pixel with no neighbour along an axis takes the shape of the nearest that has both.
    """
    from scipy.ndimage import distance_transform_edt

    vectors = np.empty((2, *centres.shape))
    for axis, each in enumerate(strides):
        before, after = each.sides()
        mean = np.where(np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2))
        vectors[axis] = _tangent(np.moveaxis(mean, 0, axis), centres)
    known = norm(vectors) > 0
    lacking = np.nonzero(np.isfinite(centres[..., 0]) & ~known.all(axis=0))
    if not len(lacking[0]):
        return vectors
    if not known.any():
        raise InputError(
            "No two pixels of the grid are neighbours, so they have no size. Give a larger part."
        )
    if not (whole := known.all(axis=0)).any():
        warnings.warn("The grid is one pixel wide. Its pixels are taken as square.", GeosegWarning, 2)
        for axis, turn in ((0, -1), (1, 1)):
            vectors[axis][~known[axis]] = turn * np.cross(centres, vectors[1 - axis])[~known[axis]]
        whole = known.any(axis=0)
        known = np.stack([whole, whole])
    nearest = tuple(each[lacking] for each in distance_transform_edt(~whole, None, False, True))
    models, own = ([each[cells] for each in vectors] for cells in (nearest, lacking))
    places = centres[lacking]
    for axis in (0, 1):
        # The other side turns and grows with the one that is known.
        side, model = own[1 - axis], models[1 - axis]
        ahead, aside = dot(models[axis], model), dot(models[axis], np.cross(centres[nearest], model))
        turned = (ahead[:, None] * side + aside[:, None] * np.cross(places, side)) / dot(model, model)[
            :, None
        ]
        found = np.where(known[1 - axis][lacking][:, None], turned, _tangent(models[axis], places))
        vectors[axis][lacking] = np.where(known[axis][lacking][:, None], own[axis], found)
    return vectors


def _most_central(windows: np.ndarray) -> np.ndarray:
    """Of each window's vectors (n, k, 3), the one that is nearest to the others. The shorter wins a tie."""
    costs = 1e-3 * norm(windows)
    for other in windows.swapaxes(0, 1):
        costs += np.nan_to_num(norm(windows - other[:, None]))
    return windows[np.arange(len(windows)), np.nan_to_num(costs, nan=np.inf).argmin(axis=1)]


def _tangent(vectors: np.ndarray, places: np.ndarray) -> np.ndarray:
    return vectors - dot(vectors, places)[..., None] * places

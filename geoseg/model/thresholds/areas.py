"""Keeping the area above each threshold at what the samples say.

Resampling rounds off corners and loses lone pixels, always at the cost of the smaller side. The paper's price
on area makes up for that, by moving the contours a small part of a pixel.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.trace import cut_faces
from geoseg.model.data_term import DataTerm
from geoseg.model.image import Image
from geoseg.model.thresholds.term import ThresholdTerm

# Of the smaller side of a threshold.
_CLOSE_ENOUGH = 0.003
# Beyond this the contours would leave the blur of their own edges.
_MOST_LEANING = 0.4


class AreaKeeper:
    """`counted` and `doubtful` are by threshold, as shares of the area. Noise can be wrong by the second."""

    def __init__(self, image: Image, counted: NDArray, doubtful: NDArray) -> None:
        self._low, self._high = counted - doubtful, counted + doubtful
        self._slack = _CLOSE_ENOUGH * np.minimum(counted, 1 - counted)
        self._levels = [_Levels(band, image) for band in image.values.T]

    def first(self, term: ThresholdTerm) -> ThresholdTerm:
        """With the leanings that the vertices call for."""
        return self._leaning(term, np.array([each.share_of_vertices for each in self._levels])) or term

    def corrected(self, term: DataTerm, areas: NDArray) -> ThresholdTerm | None:
        """The term that should mend these areas of the regions, or None if there is nothing more to gain."""
        assert isinstance(term, ThresholdTerm)
        return self._leaning(term, 1 - np.cumsum(areas)[:-1] / areas.sum())

    def _leaning(self, term: ThresholdTerm, shares: NDArray) -> ThresholdTerm | None:
        wanted = shares.clip(self._low, self._high)
        leanings = term.leanings.copy()
        for index in np.flatnonzero(np.abs(wanted - shares) > self._slack):
            levels = self._levels[index]
            share = levels.share_above(0.5 - leanings[index]) + wanted[index] - shares[index]
            leanings[index] = np.clip(0.5 - levels.level_under(share), -_MOST_LEANING, _MOST_LEANING)
        if np.array_equal(leanings, term.leanings):
            return None
        return replace(term, leanings=leanings, upper_shares=wanted)


class _Levels:
    """How the area above a level of one band depends on the level, smoothed over the vertices' own steps."""

    _GRID = np.linspace(0, 1, 11)

    def __init__(self, band: NDArray, image: Image) -> None:
        held = np.bincount((band * 10).astype(np.intp).clip(0, 9), image.totals[0][:, 0], 10)
        self.share_of_vertices = held[5:].sum() / held.sum()
        # Across the faces on an edge each level takes its tenth of the room, though no vertex may have it.
        faces = cut_faces(image.surface, (band >= 0.5).astype(np.int32))
        room = image.surface.face_areas[faces] @ image.coverage[image.surface.faces[faces]].min(axis=1)
        held[1:-1] = np.maximum((held[1:-1] + held[1:-1].mean()) / 2, room / 10) + 1e-12 * held.sum()
        self._below = np.append(0, np.cumsum(held)) / held.sum()

    def share_above(self, level: float) -> float:
        return 1 - float(np.interp(level, self._GRID, self._below))

    def level_under(self, share: float) -> float:
        return float(np.interp(1 - share, self._below, self._GRID))

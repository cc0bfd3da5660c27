"""Keeping the area above each threshold at what the samples say.

Resampling rounds off corners and loses lone pixels, always at the cost of the smaller side. The paper's cost
of area makes up for that, by moving the contours a small part of a pixel.
"""

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.trace import cut_faces
from geoseg.solver.image import GivenCosts, Image
from geoseg.solver.layout import Layout
from geoseg.stats.laws.protocols import MOST_NATS
from geoseg.stats.laws.thresholds import Thresholds, flips_at

# Of the smaller side of a threshold.
_CLOSE_ENOUGH = 0.003
# Of a sample's share above a threshold. Beyond this the contours would leave the blur of their own edges.
_MOST_SHIFT = 0.4


class CountedArea:
    def __init__(self, image: Image, band: NDArray, layout: Layout, laws: Thresholds) -> None:
        counted = 1 - np.cumsum(counted_shares(laws.plain_labels(band), layout, laws.n_regions))[:-1]
        doubtful = flips_at(band, layout, laws.limits).area  # by which noise can make the count wrong
        self._low, self._high = counted - doubtful, counted + doubtful
        self._slack = _CLOSE_ENOUGH * np.minimum(counted, 1 - counted)
        savings = -np.diff(image.densities[:, 1:]) / np.maximum(image.coverage, np.float32(1e-30))[:, None]
        self._levels = [_Levels(0.5 + each / (2 * MOST_NATS), image) for each in savings.T]
        self._shifts, self._wanted = np.zeros(len(counted)), counted

    def first_term(self) -> GivenCosts:
        """The one that the vertices call for."""
        self._shift(np.array([each.share_of_vertices for each in self._levels]))
        return self._term()

    def corrected(self, areas: NDArray) -> GivenCosts | None:
        """The term that should mend these areas of the regions, or None if there is nothing more to gain."""
        return self._term() if self._shift(1 - np.cumsum(areas)[:-1] / areas.sum()) else None

    def _term(self) -> GivenCosts:
        """It adds nothing to the energy of regions with the wanted areas."""
        above = np.arange(len(self._shifts) + 1)[:, None] > np.arange(len(self._shifts))
        return GivenCosts(-2 * MOST_NATS * (above - self._wanted) @ self._shifts)

    def _shift(self, shares: NDArray) -> bool:
        wanted, shifts = shares.clip(self._low, self._high), self._shifts.copy()
        for index in np.flatnonzero(np.abs(wanted - shares) > self._slack):
            levels = self._levels[index]
            share = levels.share_above(0.5 - shifts[index]) + wanted[index] - shares[index]
            shifts[index] = np.clip(0.5 - levels.level_under(share), -_MOST_SHIFT, _MOST_SHIFT)
        if np.array_equal(shifts, self._shifts):
            return False
        self._shifts, self._wanted = shifts, wanted
        return True


def counted_shares(labels: NDArray, layout: Layout, count: int) -> NDArray[np.float64]:
    """Of the observed area, by region, from labels by sample."""
    areas = np.bincount(labels + 1, layout.areas, count + 1)[1:]
    return areas / areas.sum()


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

"""The shares of two regions in the samples along their edge.

Such a sample is a blend of the two regions' values, so its own value tells their shares. That estimate is
linear in the data, and no smoothing biases it.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import laplacian

from geoseg.model.data_term import DataTerm
from geoseg.model.uncertainty.sides import Sides

# A region that is nearly all band takes its value from this share of it, the deepest.
_DEEPEST = 0.25


class Unmixing:
    """Of the samples in a band along the curves. Its arrays go by the samples that are near those."""

    def __init__(
        self, sides: Sides, in_band: NDArray, values: NDArray, areas: NDArray, term: DataTerm
    ) -> None:
        self._sides, self._in_band, self._areas, self._count = sides, in_band, areas, len(term.centres)
        self._own, lam = sides.regions[sides.near], term.lam.mean(axis=0)
        self._means = self._means_of_pure_samples()
        self.centres = np.where(
            self._means.sum(axis=1)[:, None] > 0, self._means @ np.nan_to_num(values), term.centres
        )
        contrasts = (self.centres[sides.rivals] - self.centres[self._own]).astype(np.float32)
        self._gauges = (contrasts * lam * (in_band / np.maximum(contrasts**2 @ lam, 1e-30))[:, None]).astype(
            np.float32
        )
        self.moved: NDArray[np.float32] = self._gauged(values[sides.near] - self.centres[self._own])
        """The share that belongs to the rival."""

    def missed_by(self, errors: NDArray[np.float32]) -> NDArray[np.float32]:
        """What errors of the samples do to the shares, also by way of the regions' values."""
        shifts = (self._means @ errors).astype(np.float32)
        own, rival = shifts.take(self._own, axis=0), shifts.take(self._sides.rivals, axis=0)
        return self._gauged(errors.take(self._sides.near, axis=0) - own - self.moved[:, None] * (rival - own))

    def areas(self) -> NDArray[np.float64]:
        return np.bincount(self._sides.regions + 1, self._areas, self._count + 1)[1:] + self.gains(self.moved)

    def gains(self, moved: NDArray) -> NDArray[np.float64]:
        """By region, the area that it gets from moving these shares."""
        amounts = moved * self._areas[self._sides.near]
        gained: NDArray = np.bincount(self._sides.rivals, amounts, self._count)
        return gained - np.bincount(self._own, amounts, self._count)

    def moves_for(self, gains: NDArray) -> NDArray[np.float32]:
        """The least shares, spread evenly over the band, that give the regions these areas."""
        bands = np.zeros((self._count, self._count))
        np.add.at(bands, (self._own, self._sides.rivals), self._in_band * self._areas[self._sides.near])
        pulls = np.linalg.lstsq(laplacian(bands + bands.T), gains, rcond=1e-9)[0]
        return ((pulls[self._sides.rivals] - pulls[self._own]) * self._in_band).astype(np.float32)

    def _gauged(self, departures: NDArray) -> NDArray[np.float32]:
        return np.einsum("nb,nb->n", departures, self._gauges).astype(np.float32, copy=False)

    def _means_of_pure_samples(self) -> sparse.csr_array:
        regions, near, distances, _ = self._sides
        blended = self._in_band.copy()
        for region, size in enumerate(np.bincount(regions + 1)[1:]):
            own = np.flatnonzero(self._own == region)
            if (shallow := int((1 - _DEEPEST) * size)) < len(own):
                blended[own[np.argpartition(distances[own], shallow)[shallow:]]] = False
        weights = np.where(regions >= 0, self._areas, 0)
        weights[near[blended]] = 0
        samples = np.flatnonzero(weights)
        shares = weights[samples] / np.bincount(regions[samples], weights[samples])[regions[samples]]
        return sparse.csr_array((shares, (regions[samples], samples)), (self._count, len(regions)))

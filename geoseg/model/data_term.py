"""What it costs to give a point of the image to each region.

A data term turns the regions' integrals of the moments into prices, one for each region and moment, such that
the cost of a unit of area is the prices times the moments there. The curves need to know nothing else.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

# A region that holds less than this share of the observed area is empty but for rounding.
_EMPTY = 1e-9
# Standard values that are closer than this are equal but for rounding.
_EQUAL = 1e-12


def holds_data(integrals: NDArray[np.float64]) -> NDArray[np.bool_]:
    return integrals[:, 0] > _EMPTY * integrals[:, 0].sum()


@dataclass(frozen=True)
class DataTerm:
    """The paper's μ + Σ λ (u − c)², in standard values, with a row for each region."""

    favours_ribbons: ClassVar[bool] = True  # of a middle region, along a blurred edge between two others

    centres: NDArray[np.float64]
    lam: NDArray[np.float64]  # by region and band
    mu: NDArray[np.float64]
    fixed: bool = False
    chromatic: bool = False  # the first three bands are a chromaticity, whose centre is a unit vector

    def refitted(self, integrals: NDArray[np.float64]) -> "DataTerm":
        """The term whose centres cost least for the regions as they are."""
        if self.fixed:
            return self
        areas, sums = integrals[:, :1], integrals[:, 1 : 1 + self.centres.shape[1]]
        return self.centred_on(
            np.divide(sums, areas, out=self.centres.copy(), where=holds_data(integrals)[:, None])
        )

    def centred_on(self, means: NDArray[np.float64]) -> "DataTerm":
        centres = means.copy()
        if self.chromatic:
            lengths = np.linalg.norm(centres[:, :3], axis=1, keepdims=True)
            grey = np.full((len(centres), 3), 3**-0.5)
            centres[:, :3] = np.divide(centres[:, :3], lengths, out=grey, where=lengths > 0)
        return replace(self, centres=centres)

    def revived(self, occupied: NDArray[np.bool_], spare_centres: NDArray[np.float64]) -> "DataTerm":
        """The term in which each empty region has the spare centre least like those in use."""
        if self.fixed:
            return self
        centres, in_use = self.centres.copy(), occupied.copy()
        for region in np.flatnonzero(~occupied):
            gaps = (spare_centres[:, None] - centres[in_use]) ** 2 @ self.lam[region]
            centres[region], in_use[region] = spare_centres[gaps.min(axis=1).argmax()], True
        return replace(self, centres=centres)

    def prices(self) -> NDArray[np.float64]:
        constants, slopes = np.sum(self.lam * self.centres**2, axis=1), -2 * self.lam * self.centres
        return np.column_stack([self.mu + constants, slopes, self.lam])

    def contrast(self) -> float:
        """The typical difference between a region and the one most like it, weighted by λ."""
        gaps = self.gaps()
        return float(np.exp(np.log(gaps).mean()) if np.isfinite(gaps).all() else np.sqrt(self.lam.mean()))

    def of_regions(self, kept: NDArray[np.bool_]) -> "DataTerm":
        return replace(self, centres=self.centres[kept], lam=self.lam[kept], mu=self.mu[kept])

    def gaps(self) -> NDArray[np.float64]:
        """From each centre to the nearest that differs from it, weighted by λ."""
        gaps = np.sqrt((self.centres[:, None] - self.centres) ** 2 @ self.lam.mean(axis=0))
        return np.where(gaps > _EQUAL * np.sqrt(self.lam.mean()), gaps, np.inf).min(axis=1)

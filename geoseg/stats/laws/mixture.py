"""The laws that a fit finds by itself."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.laws.gamma import Gamma
from geoseg.stats.laws.protocols import MOST_NATS, Family
from geoseg.stats.laws.student import Student, TwoPieceStudent
from geoseg.stats.neighbourhood import Neighbourhood, blocks_of
from geoseg.stats.plain_data import PlainData
from geoseg.stats.whitening import Whitening

_FAMILIES: dict[str, Any] = {
    "student": Student,
    "student-tied": Student,
    "two-piece-student": TwoPieceStudent,
    "gamma": Gamma,
}
_BLUR = 0.65  # samples; it takes the edge off the noise and leaves an edge steep
# Under that blur a step of Δ has a squared slope of Δ²/5. Blends of its sides have a variance of Δ²/12.
_BLENDING = 5 / 12
# The mean squared slope of whitened noise under that blur, in one band.
_NOISE_SLOPE = 0.16
_SLOPES_OF_NOISE = 3.0  # what is steeper than so many times that is an edge
_WINSORISED = 3.0  # deviations beyond the regions' means
# An outlier leans this much towards the nearest region: too little for a clump, and enough for a wide area.
_OUTLIER_NATS = 0.25


@dataclass(frozen=True, eq=False)
class Mixture(PlainData):
    kind: ClassVar[str] = "mixture"

    whitening: Whitening
    family: Family
    outliers: Student
    outlier_share: float
    log_prior: NDArray
    sharpening: float
    """Correlated noise is smooth and an edge is not, so its inverse covariance sharpens, to first order."""
    raggedness: float
    """From 0 to 1. Only ragged outlines have detail as fine as the blur that resampling adds."""
    ordered: bool
    """Whether a value beyond all means belongs to the last region, however wide another's law is."""

    @property
    def n_regions(self) -> int:
        return len(self.log_prior)

    def costs(self, values: NDArray, layout: Neighbourhood) -> NDArray[np.float32]:
        whitened, known = self.whitening.whitened(values), layout.observed(values)
        whitened[:, ~known] = 0
        whitened, blending = self._in_context(whitened, known, layout)
        costs = np.empty((self.n_regions, len(known)), np.float32)
        for block in blocks_of(len(known)):
            costs[:, block] = self.costs_of_whitened(whitened[:, block], blending[block])
        return costs

    def costs_of_whitened(self, values: NDArray, blending: NDArray | None = None) -> NDArray[np.float32]:
        """Above those of the likeliest region."""
        costs, means = self.family.costs(values, blending), self.family.means.astype(np.float32)
        odds = self.outliers.costs(values)[0] - np.float32(np.log(self.outlier_share)) - costs.min(axis=0)
        if self.ordered:
            costs = self.family.costs(values.clip(means.min(), means.max()), blending)
        costs -= self.log_prior[:, None].astype(np.float32)
        costs -= costs.min(axis=0)
        if len(wild := np.flatnonzero(odds < MOST_NATS)):
            distances = np.sum((values[:, wild] - means[..., None]) ** 2, axis=1)
            leaning = np.where(distances > distances.min(axis=0), _OUTLIER_NATS, 0)
            mixed = -np.logaddexp(odds[wild] - costs[:, wild], -leaning)
            costs[:, wild] = mixed - mixed.min(axis=0)
        return np.minimum(costs, np.float32(MOST_NATS), out=costs)

    def along_the_means(self, values: NDArray) -> NDArray[np.float32]:
        """Whitened values in the few directions in which the regions' means differ."""
        means = self.family.means
        axes = np.linalg.svd(means - means.mean(axis=0), full_matrices=False)[2][: max(len(means) - 1, 1)]
        return values if len(values) == 1 else axes.astype(np.float32) @ values

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"family": {"name": self.family.name, **self.family.to_dict()}}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        family = dict(stored["family"])
        return super().from_dict(stored | {"family": _FAMILIES[family.pop("name")].from_dict(family)})

    def _in_context(self, values: NDArray, known: NDArray, layout: Neighbourhood) -> tuple[NDArray, NDArray]:
        """The sharpened values, and the variance that a sample has for being a blend of two regions.

        That variance puts an edge half way between two means, whatever their own noise. It also keeps the
        blends of a dark and a bright region from paying for a ribbon of a middle one.
        """
        means, margins = self.family.means, _WINSORISED * np.sqrt(self.family.covariances.diagonal(0, 1, 2))
        low, high = (means - margins).min(axis=0), (means + margins).max(axis=0)
        tame = values.clip(low[:, None].astype(np.float32), high[:, None].astype(np.float32))
        if self.sharpening:
            calm = layout.local_means(tame, known, _BLUR)
            values, calm = values + np.float32(self.sharpening) * (tame - calm), self.along_the_means(calm)
        else:
            calm = layout.local_means(self.along_the_means(tame), known, _BLUR)
        slopes = np.sum([layout.squared_slopes(band) for band in calm], axis=0)
        of_noise = _SLOPES_OF_NOISE * _NOISE_SLOPE * len(calm) * (1 + 3 * self.sharpening)
        return values, np.float32(_BLENDING) * np.maximum(slopes - np.float32(of_noise), 0)

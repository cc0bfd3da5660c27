"""The paper's data term, μ + Σ λ (u − c)²: a Gaussian with a given diagonal covariance in each region."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.stats.neighbourhood import Neighbourhood
from geoseg.stats.plain_data import PlainData
from geoseg.stats.settings import Settings, finite_array
from geoseg.stats.whitening import Scaling

# A region that holds less than this share of the observed area is empty but for rounding.
_EMPTY = 1e-9
# Standard values that are closer than this are equal but for rounding.
_EQUAL = 1e-12
# Chromaticity-brightness is chosen to see through uneven lighting, so brightness only settles near ties.
_BRIGHTNESS_WEIGHT = 0.05


def holds_data(integrals: NDArray[np.float64]) -> NDArray[np.bool_]:
    return integrals[:, 0] > _EMPTY * integrals[:, 0].sum()


@dataclass(frozen=True, eq=False)
class LeastSquares(PlainData):
    """In standard values, with a row for each region. Its costs are linear in the moments 1, u and u²."""

    kind: ClassVar[str] = "least-squares"

    scaling: Scaling
    centres: NDArray
    lam: NDArray  # by region and band
    mu: NDArray
    fixed: bool = False  # or else the centres follow the curves
    chromatic: bool = False  # the first three bands are a chromaticity, whose centre is a unit vector
    nat: float = 1.0  # the cost that counts as one nat
    spares_edges: bool = False  # whether steep edges count for less, which the paper's energy leaves out
    depth: float | None = None  # between thresholds, the least distance from one to a centre

    @classmethod
    def of(cls, values: NDArray, means: NDArray, settings: Settings) -> "LeastSquares":
        """With the parameters that were given. `values` are bands by samples, and `means` serve for none."""
        scaling, chromatic = Scaling.of(values), settings.color == "cb"
        lam = np.ones(len(values))
        if chromatic:
            scaling.shift[:3], scaling.unit[:3], scaling.low[:3], scaling.high[:3] = 0, 1, 0, 1
            lam[3] = _BRIGHTNESS_WEIGHT / (min(float(np.nanmax(values[3])), scaling.high[3]) or 1.0) ** 2
        elif settings.color is None and len(values) > 1:
            variances = np.nanvar(scaling.standard(values), axis=1, dtype=float)
            lam = 1 / (scaling.unit**2 * np.where(variances > 0, variances, 1.0))
        fixed = settings.region_values is not None
        centres = (
            (given_region_values(settings, len(values)) if fixed else means) - scaling.shift
        ) / scaling.unit
        lam = _given_lam(settings, lam, len(centres)) * scaling.unit**2
        return cls(scaling, centres, lam, _given_mu(settings, len(centres)), fixed, chromatic).centred_on(
            centres
        )

    @property
    def n_regions(self) -> int:
        return len(self.centres)

    @property
    def means(self) -> NDArray[np.float64]:
        return self.scaling.original(self.centres)

    def costs(self, values: NDArray, layout: Neighbourhood | None = None) -> NDArray[np.float32]:
        standard = self.scaling.standard(values)
        squares = [
            lam @ (standard - centre[:, None]) ** 2
            for lam, centre in zip(self.lam, self.centres, strict=True)
        ]
        return ((self.mu[:, None] + squares) / self.nat).astype(np.float32)

    def coefficients(self) -> NDArray[np.float64]:
        """Of the moments, by region."""
        constants, slopes = np.sum(self.lam * self.centres**2, axis=1), -2 * self.lam * self.centres
        return np.column_stack([self.mu + constants, slopes, self.lam])

    def refitted(self, integrals: NDArray[np.float64]) -> "LeastSquares":
        """With the centres that cost least, given each region's integrals of the moments."""
        if self.fixed:
            return self
        areas, sums = integrals[:, :1], integrals[:, 1 : 1 + self.centres.shape[1]]
        return self.centred_on(
            np.divide(sums, areas, out=self.centres.copy(), where=holds_data(integrals)[:, None])
        )

    def frozen(self) -> "LeastSquares":
        return replace(self, fixed=True)

    def centred_on(self, means: NDArray[np.float64]) -> "LeastSquares":
        centres = means.copy()
        if self.chromatic:
            lengths = np.linalg.norm(centres[:, :3], axis=1, keepdims=True)
            grey = np.full((len(centres), 3), 3**-0.5)
            centres[:, :3] = np.divide(centres[:, :3], lengths, out=grey, where=lengths > 0)
        return replace(self, centres=centres)

    def revived(self, occupied: NDArray[np.bool_], spare: NDArray[np.float64]) -> "LeastSquares":
        """Each empty region takes the spare centre least like those in use."""
        centres, in_use = self.centres.copy(), occupied.copy()
        for region in np.flatnonzero(~occupied):
            gaps = (spare[:, None] - centres[in_use]) ** 2 @ self.lam[region]
            centres[region], in_use[region] = spare[gaps.min(axis=1).argmax()], True
        return replace(self, centres=centres)

    def contrast(self) -> float:
        """What a typical region saves over the one most like it: the geometric mean of λ Δ²."""
        if self.depth:
            return float(self.lam[0, 0] * (2 * self.depth) ** 2)
        gaps = (self.centres[:, None] - self.centres) ** 2 @ self.lam.mean(axis=0)
        gaps = np.where(gaps > _EQUAL**2 * self.lam.mean(), gaps, np.inf).min(axis=1)
        return float(np.exp(np.log(gaps).mean()) if np.isfinite(gaps).all() else self.lam.mean())

    def parameters(self) -> dict[str, NDArray]:
        """In the input's units, as a user gives them."""
        lam = self.lam / self.scaling.unit**2
        return {"lam": lam[:, 2:] if self.chromatic else lam, "mu": self.mu, "region_values": self.means}


def given_region_values(settings: Settings, bands: int) -> NDArray[np.float64]:
    values, shape = finite_array("region_values", settings.region_values), (settings.n_regions, bands)
    if values.reshape(len(np.atleast_1d(values)), -1).shape != shape:
        raise InputError(
            f"region_values has shape {values.shape}. Give {shape[0]} rows of {shape[1]} values."
        )
    return values.reshape(len(values) if values.ndim else 1, bands)


def _given_lam(settings: Settings, default: NDArray, regions: int) -> NDArray[np.float64]:
    if settings.lam is None:
        return np.tile(default, (regions, 1))
    lam, chromatic = finite_array("lam", settings.lam), settings.color == "cb"
    columns = 2 if chromatic else len(default)
    if lam.ndim == 1 and len(lam) != columns:
        lam = lam[:, None]
    if lam.shape not in {(), (columns,), (1, 1), (regions, 1), (regions, columns)}:
        each = "for chromaticity and brightness" if chromatic else "for each band"
        raise InputError(
            f"lam has shape {np.shape(settings.lam)}. Give one number, one {each} ({columns}), "
            f"one for each region ({regions}), or a table of regions by bands."
        )
    lam = np.broadcast_to(lam, (regions, columns))
    if lam.min() < 0 or not lam.any(axis=1).all():
        raise InputError(f"lam must not be negative, nor zero in every band, but is {settings.lam!r}.")
    return lam[:, [0, 0, 0, 1]] if chromatic else lam


def _given_mu(settings: Settings, regions: int) -> NDArray[np.float64]:
    """One number is the cost of all but region 0, as the paper's μ is of the inside of the curves."""
    mu = finite_array("mu", 0 if settings.mu is None else settings.mu)
    if mu.ndim == 0:
        return mu * (np.arange(regions) > 0)
    if mu.shape != (regions,):
        raise InputError(f"mu has shape {mu.shape}. Give one number, or one for each region ({regions}).")
    return mu

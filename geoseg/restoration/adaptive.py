"""The default restoration: smoothing that follows the local detail, and is cut only where the data jump."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from geoseg.restoration.noise import Noise

# Noise below this share of a band's range is rounding, and single precision could not take it out.
_LEAST_NOISE = 1e-5
_MOST_KEPT = 0.99  # so that only a field that comes back unchanged reports a length of 0
_SAMPLE = 50_000  # for the principal components


@dataclass(frozen=True, eq=False)
class Regions:
    """The region of each sample or -1, and the regions' shares of the samples that a contour crosses."""

    labels: NDArray[np.integer]
    count: int
    crossed: NDArray[np.integer] = field(default_factory=lambda: np.empty(0, int))
    crossing: NDArray[np.integer] = field(default_factory=lambda: np.empty(0, int))
    shares: NDArray[np.floating] = field(default_factory=lambda: np.empty(0))

    def painted(self, by_region: NDArray) -> NDArray[np.float32]:
        if by_region.min() == by_region.max():
            return np.full(len(self.labels), by_region[0], np.float32)
        by_sample = by_region.astype(np.float32).take(self.labels)
        own = by_region[self.labels[self.crossed]]
        np.add.at(
            by_sample, self.crossed, (self.shares * (by_region[self.crossing] - own)).astype(np.float32)
        )
        return by_sample


class Domain(Protocol):
    """Where the samples lie. Only those that are `known` take part."""

    known: NDArray[np.bool_]

    def probes(self, by_sample: NDArray) -> NDArray:
        """A sample of places (..., places) that is linear in the values, with the finest detail of each."""

    def noise(self, probes: NDArray, regions: Regions) -> Noise: ...

    def noise_in(
        self, values: NDArray, steps: NDArray, noise: Noise, regions: Regions
    ) -> tuple[NDArray, NDArray]:
        """The noise to take out of one band, and the variance of the error that is left."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """All that is estimated from the whole field. Windows that share it agree where they overlap.

    Bands are filtered as principal components, so that each one's detail helps the others.
    """

    centre: NDArray[np.float64]  # by band
    units: NDArray[np.float64]  # by band: the deviation of its noise, or 0 if it has none
    axes: NDArray[np.float64]  # noisy bands × components, orthonormal
    noises: list[Noise]  # by component
    means: NDArray[np.float64]  # regions × bands

    def components(self, values: NDArray) -> NDArray[np.float32]:
        """Components × samples."""
        noisy = np.flatnonzero(self.units)
        scaled = np.array(
            [(values[:, band] - self.centre[band]) / self.units[band] for band in noisy], np.float32
        )
        return scaled if len(noisy) < 2 else self.axes.T.astype(np.float32) @ scaled


class Denoised(NamedTuple):
    values: NDArray[np.floating]  # samples × bands
    errors: NDArray[np.floating]  # their standard errors
    kept: float  # the share of the noise's variance that is left as error


def calibrate(domain: Domain, values: NDArray[np.floating], regions: Regions) -> Calibration:
    labels = np.where(domain.known, regions.labels + 1, 0)
    sizes = np.bincount(labels, minlength=regions.count + 1)[1:]
    sums = np.array([np.bincount(labels, band, regions.count + 1)[1:] for band in values.T]).T
    centre = sums.sum(axis=0) / max(sizes.sum(), 1)
    means = np.where(sizes[:, None] > 0, sums / np.maximum(sizes, 1)[:, None], centre)
    units, probes, noises = np.zeros(len(centre)), [], []
    for band, column in enumerate(values.T):
        found = domain.probes(column - column.dtype.type(centre[band])).astype(float)
        span = np.abs(found).max(initial=0) or 1.0
        noise = domain.noise(found / span, regions)
        if (deviation := noise.deviations.min()) > _LEAST_NOISE:
            units[band] = deviation * span
            probes.append(found / units[band])
            noises.append(Noise(noise.deviations / deviation, noise.grain))
    if len(probes) < 2:
        return Calibration(centre, units, np.eye(len(probes)), noises, means)
    sample = np.flatnonzero(domain.known)[:: sizes.sum() // _SAMPLE | 1]
    scaled = (values[sample] - centre)[:, units > 0] / units[units > 0]
    axes = np.linalg.eigh(scaled.T @ scaled)[1]
    noises = [domain.noise(each, regions) for each in np.tensordot(axes.T, probes, 1)]
    return Calibration(centre, units, axes, noises, means)


def denoise(
    domain: Domain, values: NDArray[np.floating], regions: Regions, calibration: Calibration
) -> Denoised:
    """Values (samples, bands) without their noise. Samples that are not known come back as they are."""
    restored, errors = values.copy(), np.zeros_like(values)
    if not calibration.noises or not domain.known.any():
        return Denoised(restored, errors, 1.0)
    components = calibration.components(
        np.where(domain.known[:, None], values, values[domain.known.argmax()])
    )
    found, variances, kept = np.zeros_like(components), np.zeros_like(components), []
    for index, (noise, means) in enumerate(
        zip(calibration.noises, calibration.components(calibration.means), strict=True)
    ):
        if noise.deviations.min() > _LEAST_NOISE:
            found[index], variances[index] = domain.noise_in(
                components[index], regions.painted(means), noise, regions
            )
            whole = regions.painted(noise.deviations**2)
            kept.append(
                np.minimum(variances[index] / whole, _MOST_KEPT).mean(where=domain.known, dtype=float)
            )
    for band, axis in zip(
        np.flatnonzero(calibration.units), calibration.axes.astype(np.float32), strict=True
    ):
        unit = values.dtype.type(calibration.units[band]) * domain.known
        restored[:, band] -= unit * np.dot(axis, found)
        errors[:, band] = unit * np.sqrt(np.dot(axis**2, variances))
    return Denoised(restored, errors, float(np.mean(kept or [_MOST_KEPT])))


def equivalent_length(kept: float, sample_area: float) -> float:
    """The length at which the paper's restoration keeps this share of white noise.

    By Weyl's law the eigenvalues λ are spread evenly up to 4π over a sample's area, and each keeps
    1 / (1 + length² λ)² of its variance.
    """
    return float(np.sqrt(max(1 / kept - 1, 0) * sample_area / (4 * np.pi)))

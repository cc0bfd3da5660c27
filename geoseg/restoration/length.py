"""The smoothing length with the least expected squared error, judged from the data alone.

Averaging over ever larger groups splits the data into bands of detail. Smoothing removes the share
t = x / (1 + x) of a band, where x is the length squared times the band's eigenvalue. The expected error is
the sum over bands of signal · t² + noise · (1 − t)², and signal is detail less noise (Mallows' Cp).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import vector_kernel
from geoseg.restoration.blocks import LatticeLevel
from geoseg.restoration.coarsen import Level

_CANDIDATES = 400
# Discs of area a keep (2 J₁(x) / x)² of a wave's energy, with x² = k² a / π. From its x⁴ term, a band without
# slopes holds (k² a / 10)² of a long wave. Smoothing removes (k² length²)², so the band acts as k² = 10 / a.
_SIGNAL_EIGENVALUE = 10.0


def best_length(levels: Sequence[Level | LatticeLevel], bands: list[tuple[NDArray, float]]) -> float:
    """The length for bands, each with its noise, whose mean is zero on each piece. They count the same."""
    if len(levels) < 2:
        return 0.0
    surveys = [_survey(levels, band) for band, _ in bands]
    # The area of the group that holds a typical point. Pieces that drop out must not make it fall.
    areas = np.maximum.accumulate(surveys[0][2])
    # Weyl's law: with one mode for each group, the highest eigenvalue is 4π over a group's area.
    eigenvalues = 4 * np.pi / np.sqrt(areas[:-1]) / np.sqrt(areas[1:])
    lengths = np.append(0, np.geomspace(0.01 * np.sqrt(areas[0]), np.sqrt(areas[-1]), _CANDIDATES))
    kept = 1 / (1 + np.outer(lengths**2, eigenvalues))
    removed = 1 - 1 / (1 + np.outer(lengths**2, _SIGNAL_EIGENVALUE / areas[1:]))

    error = np.zeros(len(lengths))
    for (detail, unit_noise, _), (_, variance) in zip(surveys, bands, strict=True):
        if detail.sum() > 0:
            noise = unit_noise * variance
            signal = _without_slopes(np.maximum(detail - noise, 0), areas)
            error += (removed**2 @ signal + kept**2 @ noise) / detail.sum()
    return float(lengths[error.argmin()])


def _survey(levels: Sequence[Level | LatticeLevel], band: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The energy lost from each level to the next, the same for noise of variance 1, and typical areas."""
    rows, means, noises = [], band, levels[0].network.masses
    coarser = [level.network.masses for level in levels[1:]]
    for (network, parents), coarse in zip(levels, [*coarser, band[:0]], strict=True):
        sums, squares = np.zeros((2, len(coarse) + 1), means.dtype)
        rows.append(_gather(network.masses, parents, means, noises, sums, squares))
        scales = 1 / np.maximum(coarse, np.finfo(np.float32).tiny)
        means, noises = sums[:-1] * scales, squares[:-1] * scales
    # A first level that only renumbers the nodes holds no band.
    renumbered = len(rows) > 2 and np.isclose(rows[0][-1], rows[1][-1], atol=0)
    energy, dropped, noise, dropped_noise, areas = np.transpose(rows[1:] if renumbered else rows)
    return (energy - dropped)[:-1] - energy[1:], (noise - dropped_noise)[:-1] - noise[1:], areas


@vector_kernel
def _gather(
    masses: NDArray, parents: NDArray, means: NDArray, noises: NDArray, sums: NDArray, squares: NDArray
) -> tuple[float, float, float, float, float]:
    """Add mass × mean and mass × noise energy to the parents.

    Returns the energy, that of the nodes that drop out, the same two for noise, and the typical mass.
    """
    energy = dropped = noise = dropped_noise = spread = size = 0.0
    for node in range(len(masses)):
        mass, mean = np.float64(masses[node]), np.float64(means[node])
        own_noise, drops = np.float64(noises[node]), parents[node] == len(sums) - 1
        energy, noise = energy + mass * mean * mean, noise + own_noise
        dropped, dropped_noise = dropped + drops * mass * mean * mean, dropped_noise + drops * own_noise
        spread, size = spread + mass * mass, size + mass
    for node in range(len(masses)):
        sums[parents[node]] += masses[node] * means[node]
        squares[parents[node]] += masses[node] * noises[node]
    return energy, dropped, noise, dropped_noise, spread / size


def _without_slopes(detail: NDArray[np.float64], areas: NDArray[np.float64]) -> NDArray[np.float64]:
    """Take out of each band what is only the slope of broader features, which smoothing leaves alone.

    A slope's variance within a group is in proportion to the group's area.
    """
    ratios = np.minimum(areas[1:-1] / areas[2:], 0.5)
    own = detail - np.append(ratios * detail[1:], 0)
    # Ragged groups shift energy between neighbouring bands, so a band's deficit is taken from the next.
    own = np.diff(np.maximum.accumulate(np.append(0, own.cumsum())))
    return own / (1 - np.append(0, ratios))

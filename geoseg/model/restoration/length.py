"""The smoothing length with the least expected squared error, judged from the data alone.

Averaging over ever larger groups splits the data into bands of detail. Smoothing removes the share
t = x / (1 + x) of a band, where x is the length squared times the band's eigenvalue. The expected error is
the sum over bands of signal · t² + noise · (1 − t)², and signal is detail less noise (Mallows' Cp).
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from geoseg.model.restoration.coarsen import Level
from geoseg.model.restoration.noise import NoiseGauge

_CANDIDATES = 400
# Discs of area a keep (2 J₁(x) / x)² of a wave's energy, with x² = k² a / π. From its x⁴ term, a band without
# slopes holds (k² a / 10)² of a long wave. Smoothing removes (k² length²)², so the band acts as k² = 10 / a.
_SIGNAL_EIGENVALUE = 10.0


def best_length(levels: list[Level], gauge: NoiseGauge, bands: Iterable[NDArray[np.float64]]) -> float:
    """The length for bands whose mean is zero on each connected piece. Each band counts the same."""
    if len(levels) < 2:
        return 0.0
    masses = [level.network.masses for level in levels]
    # The area of the group that holds a typical point. Pieces that drop out must not make it fall.
    areas = np.maximum.accumulate([np.einsum("i,i", each, each / each.sum()) for each in masses])
    # Weyl's law: with one mode for each group, the highest eigenvalue is 4π over a group's area.
    eigenvalues = 4 * np.pi / np.sqrt(areas[:-1]) / np.sqrt(areas[1:])
    lengths = np.append(0, np.geomspace(0.01 * np.sqrt(areas[0]), np.sqrt(areas[-1]), _CANDIDATES))
    kept = 1 / (1 + np.outer(lengths**2, eigenvalues))
    removed = 1 - 1 / (1 + np.outer(lengths**2, _SIGNAL_EIGENVALUE / areas[1:]))

    unit_noise = _detail(levels, masses[0] ** 2, masses[0], power=1)
    error = np.zeros(len(lengths))
    for band in bands:
        detail = _detail(levels, masses[0] * band, masses[0] * band * band, power=2)
        if detail.sum() > 0:
            noise = unit_noise * gauge.variance(band)
            signal = _without_slopes(np.maximum(detail - noise, 0), areas)
            error += (removed**2 @ signal + kept**2 @ noise) / detail.sum()
    return float(lengths[error.argmin()])


def _detail(levels: list[Level], sums: NDArray, energies: NDArray, power: int) -> NDArray[np.float64]:
    """The energy lost from each level to the next, where a group's energy is its sum**power over its mass."""
    lost = []
    for (_, parents), (coarse, _) in pairwise(levels):
        count, groups = len(coarse.masses), parents.astype(np.intp)
        before = energies.sum() - energies[parents == count].sum()
        sums = np.bincount(groups, sums)[:count]
        energies = sums**power / coarse.masses
        lost.append(before - energies.sum())
    return np.array(lost)


def _without_slopes(detail: NDArray[np.float64], areas: NDArray[np.float64]) -> NDArray[np.float64]:
    """Take out of each band what is only the slope of broader features, which smoothing leaves alone.

    A slope's variance within a group is in proportion to the group's area.
    """
    ratios = np.minimum(areas[1:-1] / areas[2:], 0.5)
    own = detail - np.append(ratios * detail[1:], 0)
    # Ragged groups shift energy between neighbouring bands, so a band's deficit is taken from the next.
    own = np.diff(np.maximum.accumulate(np.append(0, own.cumsum())))
    return own / (1 - np.append(0, ratios))

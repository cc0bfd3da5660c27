"""The restoration problem on a network: (mass + length² · stiffness) u = mass · u₀."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.model.restoration.coarsen import Level, coarsen
from geoseg.model.restoration.length import best_length
from geoseg.model.restoration.multigrid import Multigrid
from geoseg.model.restoration.network import Network, connected_pieces
from geoseg.model.restoration.noise import NoiseGauge
from geoseg.model.restoration.values import Bounds

Length = float | NDArray[np.float64]

# A length of this many times the root of the whole area gives each piece its mean, as would any longer one.
_LONGEST = 1e4


def checked_length(length: ArrayLike, patches: NDArray) -> Length:
    """One length, or an array with one for each of the patches."""
    lengths = np.asarray(length, dtype=float)
    if not (lengths >= 0).all():
        raise InputError(f"A smoothing length is {lengths.min():g}. Give zero or a positive number.")
    if not lengths.ndim:
        return float(lengths)
    count = int(patches.max(initial=-1)) + 1
    if lengths.ndim > 1 or len(lengths) < count:
        raise InputError(
            f"The smoothing lengths have shape {lengths.shape}. Give one, or one for each of {count} patches."
        )
    return lengths


class Diffusion:
    """Smooths values (nodes, bands) on a network. Every connected piece must have some mass."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.pieces = connected_pieces(network)

    def default_length(self, values: NDArray[np.float64]) -> float:
        """The length with the least expected error, when all nodes have equal and independent noise."""
        return best_length(self._levels, self._gauge, (self._standardise(band)[0] for band in values.T))

    def smooth(self, values: NDArray[np.float64], length: Length) -> NDArray[np.float64]:
        """The solution for one length, or for one at each node that is the same over each piece."""
        network = self.network
        length = np.minimum(length, _LONGEST * np.sqrt(network.masses.sum()))
        longest = float(np.max(length, initial=0))
        if not longest or not len(network.neighbours):
            return values.copy()
        if np.ndim(length):
            factors = ((length / longest) ** 2).astype(np.float32)[network.neighbours]
            factors[factors < 1e-20] = 0  # out of reach of underflow
            scaled = network._replace(conductances=network.conductances * factors)
            return Diffusion(scaled).smooth(values, longest)

        solver, bands = Multigrid(self._levels, longest**2), []
        for band in values.T:
            deviations, scale, bounds = self._standardise(band)
            solution = solver.solve(deviations, self._tolerance(deviations))
            solution *= scale
            solution += np.take(bounds.mean, bounds.groups, out=deviations, mode="clip")
            bands.append(bounds.impose(solution))
        del solver
        return np.stack(bands, axis=1)

    @cached_property
    def _levels(self) -> list[Level]:
        return coarsen(self.network)

    @cached_property
    def _gauge(self) -> NoiseGauge:
        return NoiseGauge(self.network)

    def _tolerance(self, deviations: NDArray[np.float64]) -> float:
        """Loose only where that pays and is harmless: in a large system whose noise dwarfs the error."""
        variance = np.einsum("i,i", deviations, deviations) / len(deviations)
        noisiness = np.sqrt(self._gauge.variance(deviations) / variance) if variance else 1.0
        largeness = min(len(deviations) / 1e6, 1.0) ** 2
        return max(0.02 * largeness * float(np.clip(noisiness, 0.002, 1)), 1e-8)

    def _standardise(self, band: NDArray[np.float64]) -> tuple[NDArray[np.float64], float, Bounds]:
        """Deviations from each piece's mean, at most 1 in size, so that units and offsets cost no digits."""
        bounds = Bounds(band, self.network.masses, *self.pieces)
        scale = float((bounds.high - bounds.low).max()) or 1.0
        deviations = bounds.mean[bounds.groups]
        np.subtract(band, deviations, out=deviations)
        deviations /= scale
        return deviations, scale, bounds

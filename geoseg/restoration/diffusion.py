"""The paper's restoration problem on a network: (mass + length² · stiffness) u = mass · u₀."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.restoration.coarsen import Level, coarsen
from geoseg.restoration.multigrid import Multigrid
from geoseg.restoration.network import Network, connected_pieces
from geoseg.restoration.values import Bounds

Length = float | NDArray[np.float64]

# A length of this many times the root of the whole area gives each piece its mean, as would any longer one.
_LONGEST = 1e4
# Below this many times the size of a cell, a length changes no digit.
_SHORTEST = 1e-9
# The solver's relative error: loose only in a system of a million nodes, where that pays.
_TIGHTEST, _LOOSEST, _LARGE = 1e-8, 4e-5, 1e6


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
    """Smooths values (nodes, bands). Every connected piece must have some mass."""

    def __init__(self, network: Network) -> None:
        self.network = network

    def smooth(self, values: NDArray[np.float64], length: Length) -> NDArray[np.float64]:
        """Give one length for all, or one at each node that is the same over each piece."""
        network, area = self.network, float(self.network.masses.sum())
        length = np.minimum(length, _LONGEST * np.sqrt(area))
        longest = float(length.max(initial=0))
        if longest <= _SHORTEST * np.sqrt(area / max(len(values), 1)):
            return values.copy()
        if length.ndim:
            factors = ((length / longest) ** 2).astype(np.float32)
            factors[factors < 1e-20] = 0  # out of reach of underflow
            weakened = network._replace(conductances=network.conductances * factors[network.neighbours])
            return Diffusion(weakened).smooth(values, longest)
        solver, restored = Multigrid(self._levels, longest**2), np.empty_like(values, order="F")
        tolerance = max(_LOOSEST * min(len(values) / _LARGE, 1) ** 2, _TIGHTEST)
        for band, out in zip(map(np.ascontiguousarray, values.T), restored.T, strict=True):
            bounds = Bounds(band, network.masses, *self.pieces)
            deviations = bounds.deviations(band)
            largest_change = max(5 * tolerance * deviations.std(), 100 * _TIGHTEST)
            bounds.from_deviations(solver.solve(deviations, tolerance, largest_change), out)
        return restored

    @cached_property
    def pieces(self) -> tuple[NDArray[np.int32], int]:
        """A number for the connected piece of each node, and how many there are."""
        return connected_pieces(self.network)

    @cached_property
    def _levels(self) -> list[Level]:
        return coarsen(self.network)

"""The restoration problem on a network: (mass + length² · stiffness) u = mass · u₀."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.restoration.blocks import LatticeLevel, coarsen_lattice
from geoseg.restoration.coarsen import Level, coarsen
from geoseg.restoration.lattice import Lattice
from geoseg.restoration.lattice_multigrid import LatticeMultigrid
from geoseg.restoration.length import best_length
from geoseg.restoration.multigrid import Descent, Multigrid
from geoseg.restoration.network import Network, connected_pieces
from geoseg.restoration.noise import NoiseGauge
from geoseg.restoration.values import Bounds

Length = float | NDArray[np.float64]

# A length of this many times the root of the whole area gives each piece its mean, as would any longer one.
_LONGEST = 1e4
# Below this many times the size of a cell, a length changes no digit.
_SHORTEST = 1e-9


class Band(NamedTuple):
    deviations: NDArray[np.floating]
    noise: float  # their variance
    bounds: Bounds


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


class _Problem(ABC):
    """Smooths values (nodes, bands). Every connected piece must have some mass."""

    network: Network | Lattice
    masses: NDArray[np.floating]  # by which means are kept

    def default_length(self, values: NDArray[np.floating]) -> float:
        """The length with the least expected error, when all nodes have equal and independent noise."""
        return self._best_length(self._standardised(values))

    def smooth(self, values: NDArray, length: Length) -> NDArray:
        return self.restore(values, length)[0]

    def restore(
        self, values: NDArray[np.floating], length: Length | None
    ) -> tuple[NDArray[np.floating], float]:
        """The solution, and the longest length used.

        Give None for the default length, one for all, or one at each node that is the same over each piece.
        """
        area = float(self.network.masses.sum())
        if isinstance(length, np.ndarray):
            length = np.minimum(length, _LONGEST * np.sqrt(area))
            longest = float(length.max(initial=0))
            factors = ((length / (longest or 1)) ** 2).astype(np.float32)
            factors[factors < 1e-20] = 0  # out of reach of underflow
            return self._scaled(factors).restore(values, longest)
        bands = self._standardised(values)
        length = self._best_length(bands) if length is None else length
        if length <= _SHORTEST * np.sqrt(area / max(len(values), 1)):
            return values.copy(), length
        solver = self._solver(min(length, _LONGEST * np.sqrt(area)) ** 2)
        restored = np.empty_like(values, order="F")
        for band, out in zip(bands, restored.T, strict=True):
            band.bounds.from_deviations(solver.solve(band.deviations, *_tolerances(band)), out)
        return restored, length

    @property
    @abstractmethod
    def pieces(self) -> tuple[NDArray[np.int32], int]:
        """A number for the connected piece of each node, and how many there are."""

    @property
    @abstractmethod
    def _levels(self) -> Sequence[Level | LatticeLevel]: ...

    @abstractmethod
    def _solver(self, weight: float) -> Descent: ...

    @abstractmethod
    def _scaled(self, factors: NDArray[np.float32]) -> "_Problem":
        """The problem with the links at each node weakened by a factor."""

    def _standardised(self, values: NDArray[np.floating]) -> list[Band]:
        gauge, bands = NoiseGauge(self.network), []
        for band in map(np.ascontiguousarray, values.T):
            bounds = Bounds(band, self.masses, *self.pieces)
            deviations = bounds.deviations(band, self.network.masses.dtype)
            bands.append(Band(deviations, gauge.variance(deviations), bounds))
        return bands

    def _best_length(self, bands: list[Band]) -> float:
        return best_length(self._levels, [(band.deviations, band.noise) for band in bands])


class Diffusion(_Problem):
    network: Network

    def __init__(self, network: Network) -> None:
        self.network, self.masses = network, network.masses

    @cached_property
    def pieces(self) -> tuple[NDArray[np.int32], int]:
        return connected_pieces(self.network)

    @cached_property
    def _levels(self) -> list[Level]:
        return coarsen(self.network)

    def _solver(self, weight: float) -> Descent:
        return Multigrid(self._levels, weight)

    def _scaled(self, factors: NDArray[np.float32]) -> "Diffusion":
        network = self.network
        return Diffusion(network._replace(conductances=network.conductances * factors[network.neighbours]))


class LatticeDiffusion(_Problem):
    """`homes` is the grid's node at each extra one. `masses` are the lattice's, or more precise ones."""

    network: Lattice

    def __init__(self, lattice: Lattice, homes: NDArray, masses: NDArray[np.floating]) -> None:
        self.network, self._homes, self.masses = lattice, homes, masses

    @cached_property
    def pieces(self) -> tuple[NDArray[np.int32], int]:
        lattices, levels = self._hierarchy
        pieces, count = connected_pieces(levels[0].network)
        pieces = np.append(pieces, np.int32(0))
        for level in reversed(lattices):
            pieces = pieces.take(level.parents)
        return pieces, count

    @cached_property
    def _hierarchy(self) -> tuple[list[LatticeLevel], list[Level]]:
        return coarsen_lattice(self.network, self._homes)

    @property
    def _levels(self) -> list[Level | LatticeLevel]:
        return [*self._hierarchy[0], *self._hierarchy[1]]

    def _solver(self, weight: float) -> Descent:
        return LatticeMultigrid(*self._hierarchy, weight)

    def _scaled(self, factors: NDArray[np.float32]) -> "LatticeDiffusion":
        _, _, _, before, above, ends, conductances = self.network
        kept = factors[ends[:, 0]] > 0
        ends, conductances = ends[kept], conductances[kept] * factors[ends[kept, 0]]
        scaled = self.network._replace(
            before=before * factors, above=above * factors, ends=ends, conductances=conductances
        )
        return LatticeDiffusion(scaled, self._homes, self.masses)


def _tolerances(band: Band) -> tuple[float, float]:
    """The solver's relative error and its largest last change.

    They are loose only where that pays and is harmless: in a large system whose noise dwarfs the error.
    """
    sample = band.deviations[:: len(band.deviations) // 100_000 | 1].astype(float)
    variance = np.mean(sample**2)
    noisiness = np.sqrt(band.noise / variance) if variance else 1.0
    largeness = min(len(band.deviations) / 1e6, 1.0) ** 2
    least = max(float(np.finfo(band.deviations.dtype).eps), 1e-8)
    tolerance = max(0.02 * largeness * float(np.clip(noisiness, 0.002, 1)), least)
    return tolerance, max(5 * tolerance * np.sqrt(variance), 100 * least)

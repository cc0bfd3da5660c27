"""Solves (mass + weight · stiffness) x = b by flexible conjugate gradients, with a multigrid K-cycle.

Each level is smoothed by one Gauss-Seidel sweep up and one down. Between them the next level is solved by
two steps of the same method, which keeps the number of steps independent of the grid and the weight.
The largest coarse level takes only one: a second costs more there than it gains.
"""

import warnings

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import GeosegWarning
from geoseg.compiled.kernel import kernel
from geoseg.restoration.coarsen import Level
from geoseg.restoration.network import Network

_MOST_STEPS = 300
_FASTEST_SHRINKING = 0.04  # of the energy in one step, that can be relied on
_DENSE_NODES = 90  # few enough that LAPACK starts no threads


def _solver_for(levels: list[Level], weight: float, depth: int) -> "Multigrid | _Dense":
    """The solver for the first of these levels, which has `depth` finer ones above it."""
    small = len(levels[0].parents) <= _DENSE_NODES
    return _Dense(levels[0].network, weight) if small else Multigrid(levels, weight, depth)


class Multigrid:
    """The solver of one level, which holds those of the coarser ones. It is not for several threads."""

    def __init__(self, levels: list[Level], weight: float, depth: int = 0) -> None:
        self.network, self.parents = levels[0]
        self.weight, self.depth = weight, depth
        size = len(self.parents)
        self.gains = np.zeros(size)
        _invert_diagonal(*self.network, weight, self.gains)
        self.guess, self.direction, self.image = np.zeros((3, size))
        # The last place takes the nodes without links, which the sweeps solve exactly.
        self.coarse_residual, self.correction = np.zeros((2, int(self.parents.max()) + 2))
        self.coarser = _solver_for(levels[1:], weight, depth + 1) if len(levels) > 1 else None

    def solve(
        self, values: NDArray[np.floating], tolerance: float, largest_change: float
    ) -> NDArray[np.floating]:
        """The solution for b = mass · values, which are used up.

        It stops once the error left is under `tolerance` of both what smoothing keeps and what it removes,
        in the energy norm. That error is judged by the last step, and by how fast the steps shrink.
        Cells as small as those at a pole hardly count there, so no value may still change by much.
        """
        whole, solution = (
            float(np.einsum("i,i,i", values, values, self.network.masses)),
            np.zeros(len(values)),
        )
        values *= self.network.masses
        energy = total = gain = 0.0
        for _ in range(_MOST_STEPS):
            previous = gain
            energy, gain = self._step(values, solution, energy)
            total += gain
            left = gain * (max(gain / previous, _FASTEST_SHRINKING) if gain < previous else 1.0)
            if left <= tolerance**2 * min(total, max(whole - total, 1e-9 * whole)) and (
                gain * float(max(self.direction.max(), -self.direction.min())) ** 2
                <= largest_change**2 * energy
            ):
                return solution
        warnings.warn(
            f"Smoothing stopped after {_MOST_STEPS} steps, still changing by {np.sqrt(gain / total):.1g} of "
            "its size. Look for extremely thin cells or triangles.",
            GeosegWarning,
            stacklevel=2,
        )
        return solution

    def estimate(self, residual: NDArray[np.float64], solution: NDArray[np.float64]) -> None:
        size = len(self.parents)
        residual, solution = residual[:size], solution[:size]
        solution.fill(0)
        energy, _ = self._step(residual, solution, 0.0)
        if self.depth > 1:
            self._step(residual, solution, energy)

    def _step(self, residual: NDArray, solution: NDArray, last_energy: float) -> tuple[float, float]:
        """Improve the solution. Returns the energy of the direction taken, and that of the change."""
        shared = (*self.network[:3], self.weight, self.gains, self.parents, self.guess)
        self.coarse_residual.fill(0)
        _sweep_up(*shared, residual, self.coarse_residual)
        if self.coarser:
            self.coarser.estimate(self.coarse_residual, self.correction)
        overlap = _sweep_down(*shared, self.correction, self.image)
        carry = -overlap / last_energy if last_energy > 0 else 0.0
        return _descend(
            *self.network, self.weight, self.guess, carry, self.direction, self.image, residual, solution
        )


class _Dense:
    """The coarsest level, solved outright."""

    def __init__(self, network: Network, weight: float) -> None:
        matrix = np.zeros((len(network.masses),) * 2)
        nodes = np.arange(len(matrix)).repeat(np.diff(network.offsets))
        matrix[nodes, network.neighbours] = -weight * network.conductances.astype(float)
        matrix += matrix.T
        # The excess keeps the matrix regular when the masses vanish in rounding.
        np.fill_diagonal(matrix, network.masses - (1 + 1e-12) * matrix.sum(axis=1))
        self.inverse = np.linalg.inv(matrix)

    def estimate(self, residual: NDArray[np.float64], solution: NDArray[np.float64]) -> None:
        size = len(self.inverse)
        np.einsum("ij,j->i", self.inverse, residual[:size], out=solution[:size])


@kernel
def _invert_diagonal(
    offsets: NDArray,
    neighbours: NDArray,
    conductances: NDArray,
    masses: NDArray,
    weight: float,
    gains: NDArray,
) -> None:
    for node in range(len(masses) - 1, -1, -1):
        total = gains[node]
        for link in range(offsets[node], offsets[node + 1]):
            total += conductances[link]
            gains[neighbours[link]] += conductances[link]
        gains[node] = 1 / (masses[node] + weight * max(total, 0.0))


@kernel
def _sweep_up(
    offsets: NDArray,
    neighbours: NDArray,
    conductances: NDArray,
    weight: float,
    gains: NDArray,
    parents: NDArray,
    guess: NDArray,
    residual: NDArray,
    coarse_residual: NDArray,
) -> None:
    """Sweep from a guess of zero. What is then left at a node is the pull of its higher neighbours."""
    for node in range(len(guess)):
        total = residual[node]
        for link in range(offsets[node], offsets[node + 1]):
            total += weight * conductances[link] * guess[neighbours[link]]
        guess[node] = value = total * gains[node]
        for link in range(offsets[node], offsets[node + 1]):
            coarse_residual[parents[neighbours[link]]] += weight * conductances[link] * value


@kernel
def _sweep_down(
    offsets: NDArray,
    neighbours: NDArray,
    conductances: NDArray,
    weight: float,
    gains: NDArray,
    parents: NDArray,
    guess: NDArray,
    correction: NDArray,
    image: NDArray,
) -> float:
    """Add the coarse correction and sweep back. Returns the product of the new guess with `image`."""
    overlap = 0.0
    for node in range(len(guess) - 1, -1, -1):
        total = 0.0
        for link in range(offsets[node], offsets[node + 1]):
            total += conductances[link] * correction[parents[neighbours[link]]]
        guess[node] = value = guess[node] + weight * gains[node] * total
        overlap += value * image[node]
        for link in range(offsets[node], offsets[node + 1]):
            guess[neighbours[link]] += weight * conductances[link] * gains[neighbours[link]] * value
    return overlap


@kernel
def _descend(
    offsets: NDArray,
    neighbours: NDArray,
    conductances: NDArray,
    masses: NDArray,
    weight: float,
    guess: NDArray,
    carry: float,
    direction: NDArray,
    image: NDArray,
    residual: NDArray,
    solution: NDArray,
) -> tuple[float, float]:
    """Take the best step along guess + carry · direction, leaving the matrix times that in `image`."""
    energy = slope = 0.0
    for node in range(len(guess)):
        direction[node] = value = guess[node] + carry * direction[node]
        total = masses[node] * value
        own_energy = total * value
        for link in range(offsets[node], offsets[node + 1]):
            # By differences: near a pole the mass is below the rounding error of the diagonal.
            rise = value - direction[neighbours[link]]
            flux = weight * conductances[link] * rise
            image[neighbours[link]] -= flux
            total += flux
            own_energy += flux * rise
        image[node] = total
        energy += own_energy
        slope += value * residual[node]
    step = slope / energy if energy > 0 else 0.0
    for node in range(len(guess)):
        solution[node] += step * direction[node]
        residual[node] -= step * image[node]
    return energy, step * slope

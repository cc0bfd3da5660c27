"""The method of `multigrid` for lattices, with one plain cycle through the levels that are lattices.

The sweeps take the grid's links in order. The other links pull with the values from before the sweep, and
weigh a little more on the diagonal to keep that stable.

The iteration and the coarse levels are those of `multigrid`. The kernels are not shared: these find
neighbours by their place in the grid, in single precision, and those look them up in lists.
"""

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel, unsigned, vector_kernel
from geoseg.restoration.blocks import LatticeLevel
from geoseg.restoration.coarsen import Level
from geoseg.restoration.lattice import Lattice
from geoseg.restoration.multigrid import Descent, solver_for

_EXCESS = np.float32(0.5)


class LatticeMultigrid(Descent):
    """Solves (mass / weight + stiffness) x = b, which keeps the sweeps within single precision's range."""

    def __init__(self, lattices: list[LatticeLevel], levels: list[Level], weight: float) -> None:
        self.lattice, self.mass_factor = lattices[0].network, np.float32(1 / weight)
        self.cycle = _Cycle(lattices, levels, weight)
        self.guess, self.direction, self.image = (np.zeros(len(self.lattice.masses), "f4") for _ in range(3))

    def _load(self, values: NDArray) -> float:
        return _load(self.lattice.masses, self.mass_factor, values)

    def _step(self, residual: NDArray, solution: NDArray, last_energy: float) -> tuple[float, float]:
        self.cycle.estimate(residual, self.guess)
        carry = -_product(self.guess, self.image) / last_energy if last_energy > 0 else 0.0
        energy, slope = _aim(
            self.lattice,
            self.mass_factor,
            self.guess,
            np.float32(carry),
            self.direction,
            self.image,
            residual,
        )
        step = slope / energy if energy > 0 else 0.0
        _advance(np.float32(step), self.direction, self.image, residual, solution)
        return energy, step * slope


class _Cycle:
    def __init__(self, lattices: list[LatticeLevel], levels: list[Level], weight: float) -> None:
        self.lattice, self.parents = lattices[0]
        self.gains, self.pulls = np.zeros(len(self.parents), "f4"), np.empty(self.lattice.ends.shape, "f4")
        _invert_diagonal(self.lattice, np.float32(1 / weight), self.gains)
        self.coarser: _Cycle | _General
        if len(lattices) > 1:
            self.coarser, size = _Cycle(lattices[1:], levels, weight), len(lattices[1].parents)
        else:
            self.coarser, size = _General(levels, weight), len(levels[0].parents) + 1
        self.coarse_residual, self.correction = np.zeros((2, size), np.float32)

    def estimate(self, residual: NDArray[np.float32], guess: NDArray[np.float32]) -> None:
        self.coarse_residual.fill(0)
        _sweep_up(self.lattice, self.gains, self.parents, guess, residual, self.coarse_residual)
        self.coarser.estimate(self.coarse_residual, self.correction)
        _sweep_down(self.lattice, self.gains, self.parents, guess, self.correction, self.pulls)


class _General:
    """The levels below the lattices, which work in double precision."""

    def __init__(self, levels: list[Level], weight: float) -> None:
        self.solver, self.weight = solver_for(levels, weight, depth=2), weight

    def estimate(self, residual: NDArray[np.float32], guess: NDArray[np.float32]) -> None:
        solution = np.zeros(len(guess))
        self.solver.estimate(residual.astype(float) * self.weight, solution)
        guess[:] = solution


@vector_kernel
def _load(masses: NDArray, mass_factor: np.float32, values: NDArray) -> float:
    whole = 0.0
    for node in range(len(values)):
        load = mass_factor * masses[node] * values[node]
        whole += np.float64(load) * values[node]
        values[node] = load
    return whole


@vector_kernel
def _product(first: NDArray, second: NDArray) -> float:
    total = 0.0
    for node in range(len(first)):
        total += np.float64(first[node]) * second[node]
    return total


@vector_kernel
def _invert_diagonal(lattice: Lattice, mass_factor: np.float32, gains: NDArray) -> None:
    width, _, masses, before, above, ends, conductances = lattice
    for link in range(len(ends)):
        gains[ends[link, 0]] += (1 + _EXCESS) * conductances[link]
        gains[ends[link, 1]] += (1 + _EXCESS) * conductances[link]
    after, below = before[1:], above[width:]
    for node in range(len(below)):
        total = (
            mass_factor * masses[node] + gains[node] + before[node] + after[node] + above[node] + below[node]
        )
        gains[node] = np.float32(1) / total if masses[node] > 0 else np.float32(0)


@kernel
def _sweep_up(
    lattice: Lattice, gains: NDArray, parents: NDArray, guess: NDArray, residual: NDArray, coarse: NDArray
) -> None:
    """Sweep from a guess of zero. What is left at a node is known once the sweep is one row further."""
    width, _, _, before, above, ends, conductances = lattice
    value = np.float32(0)
    for index in range(len(guess) - width):
        upper, node, beside = unsigned(index), unsigned(index + width), unsigned(index + 1)
        gain = gains[node]
        guess[node] = value = (
            gain * (residual[node] + above[node] * guess[upper]) + gain * before[node] * value
        )
        coarse[parents[upper]] += before[beside] * guess[beside] + above[node] * value
    for link in range(len(ends)):
        first, second = guess[ends[link, 0]], guess[ends[link, 1]]
        coarse[parents[ends[link, 0]]] += conductances[link] * (second + _EXCESS * first)
        coarse[parents[ends[link, 1]]] += conductances[link] * (first + _EXCESS * second)


@kernel
def _sweep_down(
    lattice: Lattice, gains: NDArray, parents: NDArray, guess: NDArray, correction: NDArray, pulls: NDArray
) -> None:
    """Add the coarse correction and sweep back."""
    width, _, _, before, above, ends, conductances = lattice
    for link in range(len(ends)):
        first = guess[ends[link, 0]] + correction[parents[ends[link, 0]]]
        second = guess[ends[link, 1]] + correction[parents[ends[link, 1]]]
        pulls[link, 0] = conductances[link] * (second + _EXCESS * first)
        pulls[link, 1] = conductances[link] * (first + _EXCESS * second)
    for link in range(len(ends)):
        for end in range(2):
            guess[ends[link, end]] += gains[ends[link, end]] * pulls[link, end]
    value = after = np.float32(0)
    for index in range(len(guess) - width - 1, width - 1, -1):
        node, left, upper, lower = (
            unsigned(index),
            unsigned(index - 1),
            unsigned(index - width),
            unsigned(index + width),
        )
        pull = before[node] * correction[parents[left]] + above[node] * correction[parents[upper]]
        gain = gains[node]
        guess[node] = value = guess[node] + gain * (pull + above[lower] * guess[lower]) + gain * after * value
        after = before[node]


@vector_kernel
def _aim(
    lattice: Lattice,
    mass_factor: np.float32,
    guess: NDArray,
    carry: np.float32,
    direction: NDArray,
    image: NDArray,
    residual: NDArray,
) -> tuple[float, float]:
    """Turn to guess + carry · direction, with its product in `image`. Returns its energy and slope."""
    width, _, masses, before, above, ends, conductances = lattice
    for node in range(len(guess)):
        direction[node] = guess[node] + carry * direction[node]
    energy = slope = 0.0
    for index in range(width, len(guess) - width):
        node, left, upper = unsigned(index), unsigned(index - 1), unsigned(index - width)
        right, lower = unsigned(index + 1), unsigned(index + width)
        # By differences: near a pole the mass is below the rounding error of the diagonal.
        value = direction[node]
        along, across = value - direction[left], value - direction[upper]
        held = mass_factor * masses[node] * value
        onward = before[right] * (value - direction[right]) + above[lower] * (value - direction[lower])
        image[node] = held + before[node] * along + above[node] * across + onward
        energy += held * value + before[node] * along * along + above[node] * across * across
        slope += value * residual[node]
    for link in range(len(ends)):
        rise = direction[ends[link, 0]] - direction[ends[link, 1]]
        image[ends[link, 0]] += conductances[link] * rise
        image[ends[link, 1]] -= conductances[link] * rise
        energy += conductances[link] * rise * rise
    return energy, slope


@vector_kernel
def _advance(
    step: np.float32, direction: NDArray, image: NDArray, residual: NDArray, solution: NDArray
) -> None:
    for node in range(len(solution)):
        solution[node] += step * direction[node]
        residual[node] -= step * image[node]

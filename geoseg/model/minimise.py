"""The loop: start, evolve until the curves have settled, seed, and stop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.front import Front
from geoseg.model.data_term import DataTerm
from geoseg.model.evolution import Evolution, front_from_labels
from geoseg.model.potts import start_labels
from geoseg.model.problem import Problem
from geoseg.model.settings import Settings

# The curves have settled when a window of steps gains less than this share of their own energy, σ × length,
_WINDOW = 5
_GAIN = 4e-4
# and they move less than this many node spacings a step. Curves that only quiver get this many windows.
_MOTION = 0.02
_PATIENCE = 4


class Start(NamedTuple):
    labels: NDArray[np.int32]  # by vertex
    margins: NDArray[np.float64] | None = None  # how far each vertex is from the curves


@dataclass(frozen=True)
class Outcome:
    front: Front
    term: DataTerm
    occupied: NDArray[np.bool_]  # by region, whether it holds any data
    energy: NDArray[np.float64]  # after each step, of which the first lays the starting curves
    converged: bool
    events: dict[str, int]
    repairs: int


def minimise(
    problem: Problem,
    settings: Settings,
    start: Start | None = None,
    on_step: Callable[[int, Evolution], object] | None = None,
) -> Outcome:
    image, damped = problem.image, settings.time_step is None
    start = start or _automatic_start(problem)
    evolution = Evolution(
        front_from_labels(image, *start), image, problem.term, problem.sigma, settings.time_step
    )
    energies, converged = [evolution.energy], False
    seeded_at, energy_when_seeded = 0, np.inf
    if on_step:
        on_step(0, evolution)
    while not converged and len(energies) < settings.max_steps:
        evolution.step()
        energies.append(evolution.energy)
        if on_step:
            on_step(len(energies) - 1, evolution)
        if not _settled(evolution, energies[seeded_at:], damped):
            continue
        # Seeds that came to nothing would only be planted again.
        fruitful = evolution.energy < energy_when_seeded - _GAIN * evolution.sigma * evolution.front.length
        seeded_at, energy_when_seeded = len(energies), evolution.energy
        last = len(energies) == settings.max_steps
        converged = not (damped and fruitful and not last and evolution.seed(problem.scale))
    if damped and energies[-1] > energies[0]:
        # Only detail at the size of single faces does this: the curves cannot hold what the labels could.
        evolution.term = problem.term
        evolution.restart(front_from_labels(image, *start))
        energies[-1] = evolution.energy
    events, repairs = evolution.event_counts(), evolution.repairs
    return Outcome(
        evolution.front, evolution.term, evolution.occupied, np.array(energies), converged, events, repairs
    )


def _automatic_start(problem: Problem) -> Start:
    return Start(start_labels(problem.image, problem.term.prices(), problem.sigma, problem.scale))


def _settled(evolution: Evolution, energies: list[float], damped: bool) -> bool:
    if not len(evolution.front.network.faces):
        return True
    # The user's time step may be so short that a far-off goal is approached by tiny gains.
    strictness = 1.0 if damped else 0.01
    still = evolution.motion < strictness * _MOTION
    steps = _WINDOW * (1 if still else _PATIENCE)
    if len(energies) <= steps:
        return False
    gain = min(energies[:-steps]) - min(energies[-steps:])
    return gain < strictness * _GAIN * steps / _WINDOW * evolution.sigma * evolution.front.length

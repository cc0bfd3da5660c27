"""The loop: start, evolve until the curves have settled, seed, and stop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from geoseg.curves.front import Front
from geoseg.model.canvas import Canvas
from geoseg.model.data_term import DataTerm
from geoseg.model.evolution import Evolution
from geoseg.model.problem import Problem
from geoseg.model.pursuit import has_all_but_stopped, pursue
from geoseg.model.settings import Settings
from geoseg.model.stopping import Watch, negligible_gain
from geoseg.surface.graph import sum_rows
from geoseg.surface.nesting import coarsened

_MOST_CORRECTIONS = 6
_NEARLY_STILL = 0.04  # node spacings a step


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
    rests: tuple[int, ...]  # the steps after which the curves had settled


def _renumbered(start: Start, problem: Problem) -> Start:
    """A user's regions may come in any order. Each takes the value that suits it."""
    prices = problem.term.prices()
    costs = sum_rows(problem.image.totals[0], start.labels, len(prices)) @ prices.T
    return start._replace(labels=linear_sum_assignment(costs)[1].astype(np.int32)[start.labels])


def _keeping_pace(settled: bool, evolution: Evolution, steps: int, rests: tuple[int, ...]) -> bool:
    """Chunks rest when their fit did. Settled curves still creep, and must do so alike across a seam."""
    if steps > max(rests, default=0):
        return settled
    return steps in rests and (settled or evolution.motion < _NEARLY_STILL)


def minimise(
    problem: Problem,
    settings: Settings,
    start: Start | None = None,
    on_step: Callable[[int, Evolution], object] | None = None,
) -> Outcome:
    damped = settings.time_step is None
    canvas = Canvas(problem.image, coarsened(problem.image.surface, problem.longest_edge if damped else 0.0))
    if start and problem.term.fixed and settings.fits_values:
        start = _renumbered(start, problem)
    finest, start = problem.suggesting_level(from_sketch=not start), start or Start(problem.labels)
    evolution = Evolution(canvas.first_front(*start), canvas, problem.term, problem.sigma, settings.time_step)
    keeper, corrections = problem.keeper, _MOST_CORRECTIONS
    energies, converged = [evolution.energy], settings.plain
    watch, energy_when_seeded, promised = Watch(damped), np.inf, np.inf
    rests: list[int] = []
    pace = settings.precedent.rests if settings.precedent else ()
    if on_step:
        on_step(0, evolution)
    while not converged and len(energies) < settings.max_steps:
        evolution.step()
        # Ends on a rim move only in whole steps, so that step must not have gained much either.
        at_rest = damped and (
            has_all_but_stopped(evolution)
            or (pursue(evolution) and energies[-1] - evolution.energy < 2 * negligible_gain(evolution))
        )
        energies.append(evolution.energy)
        if on_step:
            on_step(len(energies) - 1, evolution)
        if _keeping_pace(watch.settled(evolution) or at_rest, evolution, len(energies), pace):
            rests.append(len(energies))
            # Seeds that came to nothing would only be planted again, and the next promise less than the last.
            fruitful = min(promised, energy_when_seeded - evolution.energy) > negligible_gain(evolution)
            may_seed = damped and fruitful and len(energies) < settings.max_steps
            watch, energy_when_seeded = Watch(damped), evolution.energy
            gain = evolution.seed(finest, problem.term.centres) if may_seed else 0.0
            converged, promised = not gain and len(energies) >= max(pace, default=0), gain or np.inf
            if (
                converged
                and keeper
                and corrections
                and (term := keeper.corrected(evolution.term, evolution.areas))
            ):
                evolution.reprice(term)
                converged, corrections = False, corrections - 1
    if damped and energies[-1] > energies[0]:
        # Only detail at the size of single faces does this: the curves cannot hold what the labels could.
        evolution.term = problem.term
        evolution.restart(canvas.first_front(*start))
        energies[-1] = evolution.energy
    events, repairs = evolution.event_counts(), evolution.repairs
    return Outcome(
        evolution.front,
        evolution.term,
        evolution.occupied,
        np.array(energies),
        converged,
        events,
        repairs,
        tuple(rests),
    )

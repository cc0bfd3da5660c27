"""The loop: start, evolve until the curves have settled, seed, and stop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from geoseg.curves.front import Front
from geoseg.solver.canvas import Canvas
from geoseg.solver.counted_area import CountedArea
from geoseg.solver.evolution import Evolution
from geoseg.solver.image import DataTerm, Image
from geoseg.solver.potts import initial_labels
from geoseg.solver.pursuit import has_all_but_stopped, pursue
from geoseg.solver.stopping import Watch, negligible_gain
from geoseg.stats.laws.least_squares import LeastSquares
from geoseg.surface.graph import sum_rows
from geoseg.surface.nesting import coarsened

_MOST_CORRECTIONS, _MOST_REFITS = 6, 15
_SETTLED_CENTRES = 2e-5  # of the contrast, which is the square of about half a percent of the gap
# Single vertices suggest new patches only at scales below this many edges. Otherwise they only cost time.
_FINE_SCALE = 2.0


class Energy(NamedTuple):
    """σ times the length of the curves, plus the data term."""

    image: Image
    term: DataTerm
    sigma: float
    scale: float
    longest_edge: float  # of a mesh on which curves can hold all that the data and the scale let them show

    @property
    def seeding_level(self) -> int:
        """Of the finest cells that may suggest a patch."""
        return int(len(self.image.totals) > 1 and self.scale > _FINE_SCALE * self.image.surface.edge_length)


class Start(NamedTuple):
    labels: NDArray[np.int32]  # by vertex
    margins: NDArray[np.float64] | None = None  # how far each vertex is from the curves
    keeps_numbers: bool = False  # or else each of its regions takes the law that suits it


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
    energy: Energy,
    start: Start | None,
    time_step: float | None,
    max_steps: int,
    counted: CountedArea | None = None,
    on_step: Callable[[int, Evolution], object] | None = None,
) -> Outcome:
    damped, is_given = time_step is None, start is not None
    canvas = Canvas(energy.image, coarsened(energy.image.surface, energy.longest_edge if damped else 0.0))
    start, term = (_matched(start, energy), energy.term) if start else _automatic_start(energy)

    evolution = Evolution(
        canvas.first_front(start.labels, start.margins), canvas, term, energy.sigma, time_step
    )
    corrections = _MOST_CORRECTIONS
    energies, converged = [evolution.energy], not energy.sigma
    watch, energy_when_seeded, promised = Watch(damped), np.inf, np.inf
    if on_step:
        on_step(0, evolution)
    while not converged and len(energies) < max_steps:
        evolution.step()
        # Ends on a rim move only in whole steps, so that step must not have gained much either.
        at_rest = damped and (
            has_all_but_stopped(evolution)
            or (pursue(evolution) and energies[-1] - evolution.energy < 2 * negligible_gain(evolution))
        )
        energies.append(evolution.energy)
        if on_step:
            on_step(len(energies) - 1, evolution)
        if not (watch.settled(evolution) or at_rest):
            continue
        # Seeds that came to nothing would only be planted again, and the next promise less than the last.
        fruitful = min(promised, energy_when_seeded - evolution.energy) > negligible_gain(evolution)
        may_go_on = damped and len(energies) < max_steps
        watch, energy_when_seeded = Watch(damped), evolution.energy
        if isinstance(evolution.term, LeastSquares) and isinstance(term, LeastSquares) and not term.fixed:
            evolution.term = evolution.term.revived(evolution.occupied, term.centres)
        gain = evolution.seed(energy.seeding_level) if may_go_on and fruitful else 0.0
        converged, promised = not gain, gain or np.inf
        if converged and may_go_on and is_given:
            # A user's start can end in a poor local minimum, which the automatic one gets past.
            rival, is_given = minimise(energy, None, None, max_steps), False
            if rival.energy[-1] < evolution.energy - negligible_gain(evolution):
                evolution.term, converged = rival.term, False
                evolution.restart(rival.front)
        if converged and counted and corrections and (corrected := counted.corrected(evolution.areas)):
            evolution.go_on_with(corrected)
            converged, corrections = False, corrections - 1
    if damped and energies[-1] > energies[0]:
        # Only detail at the size of single faces does this: the curves cannot hold what the labels could.
        evolution.term = term
        evolution.restart(canvas.first_front(start.labels, start.margins))
        energies[-1] = evolution.energy
    events, repairs = evolution.event_counts(), evolution.repairs
    return Outcome(
        evolution.front, evolution.term, evolution.occupied, np.array(energies), converged, events, repairs
    )


def _automatic_start(energy: Energy) -> tuple[Start, DataTerm]:
    """Centres that are free take turns with the labels, since curves would need many steps to follow them."""
    cells, term = energy.image.cells(), energy.term
    for _ in range(_MOST_REFITS):
        labels = initial_labels(cells, term.coefficients(), energy.sigma, energy.seeding_level)
        if not isinstance(term, LeastSquares) or term.fixed:
            break
        before, term = term, term.refitted(sum_rows(cells.totals[0], labels, term.n_regions))
        if (
            np.max((term.centres - before.centres) ** 2 @ term.lam.mean(axis=0))
            < _SETTLED_CENTRES * term.contrast()
        ):
            break
    return Start(labels), term


def _matched(start: Start, energy: Energy) -> Start:
    if start.keeps_numbers:
        return start
    coefficients = energy.term.coefficients()
    costs = sum_rows(energy.image.totals[0], start.labels, len(coefficients)) @ coefficients.T
    return start._replace(labels=linear_sum_assignment(costs)[1].astype(np.int32)[start.labels])

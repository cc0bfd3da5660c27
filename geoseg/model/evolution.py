"""One step of the method: move the curves, change their topology, respace them, and refit the regions."""

from collections import Counter
from functools import partial

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.edits import Edits, Event, apply_edits, no_edits
from geoseg.curves.flow import damped_step, plain_step
from geoseg.curves.front import Front
from geoseg.curves.integrals import RegionIntegrals
from geoseg.curves.landing import plan_landings
from geoseg.curves.move import Hindrance, move_nodes
from geoseg.curves.spacing import plan_spacing
from geoseg.curves.texture import Costs
from geoseg.curves.topology import plan_topology
from geoseg.model.canvas import Canvas, front_from_labels
from geoseg.model.data_term import DataTerm, holds_data
from geoseg.model.seeding import plant_seeds

# Node spacing, in lengths of the mesh's edges nearby.
_NODE_SPACING = 1.2
# How far a node may move in a damped step, in node spacings.
_FIRST_REACH = 0.4
_LEAST_REACH = 0.002
_MOST_REACH = 1.2
_STALLS_BEFORE_REPAIR = 3


class Evolution:
    """With a `time_step` this is the paper's scheme. Without, each node takes as long a step as is safe."""

    def __init__(
        self,
        front: Front,
        canvas: Canvas,
        term: DataTerm,
        sigma: float,
        time_step: float | None = None,
    ) -> None:
        self.canvas, self.term, self.sigma = canvas, term, sigma
        self.events: Counter[Event] = Counter()
        self.repairs = 0
        self.motion = np.inf  # of the last step, in node spacings: the root mean square where there are data
        self._time_step = time_step
        self._random = np.random.default_rng(0)
        self._stalls = 0
        self.restart(front)

    def restart(self, front: Front) -> None:
        self.front = front
        self._integrals = RegionIntegrals(front, self.canvas.texture, len(self.term.centres))
        self._reaches, self._last_moves = np.empty(0), np.empty((0, 3))
        self._remember(np.full(len(front.network.faces), -1))

    def step(self) -> None:
        front = self.front
        if not len(front.network.faces):
            self.motion = 0.0
            return
        spacings = _NODE_SPACING * front.surface.edge_lengths_at(front.network.faces)
        if self._time_step is None:
            moves, across = damped_step(front, self._costs, self.sigma, self._reaches * spacings)
        else:
            moves, across = plain_step(front, self._costs, self.sigma, self._time_step)
        hindrance = move_nodes(front, moves)
        self._adapt_reaches(across / spacings[:, None], hindrance.shares)

        events, sources = apply_edits(front, self._plan_edits(moves, hindrance, spacings))
        self.events.update(dict(zip(Event, np.bincount(events).tolist(), strict=False)))
        self._remember(sources)

        self._stalls = self._stalls + 1 if hindrance.stalled else 0
        if self._stalls == _STALLS_BEFORE_REPAIR:
            self._stalls, self.repairs = 0, self.repairs + 1
            self.restart(front_from_labels(front.surface, front.labels.values))

    def seed(self, scale: float, spare_centres: NDArray[np.float64]) -> bool:
        """Open new patches where that lowers the energy. Returns whether there were any."""
        self.term = self.term.revived(self.occupied, spare_centres)
        count = plant_seeds(self.front, self.canvas, self.term.prices(), self.sigma, scale)
        if count:
            self.events[Event.SEED] += count
            nodes = np.arange(len(self.front.network.faces))
            self._remember(np.where(nodes < len(self._reaches), nodes, -1))
        return count > 0

    def event_counts(self) -> dict[str, int]:
        return {event.name.lower(): self.events[event] for event in Event if event != Event.SPACING}

    def _plan_edits(self, moves: NDArray, hindrance: Hindrance, spacings: NDArray) -> Edits:
        front, edits = self.front, no_edits(self.front.network)
        plans = [
            partial(plan_topology, front, self._costs, self.sigma, spacings, hindrance, edits, self._random)
        ]
        if hindrance.grounded.any() or hindrance.snagged.any():
            rest, geometry = moves * (1 - hindrance.shares[:, None]), front.surface.geometry
            plans.append(partial(plan_landings, geometry, front.network, front.nodes, rest, hindrance, edits))
            # In a fixed order, an edit that proves invalid would shut out the one that helps at every step.
            self._random.shuffle(plans)
        for plan in plans:
            plan()
        plan_spacing(front.network, front.nodes, front.pieces, spacings, edits)
        return edits

    def _adapt_reaches(self, moves: NDArray, shares: NDArray) -> None:
        """A node that turns back or is held back reaches less far. One that keeps going reaches further."""
        squares = np.einsum("nx,nx->n", moves, moves)
        checked = (np.einsum("nx,nx->n", moves, self._last_moves) < 0) | (shares < 1)
        factors = np.where(checked, 0.5, np.where(squares > (0.2 * self._reaches) ** 2, 1.4, 1.0))
        self._reaches, self._last_moves = (self._reaches * factors).clip(_LEAST_REACH, _MOST_REACH), moves
        coverage = self.canvas.coverage_at(self.front.network.faces)
        self.motion = float(np.sqrt(np.sum(squares * shares**2 * coverage) / max(coverage.sum(), 1.0)))

    def _remember(self, sources: NDArray[np.int64]) -> None:
        """Bring everything up to date with a network whose nodes had these numbers before, or -1."""
        self._reaches = np.append(self._reaches, _FIRST_REACH)[sources]
        self._last_moves = np.vstack([self._last_moves, np.zeros(3)]).take(sources, axis=0)
        integrals = self._integrals.current()
        self.occupied = holds_data(integrals)
        self.term = self.term.refitted(integrals)
        self._costs = Costs(self.canvas.texture, self.term.prices())
        self.energy = self.sigma * self.front.length + float(np.sum(integrals * self._costs.prices))

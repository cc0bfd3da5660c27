"""One step of the method: move the curves, change their topology, respace them, and refit the regions."""

from collections import Counter
from functools import partial
from typing import NamedTuple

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
from geoseg.solver.canvas import Canvas, front_from_labels
from geoseg.solver.image import DataTerm
from geoseg.solver.seeding import plant_seeds
from geoseg.stats.laws.least_squares import holds_data

# Node spacing, in lengths of the mesh's edges nearby.
_NODE_SPACING = 1.2
# How far a node may move in a damped step, in node spacings.
_FIRST_REACH = 0.4
_LEAST_REACH = 0.002
_MOST_REACH = 1.2
_STALLS_BEFORE_REPAIR = 3


class Memory(NamedTuple):
    """What each node keeps from one step to the next, in node spacings."""

    reaches: NDArray[np.float64]
    last_moves: NDArray[np.float64]

    def of(self, sources: NDArray[np.int64]) -> "Memory":
        """For nodes that had these numbers before, or -1 if they are new."""
        moves = np.vstack([self.last_moves, np.zeros(3)]).take(sources, axis=0)
        return Memory(np.append(self.reaches, _FIRST_REACH)[sources], moves)


class Evolution:
    """With a `time_step` this is the paper's scheme. Without, each node takes as long a step as is safe."""

    _lands = True  # whether curves that reach the rim end there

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
        self.stalls = 0  # steps in a row that found no valid move
        self.restart(front)

    def restart(self, front: Front) -> None:
        self.front = front
        self._integrals = RegionIntegrals(front, self.canvas.texture, self.term.n_regions)
        self.recall(Memory(np.empty(0), np.empty((0, 3))), np.full(len(front.network.faces), -1))

    @property
    def length(self) -> float:
        return self.front.length

    def step(self) -> None:
        self._advance()
        if self.stalls == _STALLS_BEFORE_REPAIR:
            self.stalls, self.repairs = 0, self.repairs + 1
            self.restart(front_from_labels(self.front.surface, self.front.labels.values))

    def seed(self, finest: int) -> float:
        """Open new patches where that lowers the energy. Returns by how much it should."""
        gains = plant_seeds(self.front, self.canvas, self.term.coefficients(), self.sigma, finest)
        if len(gains):
            self.events[Event.SEED] += len(gains)
            nodes = np.arange(len(self.front.network.faces))
            self.recall(self.memory, np.where(nodes < len(self.memory.reaches), nodes, -1))
        return float(gains.sum())

    def go_on_with(self, term: DataTerm) -> None:
        """Go on with another term. Nodes that had come to rest may move again."""
        self.term, reaches = term, np.maximum(self.memory.reaches, _FIRST_REACH)
        self.recall(self.memory._replace(reaches=reaches), np.arange(len(reaches)))

    def recall(self, memory: Memory, sources: NDArray[np.int64]) -> None:
        """Bring everything up to date with a network whose nodes had these numbers in a memory, or -1."""
        self.memory, integrals = memory.of(sources), self._integrals.current()
        self.areas, self.occupied = integrals[:, 0], holds_data(integrals)
        self.term = self.term.refitted(integrals)
        self._costs = Costs(self.canvas.texture, self.term.coefficients())
        self.energy = self.sigma * self.front.length + float(np.sum(integrals * self._costs.coefficients))

    def coverage_at_nodes(self) -> NDArray[np.float32]:
        return self.canvas.coverage_at(self.front.network.faces)

    def event_counts(self) -> dict[str, int]:
        return {event.name.lower(): self.events[event] for event in Event if event != Event.SPACING}

    def _advance(self) -> NDArray[np.int64]:
        """Returns each node's number before the step, or -1."""
        front = self.front
        if not len(front.network.faces):
            self.motion = 0.0
            return np.empty(0, np.int64)
        spacings = _NODE_SPACING * front.surface.edge_lengths_at(front.network.faces)
        if self._time_step is None:
            moves, across = damped_step(front, self._costs, self.sigma, self.memory.reaches * spacings)
        else:
            moves, across = plain_step(front, self._costs, self.sigma, self._time_step)
        hindrance = move_nodes(front, moves)
        self.stalls = self.stalls + 1 if hindrance.stalled else 0
        memory = self._adapt_reaches(across / spacings[:, None], hindrance)
        events, sources = apply_edits(front, self._plan_edits(moves, hindrance, spacings))
        self.events.update(dict(zip(Event, np.bincount(events).tolist(), strict=False)))
        self.recall(memory, sources)
        return sources

    def _no_edits(self) -> Edits:
        return no_edits(self.front.network)

    def _plan_edits(self, moves: NDArray, hindrance: Hindrance, spacings: NDArray) -> Edits:
        front, edits = self.front, self._no_edits()
        plans = [
            partial(plan_topology, front, self._costs, self.sigma, spacings, hindrance, edits, self._random)
        ]
        if self._lands and (hindrance.grounded.any() or hindrance.snagged.any()):
            rest, geometry = moves * (1 - hindrance.shares[:, None]), front.surface.geometry
            plans.append(partial(plan_landings, geometry, front.network, front.nodes, rest, hindrance, edits))
            # In a fixed order, an edit that proves invalid would shut out the one that helps at every step.
            self._random.shuffle(plans)
        for plan in plans:
            plan()
        plan_spacing(front.network, front.nodes, front.pieces, spacings, edits)
        return edits

    def _adapt_reaches(self, moves: NDArray, hindrance: Hindrance) -> Memory:
        """A node that turns back or is held back reaches less far. One that keeps going reaches further."""
        squares, (reaches, last_moves) = np.einsum("nx,nx->n", moves, moves), self.memory
        checked = (np.einsum("nx,nx->n", moves, last_moves) < 0) | (hindrance.shares < 1)
        factors = np.where(checked, 0.5, np.where(squares > (0.2 * reaches) ** 2, 1.4, 1.0))
        self.motion = float(np.sqrt(self._mean(squares * hindrance.shares**2)))
        return Memory((reaches * factors).clip(_LEAST_REACH, _MOST_REACH), moves)

    def _mean(self, by_node: NDArray) -> float:
        """Over the nodes where there are data."""
        coverage = self.coverage_at_nodes()
        return float(np.sum(by_node * coverage) / max(coverage.sum(), 1.0))

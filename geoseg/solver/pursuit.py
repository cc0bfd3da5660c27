"""Further steps for the few curves that still move, while the rest are left alone."""

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.edits import Edits
from geoseg.curves.excerpt import FREE, Excerpt, faces_near
from geoseg.curves.front import InvalidCurves
from geoseg.curves.move import Hindrance
from geoseg.solver.evolution import Evolution, Memory
from geoseg.solver.stopping import WINDOW, Watch

# Cutting out an excerpt and putting it back costs about one step, which a small network does not repay.
_FEWEST_NODES = 5000
_MOST_MOVING = 0.2  # of the nodes
_MOST_NEAR = 0.5
# In node spacings a step. A fast node gets more room, which is counted in faces.
_MOVING, _FAST = 0.015, 0.15
_ROOM, _ROOM_IF_FAST = 5, 20
# An excerpt gets about the work of three whole steps. By then a smaller one will do.
_WHOLE_STEPS, _FEWEST_STEPS, _MOST_STEPS = 3, WINDOW + 1, 25
_ANCHORED_REACH = 1e-9


def has_all_but_stopped(whole: Evolution) -> bool:
    """Among many nodes some always stir. They change no result once the typical node is not moving."""
    return len(whole.memory.reaches) >= _FEWEST_NODES and not whole.stalls and whole.motion < _MOVING


def pursue(whole: Evolution) -> bool:
    """If most curves have settled, evolve the others for a while. Returns whether they had settled too."""
    front, speeds = whole.front, np.linalg.norm(whole.memory.last_moves, axis=1)
    # New nodes have not moved yet. Those in gaps would go on straightening for long, and change no area.
    moving = np.flatnonzero(((speeds > _MOVING) | (speeds == 0)) & (whole.coverage_at_nodes() > 0))
    if len(speeds) < _FEWEST_NODES or not 0 < len(moving) <= _MOST_MOVING * len(speeds):
        return False
    room = np.where(speeds[moving] > _FAST, _ROOM_IF_FAST, _ROOM)
    near = faces_near(front.surface, front.network.faces[moving], room)
    if (share := near[front.network.faces].mean()) > _MOST_NEAR:
        return False
    most_steps = np.clip(_WHOLE_STEPS / share, _FEWEST_STEPS, _MOST_STEPS)
    try:
        excerpt = Excerpt(front, near)
    except InvalidCurves:  # The next step moves these curves with all the others.
        return False
    part, watch, steps, settled = _Part(whole, excerpt), Watch(damped=True), 0, False
    while not settled and steps < most_steps and not part.stalls:
        part.step()
        steps, settled = steps + 1, watch.settled(part)
    sources = excerpt.put_back(part.anchors)
    if sources is None:
        return False
    whole.events.update(part.events)
    whole.recall(Memory._make(map(np.concatenate, zip(whole.memory, part.memory, strict=True))), sources)
    # Curves that settle only later may just have run out of room.
    return settled and steps <= WINDOW + 1


class _Part(Evolution):
    """The evolution of an excerpt, with the regions' values fixed and its progress judged as the whole's."""

    _lands = False

    def __init__(self, whole: Evolution, excerpt: Excerpt) -> None:
        self._whole_length, self._whole_coverage = whole.length, whole.coverage_at_nodes().sum()
        canvas = whole.canvas.within(excerpt.faces, excerpt.front.surface)
        super().__init__(excerpt.front, canvas, whole.term.frozen(), whole.sigma)
        self.anchors, self.memory = excerpt.anchors, whole.memory.of(excerpt.sources)

    @property
    def length(self) -> float:
        return self._whole_length

    def step(self) -> None:
        self.memory.reaches[self.anchors != FREE] = _ANCHORED_REACH
        sources = self._advance()
        self.anchors = np.append(self.anchors, FREE)[sources]

    def _adapt_reaches(self, moves: NDArray, hindrance: Hindrance) -> Memory:
        """A node that runs out of room stays ready to go on."""
        cramped, memory = hindrance.grounded.copy(), super()._adapt_reaches(moves, hindrance)
        cramped[self.front.network.origins.reshape(-1, 2)[hindrance.snagged]] = True
        return memory._replace(reaches=np.where(cramped, self.memory.reaches, memory.reaches))

    def _mean(self, by_node: NDArray) -> float:
        return float(np.sum(by_node * self.coverage_at_nodes()) / max(self._whole_coverage, 1.0))

    def _no_edits(self) -> Edits:
        edits = super()._no_edits()
        edits.holders[self.anchors != FREE] = len(edits.events)  # as if by an edit that is never made
        return edits

"""What a callback is shown after each step."""

import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.contours import contours_of
from geoseg.curves.front import Front
from geoseg.earth.body import Body
from geoseg.solver.evolution import Evolution


class Step:
    """The state of the evolution after one step. It stays valid when the evolution goes on.

    Attributes:
        number: Step 0 lays the starting curves.
        energy: The energy that the curves minimise.
        events: How often each change of topology has happened so far.

    Example:
        >>> import geoseg
        >>> ball = geoseg.icosphere(3)
        >>> steps = []
        >>> seg = geoseg.segment_mesh(ball, ball.vertices[:, 2] > 0.5, callback=steps.append)
        >>> steps[0].number, len(steps[-1].contours)
        (0, 1)
    """

    def __init__(self, number: int, evolution: Evolution, body: Body | None) -> None:
        self.number = number
        self.energy = evolution.energy
        self.events = evolution.event_counts()
        self._front, self._body = copy.copy(evolution.front), body

    @cached_property
    def contours(self) -> list[NDArray[np.float64]]:
        """The points of each contour: longitude and latitude on the globe, and otherwise x, y and z."""
        points, offsets, _ = contours_of(self._front)
        if self._body:
            points = np.column_stack(self._body.to_lonlat(points))
        return np.split(points, offsets[1:])[:-1]

    def __repr__(self) -> str:
        return f"<geoseg.Step {self.number}: energy {self.energy:.6g}>"


def front_of(step: Step) -> Front:
    return step._front

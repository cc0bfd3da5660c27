"""The contours of an evolution as lines on the map, for an animation."""

from collections.abc import Sequence

import numpy as np
import shapely

from geoseg.api.step import Step, front_of
from geoseg.curves.contours import contours_of
from geoseg.earth.body import Body
from geoseg.earth.polygons.lines import flatten, join
from geoseg.view.maps.animation import shown_steps


def map_frames(steps: Sequence[Step], body: Body) -> list[list[shapely.Geometry]]:
    frames = []
    for index in shown_steps(len(steps)):
        points, offsets, _ = contours_of(front_of(steps[index]), great_circles=True)
        starts = np.delete(np.arange(len(points)), offsets[1:] - 1)
        frames.append(list(join(flatten(points[np.add.outer(starts, [0, 1])], body)[0])[0]))
    return frames

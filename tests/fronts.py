"""Small set-ups of the engine that several tests share."""

import functools

import numpy as np

from geoseg.curves.partition import Partition
from geoseg.solver.canvas import Canvas
from geoseg.solver.evolution import Evolution
from geoseg.solver.image import Image
from geoseg.stats.laws.least_squares import LeastSquares
from geoseg.stats.whitening import Scaling
from geoseg.surface.icosphere import icosphere
from geoseg.surface.nesting import unsplit
from geoseg.surface.surface import Surface


@functools.cache
def sphere(level):
    mesh = icosphere(level)
    return Surface(mesh.vertices, mesh.faces)


def polar(points):
    """The angle from the north pole, and the longitude in radians."""
    x, y, z = points.T
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def evolution_of(
    surface, labels, margins=None, *, values=None, centres=None, sigma=1.0, time_step=None, coarser=0
):
    """Curves round some labels. Without values they move by their curvature alone."""
    count = len(surface.vertices)
    values = np.zeros(count) if values is None else values
    centres = np.zeros(labels.max() + 1) if centres is None else np.asarray(centres, float)
    image = Image.of_moments(surface, np.ones(count), values[:, None])
    term = LeastSquares(
        Scaling.of(values[None]),
        centres[:, None],
        np.ones((len(centres), 1)),
        np.zeros(len(centres)),
        fixed=True,
    )
    canvas = Canvas(image, unsplit(surface, coarser))
    return Evolution(canvas.first_front(labels.astype(np.int32), margins), canvas, term, sigma, time_step)


def advance(evolution, steps):
    for _ in range(steps):
        evolution.step()
    return evolution


def region_area(front, region):
    partition = Partition(front)
    areas = partition.integrate(np.ones((len(front.surface.vertices), 1), np.float32))[:, 0]
    return areas[partition.patch_regions == region].sum()


def order_of(spacings, errors):
    return np.polyfit(np.log(spacings), np.log(np.abs(errors)), 1)[0]

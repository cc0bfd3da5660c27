"""Moving a point over the surface from face to face, so that it can never jump to another sheet."""

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel
from geoseg.compiled.prefetch import ahead
from geoseg.compiled.threads import in_parts
from geoseg.curves.network import inside, on_edge
from geoseg.surface.surface import Geometry, fetch_faces, hat_gradients
from geoseg.surface.vectors import Vector, cross, dot, minus, norm, plus, row, store, times, unit

# Only a point that circles a vertex, or a step of absurd length, crosses more.
_MOST_FACES = 500


def walk(
    geometry: Geometry, faces: NDArray, weights: NDArray, steps: NDArray
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.bool_]]:
    """Where points end after their steps, as faces and weights, and which of them the rim has stopped."""
    faces, weights, stopped = faces.copy(), weights.copy(), np.zeros(len(faces), np.bool_)
    steps = np.ascontiguousarray(steps)
    in_parts(
        len(faces), lambda part: _walk_all(geometry, faces[part], weights[part], steps[part], stopped[part])
    )
    return faces, weights, stopped


@helper
def walk_straight(geometry: Geometry, face: int, weights: Vector, step: Vector) -> tuple[int, Vector, bool]:
    """Follow the straightest line that starts along a step, for the step's length."""
    first, second, third, normal = hat_gradients(geometry.vertices, geometry.faces, face)
    step = times(unit(minus(step, times(normal, dot(step, normal)))), norm(step))
    for _ in range(_MOST_FACES):
        rates = dot(first, step), dot(second, step), dot(third, step)
        share, vanishing = 1.0, -1
        for corner in range(3):
            if weights[corner] + share * rates[corner] < 0.0:
                share, vanishing = -weights[corner] / rates[corner], corner
        weights = plus(weights, times(rates, share))
        if vanishing < 0:
            break
        corner = (vanishing + 1) % 3
        along, twin = weights[(corner + 1) % 3], geometry.twins[3 * face + corner]
        if twin < 0:
            return face, on_edge(corner, along), True
        start, end = geometry.faces[face, corner], geometry.faces[face, (corner + 1) % 3]
        hinge = unit(minus(row(geometry.vertices, end), row(geometry.vertices, start)))
        lengthwise, across = dot(step, hinge), dot(step, cross(normal, hinge))
        face, weights = twin // 3, on_edge(twin % 3, 1.0 - along)
        first, second, third, normal = hat_gradients(geometry.vertices, geometry.faces, face)
        step = times(plus(times(hinge, lengthwise), times(cross(normal, hinge), across)), 1.0 - share)
    return face, inside(weights), False


@kernel
def _walk_all(geometry: Geometry, faces: NDArray, weights: NDArray, steps: NDArray, stopped: NDArray) -> None:
    for point in range(len(faces)):
        fetch_faces(geometry, ahead(faces, point, 6), ahead(faces, point, 12))
        step = row(steps, point)
        if dot(step, step) > 0.0:
            faces[point], end, stopped[point] = walk_straight(
                geometry, faces[point], row(weights, point), step
            )
            store(weights, point, end)

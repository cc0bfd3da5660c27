"""Vectors in space as tuples, which kernels keep in registers."""

import math

from numpy.typing import NDArray

from geoseg.compiled.kernel import helper

Vector = tuple[float, float, float]


@helper
def row(array: NDArray, index: int) -> Vector:
    return array[index, 0], array[index, 1], array[index, 2]


@helper
def store(array: NDArray, index: int, vector: Vector) -> None:
    array[index, 0], array[index, 1], array[index, 2] = vector


@helper
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@helper
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@helper
def times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@helper
def unit(a: Vector) -> Vector:
    """The direction of a vector. Zero stays zero."""
    length = norm(a)
    return times(a, 1.0 / length if length > 0.0 else 0.0)


@helper
def blend(a: Vector, b: Vector, c: Vector, weights: Vector) -> Vector:
    return plus(plus(times(a, weights[0]), times(b, weights[1])), times(c, weights[2]))

"""Surfaces with known geometry. Each function returns (vertices, faces), oriented outwards or upwards."""

import numpy as np


def grid_faces(index):
    """Two triangles for each square of a table of vertex numbers, anticlockwise with axis 0 as x."""
    a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3).astype(np.int32)


def _points(x, y, z):
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1).reshape(-1, 3).astype(float)


def _turn(count):
    return np.linspace(0, 2 * np.pi, count, endpoint=False)


def torus(major=1.0, minor=0.4, around=96, across=40):
    """A ring round the z axis, of area 4π² · major · minor."""
    u, v = _turn(around)[:, None], _turn(across)
    reach = major + minor * np.cos(v)
    index = np.pad(np.arange(around * across).reshape(around, across), (0, 1), mode="wrap")
    return _points(reach * np.cos(u), reach * np.sin(u), minor * np.sin(v)), grid_faces(index)


def sheet(n=40, jitter=0.0, hole=0.0, seed=0):
    """The unit square in z = 0, with n squares a side.

    `jitter` from 0 to 1 moves the inner vertices, making triangles uneven and obtuse but never folded.
    `hole` is the radius of a ragged hole at the centre.
    """
    ticks = np.linspace(0, 1, n + 1)
    vertices = _points(ticks[:, None], ticks, 0)
    index = np.arange(len(vertices)).reshape(n + 1, n + 1)
    faces = grid_faces(index)
    if hole:
        faces = faces[np.linalg.norm(vertices[faces].mean(axis=1)[:, :2] - 0.5, axis=1) > hole]
    inner = index[1:-1, 1:-1].ravel()
    angle = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(inner))
    # A triangle's least height is 0.707 of a square's side, so moves of 0.33 cannot fold it.
    vertices[inner] += 0.33 * jitter / n * _points(np.cos(angle), np.sin(angle), 0)
    used, faces = np.unique(faces, return_inverse=True)
    return vertices[used], faces.reshape(-1, 3).astype(np.int32)


def cylinder(radius=1.0, height=2.0, around=96, along=30):
    """A tube round the z axis, centred on the origin and open at both ends."""
    u, z = _turn(around)[:, None], np.linspace(-height / 2, height / 2, along + 1)
    index = np.pad(np.arange(around * (along + 1)).reshape(around, -1), ((0, 1), (0, 0)), mode="wrap")
    return _points(radius * np.cos(u), radius * np.sin(u), z), grid_faces(index)


def ellipsoid(thickness=0.02, n=6000):
    """A closed surface of n vertices with half-axes 1, 1 and `thickness`: two sheets that nearly touch."""
    from scipy.spatial import ConvexHull

    z = 1 - (2 * np.arange(n) + 1) / n
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(n)
    vertices = _points(np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z)
    faces = ConvexHull(vertices).simplices.astype(np.int32)
    inward = np.linalg.det(vertices[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return vertices * [1, 1, thickness], faces


def moebius(around=60, across=6, width=0.6):
    """A band of radius 1 with half a twist, which cannot be oriented."""
    u, v = _turn(around)[:, None], np.linspace(-width / 2, width / 2, across + 1)
    reach = 1 + v * np.cos(u / 2)
    index = np.arange(around * (across + 1)).reshape(around, -1)
    vertices = _points(reach * np.cos(u), reach * np.sin(u), v * np.sin(u / 2))
    return vertices, grid_faces(np.vstack([index, index[0, ::-1]]))

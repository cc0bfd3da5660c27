"""Surfaces for the recipes, and ways to place things on them and to measure over them."""

from pathlib import Path

import numpy as np

import geoseg


def bunny(path: Path | None) -> geoseg.Mesh:
    """The bunny, or a lumpy ball in its place. It faces +z, is centred, and has the unit sphere's area."""
    if path:
        mesh = geoseg.open_mesh(path)
    else:
        ball = geoseg.icosphere(5)
        x, y, z = ball.vertices.T
        lumps = 1 + 0.08 * np.sin(4 * x + 1) * np.cos(3 * y) + 0.05 * np.sin(5 * z)
        mesh = geoseg.Mesh(ball.vertices * lumps[:, None] * [1.15, 0.9, 0.85], ball.faces)
    areas = face_areas(mesh)
    centre = np.average(face_centres(mesh), axis=0, weights=areas)
    return geoseg.Mesh((mesh.vertices - centre) * np.sqrt(4 * np.pi / areas.sum()), mesh.faces)


def grid_faces(index: np.ndarray) -> np.ndarray:
    """Two triangles for each square of a table of vertex numbers."""
    a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)


def in_front(mesh: geoseg.Mesh, x: float, y: float) -> np.ndarray:
    """The point of the surface that is seen at (x, y) from +z."""
    centres = face_centres(mesh)
    near = centres[np.argsort(np.hypot(centres[:, 0] - x, centres[:, 1] - y))[:24]]
    return near[np.argmax(near[:, 2] > near[:, 2].max() - 0.1)]


def within(mesh: geoseg.Mesh, centre: np.ndarray, radius: float) -> np.ndarray:
    """Which faces lie in a ball."""
    return np.linalg.norm(face_centres(mesh) - centre, axis=1) < radius


def face_centres(mesh: geoseg.Mesh) -> np.ndarray:
    return mesh.vertices[mesh.faces].mean(axis=1)


def face_areas(mesh: geoseg.Mesh) -> np.ndarray:
    a, b, c = np.moveaxis(mesh.vertices[mesh.faces], 1, 0)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2


def mean_over(mesh: geoseg.Mesh, by_face: np.ndarray) -> float:
    return float(np.average(by_face, weights=face_areas(mesh)))


def mismatch(mesh: geoseg.Mesh, labels: np.ndarray, truth: np.ndarray) -> float:
    """The area in the wrong region, over that of the painted shapes. The last region is their background."""
    return round(mean_over(mesh, labels != truth) / mean_over(mesh, truth < truth.max()), 4)


def count_junctions(contours: list[np.ndarray]) -> int:
    """The points at which three contours end."""
    ends = np.concatenate([contour[[0, -1]] for contour in contours])
    return int(np.sum(np.unique(ends, axis=0, return_counts=True)[1] == 3))

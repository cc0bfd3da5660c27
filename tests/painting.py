"""Known regions on a mesh, and how far a result is from them."""

import numpy as np


def face_centres(mesh):
    return mesh.vertices[mesh.faces].mean(axis=1)


def face_areas(mesh):
    a, b, c = np.moveaxis(mesh.vertices[mesh.faces], 1, 0)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2


def three_regions(points):
    """Three wavy sectors round the z axis through the middle of the points, numbered from 0."""
    x, y, z = ((points - (points.min(axis=0) + points.max(axis=0)) / 2) / np.ptp(points, axis=0).max()).T
    return ((np.arctan2(y, x) + 0.3 * np.sin(9 * np.hypot(x, y)) + z) // (2 * np.pi / 3) % 3).astype(int)


def noisy(values, noise, seed=0):
    return values + np.random.default_rng(seed).normal(0, noise, np.shape(values))


def wrong_share(mesh, labels, truth):
    return np.average(labels != truth, weights=face_areas(mesh))

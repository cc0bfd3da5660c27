"""The fast step against the paper's linear system, written out densely."""

from itertools import pairwise

import numpy as np
import pytest

from geoseg.curves.contours import contours_of
from geoseg.curves.flow import plain_step
from geoseg.curves.texture import Costs
from geoseg.curves.walk import walk
from geoseg.surface.surface import Surface
from tests import shapes
from tests.fronts import advance, evolution_of, sphere


def curves_of(front):
    """Each curve as its nodes, with its left and right regions. A closed one repeats its first node."""
    points, offsets, sides = contours_of(front)
    numbers = {position.tobytes(): node for node, position in enumerate(front.nodes.positions)}
    for line, side in zip(np.split(points, offsets[1:-1]), sides, strict=True):
        nodes = [numbers[point.tobytes()] for point in line if point.tobytes() in numbers]
        yield nodes, front.network.regions[side], front.network.regions[side ^ 1]


def dense_step(front, values, centres, sigma, tau):
    """Unknowns: a curvature for each node of each curve, and a vector in space for each node."""
    positions, normals = front.nodes.positions, front.nodes.normals
    at_nodes = np.sum(front.network.weights * values[front.surface.faces[front.network.faces]], axis=1)
    size = 3 * len(positions)
    stiffness, masses, couplings, loads = np.zeros((len(positions),) * 2), [], [], []
    for nodes, left, right in curves_of(front):
        closed = nodes[0] == nodes[-1] and front.nodes.degrees[nodes[0]] == 2
        for pair in pairwise(nodes):
            stiffness[np.ix_(pair, pair)] += np.array([[1, -1], [-1, 1]]) / np.linalg.norm(
                np.subtract(*positions[list(pair)])
            )
        padded = [nodes[-2], *nodes] if closed else [nodes[0], *nodes, nodes[-1]]
        for before, node, after in zip(padded, padded[1:], padded[2:], strict=False):
            mass = np.linalg.norm(positions[[before, after]] - positions[node], axis=1).sum() / 2
            tangent = positions[after] - positions[before]
            coupling = np.zeros(size)
            coupling[3 * node : 3 * node + 3] = mass * np.cross(
                tangent / np.linalg.norm(tangent), normals[node]
            )
            masses.append(mass)
            couplings.append(coupling)
            loads.append(
                mass * ((at_nodes[node] - centres[right]) ** 2 - (at_nodes[node] - centres[left]) ** 2)
            )
    projection = np.eye(size)
    for node, normal in enumerate(normals):
        projection[3 * node : 3 * node + 3, 3 * node : 3 * node + 3] -= np.outer(normal, normal)
    stiffness, couplings = np.kron(stiffness, np.eye(3)), np.array(couplings) @ projection
    matrix = np.block(
        [[-sigma * tau * np.diag(masses), couplings], [couplings.T, projection @ stiffness @ projection]]
    )
    right_side = np.concatenate([tau * np.array(loads), -projection @ stiffness @ positions.ravel()])
    return np.linalg.lstsq(matrix, right_side, rcond=1e-13)[0][len(masses) :].reshape(-1, 3)


@pytest.fixture(params=["sphere", "torus"])
def setting(request):
    surface = sphere(3) if request.param == "sphere" else Surface(*shapes.torus(around=48, across=20))
    x, y, z = surface.vertices.T
    labels = np.where(np.linalg.norm(surface.vertices - surface.vertices[x.argmax()], axis=1) < 0.35, 2, 0)
    labels[x < -0.7] = 1 + (y + 0.3 * z > 0)[x < -0.7]
    values, centres = np.sin(3 * x + y).astype(np.float32), [-0.5, 0.1, 0.7]
    evolution = evolution_of(surface, labels, values=values, centres=centres, sigma=0.3, time_step=0.004)
    return advance(evolution, 3), values, centres


def test_the_fast_step_solves_the_papers_system(setting):
    evolution, values, centres = setting
    front = evolution.front
    assert (front.nodes.degrees == 3).any()
    fast = plain_step(front, Costs(evolution.canvas.texture, evolution.term.coefficients()), 0.3, 0.004).moves
    expected = dense_step(front, values, centres, 0.3, 0.004)
    assert np.abs(expected).max() > 1e-3
    np.testing.assert_allclose(fast, expected, atol=1e-8)


def test_with_a_time_step_the_evolution_takes_that_very_step(setting):
    evolution, values, centres = setting
    front = evolution.front
    moves = dense_step(front, values, centres, 0.3, 0.004)
    _, expected, _ = walk(front.surface.geometry, front.network.faces, front.network.weights, moves)
    evolution.step()
    # Respacing may drop or add a few nodes.
    distances = np.abs(front.network.weights[:, None] - expected).max(axis=2).min(axis=1)
    assert np.mean(distances < 1e-6) > 0.95

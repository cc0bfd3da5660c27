"""A front refuses each kind of invalid network, and is unharmed by the refusal."""

import numpy as np
import pytest

from geoseg.curves.network import Network, describe_nodes, joined
from geoseg.curves.partition import Partition
from geoseg.curves.pieces import lay_segments
from geoseg.curves.validity import find_contacts
from tests.fronts import advance, evolution_of, polar, sphere
from tests.validity import assert_valid


def cap(centre, radius, region=1, level=4):
    depth = radius - np.arccos((sphere(level).vertices @ (centre / np.linalg.norm(centre))).clip(-1, 1))
    return evolution_of(sphere(level), region * (depth > 0), np.abs(depth)).front


def crossing(front):
    return joined(front.network, cap([1, 0, 1], 0.5).network)


def contradicting(front):
    """A loop inside region 1 that takes its surroundings for region 0."""
    return joined(front.network, cap([0, 0, 1], 0.2, region=2).network)


def inside_out(front):
    return front.network._replace(regions=1 - front.network.regions)


def broken(front):
    return front.network._replace(origins=front.network.origins[2:], regions=front.network.regions[2:])


def mislabelled(front):
    regions = front.network.regions.copy()
    regions[np.flatnonzero(regions)[5]] = 2
    return front.network._replace(regions=regions)


def hidden(front):
    face = np.argmin(front.surface.vertices[front.surface.faces[:, 0], 2])
    weights = np.full((3, 3), 0.2) + 0.4 * np.eye(3)
    return joined(
        front.network, Network(np.full(3, face), weights, np.array([0, 1, 1, 2, 2, 0]), np.tile([1, 0], 3))
    )


@pytest.mark.parametrize("spoil", [crossing, contradicting, inside_out, broken, mislabelled, hidden])
def test_an_invalid_network_is_refused(spoil):
    front = cap([0, 0, 1], 0.7)
    network, labels = front.network, front.labels.values.copy()
    assert front.propose(spoil(front)) is not None
    assert front.network is network
    assert np.array_equal(front.labels.values, labels)
    assert front.propose(network) is None


@pytest.mark.parametrize("apart", [1e-15, 1e-12])
def test_curves_that_meet_in_a_point_but_for_rounding_are_in_collision(apart):
    """Two wedges in one face, tip to tip."""
    tip, gap = np.array([0.4, 0.3, 0.3]), apart * np.array([-2, 1, 1])
    ends = np.array([[0.8, 0.15, 0.05], [0.8, 0.05, 0.15], [0.1, 0.55, 0.35], [0.1, 0.35, 0.55]])
    weights, origins = np.vstack([tip, tip + gap, ends]), np.array([0, 2, 0, 3, 1, 4, 1, 5])
    network = Network(np.zeros(6, np.int64), weights, origins, np.tile([0, 1], 4))
    geometry, faults = sphere(4).geometry, np.zeros(4, np.uint8)
    pieces = lay_segments(geometry, network, describe_nodes(geometry, network), faults)
    assert len(find_contacts(network, pieces, np.zeros(1, np.int32), faults).collisions) == 4


def test_a_junction_whose_curves_have_changed_order_is_refused():
    turn = polar(sphere(5).vertices)[1]
    front = advance(evolution_of(sphere(5), ((turn + 0.1) / (2 * np.pi) % 1 * 3).astype(int)), 3).front
    junction = np.flatnonzero(front.nodes.degrees == 3)[0]
    first, second = front.network.origins[front.nodes.stars[junction, :2] ^ 1]
    faces, weights = front.network.faces.copy(), front.network.weights.copy()
    faces[[first, second]], weights[[first, second]] = faces[[second, first]], weights[[second, first]]
    objection = front.propose(front.network._replace(faces=faces, weights=weights))
    assert objection.faults[front.nodes.stars[junction] >> 1].all()


@pytest.mark.parametrize("seed", range(3))
def test_any_labels_trace_to_a_valid_network(seed):
    labels = np.random.default_rng(seed).integers(5, size=len(sphere(3).vertices))
    front = evolution_of(sphere(3), labels).front
    assert_valid(front)
    assert np.array_equal(front.labels.values, labels)


def test_exact_integrals_agree_with_sampling_the_patches():
    random, surface = np.random.default_rng(0), sphere(2)
    front = advance(
        evolution_of(surface, random.integers(4, size=len(surface.vertices)), time_step=1e-3), 2
    ).front
    partition, density = Partition(front), random.uniform(1, 2, len(surface.vertices)).astype(np.float32)
    faces = np.repeat(np.arange(len(surface.faces)), 3000)
    depth, across = np.sqrt((np.arange(3000) + 0.5) / 3000), np.arange(3000) * 0.6180339887 % 1
    weights = np.tile(
        np.column_stack([1 - depth, depth * across, depth * (1 - across)]), (len(surface.faces), 1)
    )
    amounts = np.sum(weights * density[surface.faces[faces]], axis=1) * surface.face_areas[faces] / 3000
    sampled = np.bincount(partition.patch_at(faces, weights), amounts)
    np.testing.assert_allclose(partition.integrate(density[:, None])[:, 0], sampled, atol=1e-3)

"""Curves on a mesh that is coarser than the image."""

import numpy as np
import pytest

from geoseg.curves.front import Front
from geoseg.curves.integrals import RegionIntegrals
from geoseg.curves.network import Network
from geoseg.curves.texture import texture_on
from geoseg.solver.canvas import front_from_labels
from geoseg.surface.nesting import coarsened, lattice_weights, unsplit
from geoseg.surface.subdivide import subdivide
from geoseg.surface.surface import Surface
from tests.fronts import advance, evolution_of, polar, sphere
from tests.validity import assert_valid


def flat_split(surface, times):
    vertices, faces = surface.vertices, surface.faces
    for _ in range(times):
        vertices, faces = subdivide(vertices, faces)
    return Surface(vertices, faces, times)


@pytest.mark.parametrize("times", [1, 2, 3])
def test_unsplitting_finds_the_mesh_and_the_place_of_every_fine_vertex(times):
    coarse = sphere(1)
    fine = flat_split(coarse, times)
    nesting = unsplit(fine, times)
    np.testing.assert_array_equal(nesting.surface.faces, coarse.faces)
    np.testing.assert_array_equal(fine.vertices[nesting.vertices], coarse.vertices)
    expected = lattice_weights(nesting.splits) @ coarse.vertices[coarse.faces]
    np.testing.assert_allclose(fine.vertices[nesting.lattice], expected, atol=1e-14)
    gaps = np.linalg.norm(fine.vertices - coarse.vertices[nesting.owners], axis=1)
    assert gaps.max() < 0.65 * coarse.edge_length


def test_a_mesh_is_coarsened_only_as_far_as_it_was_split_and_stays_large():
    fine = Surface(sphere(7).vertices, sphere(7).faces, times_split=7)
    assert [coarsened(fine, edges * fine.edge_length).splits for edges in (1.9, 2.1, 4.1, 99)] == [1, 2, 4, 4]
    assert coarsened(sphere(7), 99).surface is sphere(7)


def cut_at_the_fine_edges(front, fine, times):
    """The same curves on the fine mesh. Each piece gives two nodes, a hair inside its face."""
    pieces, network = front.pieces, front.network
    points = np.stack([pieces.starts, pieces.stops], axis=1)
    points = np.einsum("ek,pkc->pec", [[1 - 1e-4, 1e-4], [1e-4, 1 - 1e-4]], points).reshape(-1, 3)
    faces = np.append(network.faces, np.repeat(pieces.faces, 2))
    weights = np.vstack([network.weights, points])
    places = np.einsum("nc,ncx->nx", weights, front.surface.vertices[front.surface.faces[faces]])
    children = 4**times * faces[:, None] + np.arange(4**times)
    within = np.linalg.solve(fine.vertices[fine.faces[children]].swapaxes(2, 3), places[:, None, :, None])
    chosen = np.arange(len(faces)), within[..., 0].min(axis=2).argmax(axis=1)
    origins, regions = [], []
    for segment, (tail, head) in enumerate(network.origins.reshape(-1, 2)):
        inner = len(network.faces) + np.arange(*2 * pieces.offsets[segment : segment + 2])[1:-1]
        origins += np.repeat([tail, *inner, head], 2)[1:-1].tolist()
        regions += network.regions[2 * segment : 2 * segment + 2].tolist() * (len(inner) + 1)
    used, origins = np.unique(origins, return_inverse=True)
    return Network(children[chosen][used], within[chosen][used, :, 0], origins, np.array(regions))


@pytest.mark.parametrize("times", [1, 2, 3])
def test_integrals_of_a_rough_texture_equal_those_on_the_fine_mesh(times):
    fine = flat_split(sphere(2), times)
    nesting, random = unsplit(fine, times), np.random.default_rng(times)
    x, y, z = nesting.surface.vertices.T
    labels = np.where(z > 0.3, 1 + (x + 0.2 * y > 0.1), 0).astype(np.int32)
    front = front_from_labels(nesting.surface, labels, random.uniform(0.2, 1, len(labels)))
    densities = random.uniform(-1, 3, (len(fine.vertices), 2)).astype(np.float32)
    reference = Front(fine, cut_at_the_fine_edges(front, fine, times), labels[nesting.owners])
    expected = RegionIntegrals(reference, texture_on(unsplit(fine, 0), densities), 3).current()
    found = RegionIntegrals(front, texture_on(nesting, densities), 3).current()
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("coarser", [1, 2])
def test_curves_find_an_edge_to_a_fraction_of_the_fine_mesh(coarser):
    surface = sphere(6)
    angles = polar(surface.vertices)[0]
    values = np.clip((0.7 - angles) / surface.edge_length, -1, 1)
    options = {"values": values, "centres": [-1, 1], "sigma": 1e-3, "coarser": coarser}
    front = advance(evolution_of(surface, angles < 0.6, **options), 25).front
    assert_valid(front)
    assert len(front.surface.faces) * 4**coarser == len(surface.faces)
    assert np.abs(polar(front.nodes.positions)[0] - 0.7).max() < 0.1 * surface.edge_length

import numpy as np
import pytest

from geoseg.surface.icosphere import icosphere
from geoseg.surface.locate import FaceTree
from geoseg.surface.nesting import unsplit
from geoseg.surface.surface import Surface


def whole_tree(level):
    tree = FaceTree()
    for _ in range(level):
        tree.refine()
    return tree


def directions(points):
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def assert_on_rays(tree, points):
    faces, weights = tree.locate(points)
    assert faces.min() >= 0
    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-14)
    met = np.einsum("nk,nkj->nj", weights, tree.vertices[tree.faces[faces]])
    np.testing.assert_allclose(directions(met), directions(points), atol=1e-13)


def test_finds_points_of_any_length_and_those_on_vertices_and_edges():
    tree = whole_tree(5)
    np.testing.assert_array_equal(tree.faces, icosphere(5).faces)
    rng = np.random.default_rng(0)
    assert_on_rays(tree, rng.normal(size=(5000, 3)) * 10.0 ** rng.uniform(-9, 9, (5000, 1)))
    assert_on_rays(tree, tree.vertices)
    assert_on_rays(tree, tree.vertices[tree.faces[:, :2]].sum(axis=1))


def test_points_without_a_direction_have_no_face():
    points = [[0, 0, 0], [np.nan, 0, 1], [np.inf, 0, 0], [0, 0, 1]]
    faces, weights = whole_tree(2).locate(points)
    assert (faces >= 0).tolist() == [False, False, False, True]
    assert not weights[:3].any()


def test_a_deep_part_finds_its_own_points_and_no_others():
    point, tree = np.array([[0.3, -0.5, 0.8]]), FaceTree()
    for _ in range(26):
        tree.refine(np.arange(len(tree.faces)) == tree.locate(point)[0])
    assert len(tree.faces) == 4
    assert_on_rays(tree, point)
    assert tree.locate(np.vstack([-point, point + 1e-6]))[0].tolist() == [-1, -1]


@pytest.mark.parametrize(("dropping", "coarser"), [(False, 1), (False, 3), (True, 1), (True, 2)])
def test_points_are_found_in_the_meshes_that_the_finest_was_split_from(dropping, coarser):
    tree = whole_tree(2)
    tree.refine(tree.vertices[tree.faces[:, 0], 2] > 0 if dropping else None)
    if coarser > 1:
        tree.refine()
    coarse = unsplit(Surface(tree.vertices, tree.faces), coarser).surface
    points = np.random.default_rng(0).normal(size=(500, 3))
    faces, weights = tree.locate(points, coarser)
    np.testing.assert_array_equal(faces, tree.locate(points)[0] >> 2 * coarser)
    assert (faces < 0).any() == dropping
    found = np.einsum("nc,ncx->nx", weights, coarse.vertices[coarse.faces[faces]])
    np.testing.assert_allclose(np.cross(found, points)[faces >= 0], 0, atol=1e-12)

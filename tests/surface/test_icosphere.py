import numpy as np
import pytest
from scipy.spatial import ConvexHull, KDTree

from geoseg._errors import InputError
from geoseg.surface.icosphere import edge_length, icosphere
from geoseg.surface.surface import Surface


def assert_same_points(found, expected):
    assert len(found) == len(expected)
    assert KDTree(found).query(expected)[0].max() < 1e-12


@pytest.mark.parametrize("level", range(5))
def test_is_a_closed_outward_unit_sphere(level):
    mesh = icosphere(level)
    assert (len(mesh.vertices), len(mesh.faces)) == (10 * 4**level + 2, 20 * 4**level)
    np.testing.assert_allclose(np.linalg.norm(mesh.vertices, axis=1), 1, atol=1e-15)
    assert np.linalg.det(mesh.vertices[mesh.faces]).min() > 0
    surface = Surface(mesh.vertices, mesh.faces)
    assert surface.geometry.twins.min() >= 0
    assert surface.edge_length == pytest.approx(edge_length(level), rel=0.15 / 3**level)


def test_vertices_are_the_midpoints_of_repeated_delaunay_triangulations():
    lat = np.r_[np.pi / 2, np.tile([np.arctan(0.5), -np.arctan(0.5)], 5), -np.pi / 2]
    lon = np.radians(np.r_[0, 0:360:36, 0])
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    for level in range(5):
        assert_same_points(icosphere(level).vertices, points)
        sides = np.sort(ConvexHull(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
        middles = points[np.unique(sides, axis=0)].sum(axis=1)
        points = np.vstack([points, middles / np.linalg.norm(middles, axis=1, keepdims=True)])


def test_vertices_are_those_of_stripy():
    stripy = pytest.importorskip("stripy", reason="stripy is an optional extra")
    theirs = stripy.spherical_meshes.icosahedral_mesh(refinement_levels=3)
    assert_same_points(icosphere(3).vertices, theirs.points)


def test_children_follow_their_parent_and_vertices_their_first_use():
    coarse, fine = icosphere(2), icosphere(3)
    parents = np.repeat(coarse.vertices[coarse.faces], 4, axis=0).swapaxes(1, 2)
    assert np.linalg.solve(parents, fine.vertices[fine.faces].swapaxes(1, 2)).min() > -1e-12
    assert np.all(np.diff(np.unique(fine.faces, return_index=True)[1]) > 0)


@pytest.mark.parametrize("level", [-1, 12, 2.5, "3", None, True])
def test_refuses_a_silly_level(level):
    with pytest.raises(InputError, match=f"The level is {level!r}"):
        icosphere(level)

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from geoseg._errors import InputError
from geoseg.surface.curvature import mean_curvature
from geoseg.surface.mend import mended
from geoseg.surface.mesh import Mesh, as_mesh, mesh_of_cells, origin_of, sound_mesh
from tests import shapes

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
HALVES = [[0, 1, 2], [0, 2, 3]]


def test_a_mesh_copies_its_arguments_and_never_changes():
    vertices, faces = shapes.sheet(2)
    mesh = Mesh(vertices, faces)
    vertices[:], faces[:] = 7, 0
    for same in mesh, pickle.loads(pickle.dumps(mesh)):
        assert (same.vertices.max(), same.faces.max(), same.faces.dtype) == (1, 8, np.int32)
        with pytest.raises(ValueError, match="read-only"):
            same.vertices[0] = 1
    with pytest.raises(AttributeError):
        mesh.faces = faces
    with pytest.raises(TypeError):
        mesh.fields["new"] = vertices
    assert repr(mesh) == "<geoseg.Mesh: 9 vertices, 8 faces, 1 × 1 × 0 across>"


@pytest.mark.parametrize(
    ("vertices", "faces", "message"),
    [
        ([[0, 0], [1, np.nan], [1, 1]], [[0, 1, 2]], "Vertex 1"),
        (np.ma.masked_equal(SQUARE, 1), HALVES, "Vertex 1"),
        (SQUARE, [[0, 1, 2], [0, -1, 2]], "Face 1"),
        (SQUARE, [[0, 1, 2**32]], "from 0 to 3"),
        (SQUARE, np.add(HALVES, 1), "subtract 1"),
        (SQUARE, [[0, 1, 2.5]], "whole numbers"),
        (SQUARE, [[0, 1, 2, 3]], r"\(1, 4\)"),
        (SQUARE, [[0, 1, 2], [0, 1]], "differ in length"),
        (SQUARE, np.empty((0, 3)), r"\(0, 3\)"),
        (np.transpose(SQUARE), HALVES, r"\(2, 4\)"),
        ("bunny.ply", HALVES, "real numbers"),
    ],
)
def test_bad_arrays_are_refused(vertices, faces, message):
    with pytest.raises(InputError, match=message):
        Mesh(vertices, faces)


@pytest.mark.parametrize(
    "source",
    [
        (SQUARE, HALVES),
        SimpleNamespace(vertices=SQUARE, faces=HALVES),
        SimpleNamespace(points=SQUARE, simplices=HALVES),
        SimpleNamespace(points=SQUARE, faces=[3, 0, 1, 2, 3, 0, 2, 3]),
        SimpleNamespace(points=SQUARE, cells=[SimpleNamespace(type="triangle", data=np.array(HALVES))]),
    ],
)
def test_other_libraries_meshes_are_accepted(source):
    assert as_mesh(source).faces.tolist() == HALVES


@pytest.mark.parametrize(
    "source", [None, "bunny.ply", SimpleNamespace(points=SQUARE, faces=[0, 1, 2, 0, 2, 3])]
)
def test_what_is_no_mesh_is_refused(source):
    with pytest.raises(InputError):
        as_mesh(source)


def test_a_convex_hull_is_accepted():
    whole = mended(as_mesh(ConvexHull(np.random.default_rng(0).normal(size=(50, 3)))))
    assert len(whole.faces) == 2 * len(whole.vertices) - 4


def test_a_trusted_mesh_is_neither_copied_nor_mended():
    vertices, faces = shapes.torus(around=8, across=4)
    whole = mended(sound_mesh(vertices, faces))
    assert whole.vertices is vertices
    assert whole.faces is faces


@pytest.mark.parametrize("corners", [4, 5, 9, 40])
def test_concave_cells_are_split_without_overlap(corners):
    random = np.random.default_rng(corners)
    ring = random.uniform(0.2, 1, (20, corners)) * np.exp(2j * np.pi * np.arange(corners) / corners)
    mesh = mesh_of_cells(
        np.c_[ring.real.ravel(), ring.imag.ravel()], np.arange(ring.size).reshape(ring.shape)
    )
    a, b, c = np.moveaxis(mesh.vertices[mesh.faces], 1, 0)
    areas = np.cross(b - a, c - a)[:, 2]
    assert areas.min() > 0
    shoelace = np.sum(ring.conj() * np.roll(ring, -1, axis=1), axis=1).imag
    assert np.allclose(np.bincount(origin_of(mesh).face_cells, areas), shoelace)


def test_mean_curvature_of_a_ball_and_a_tube():
    vertices, faces = shapes.ellipsoid(1, 2000)
    assert np.allclose(mean_curvature(2 * vertices, faces), 0.5, rtol=0.03)
    assert np.median(mean_curvature(*shapes.cylinder(radius=2))) == pytest.approx(0.25, rel=0.01)

import numpy as np
import pytest

from geoseg.restoration.mesh import restore_surface
from geoseg.surface.icosphere import icosphere
from geoseg.surface.surface import Surface
from tests import shapes
from tests.restoration.cases import harmonic, order_of, rms

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.parametrize("on_faces", [False, True])]


def sphere(level):
    mesh = icosphere(level)
    return Surface(mesh.vertices, mesh.faces)


def places(surface, on_faces):
    """Where the values live, and the area that each stands for."""
    if on_faces:
        return surface.vertices[surface.faces].mean(axis=1), surface.face_areas
    return surface.vertices, surface.vertex_areas


def noisy(surface, on_faces):
    points, areas = places(surface, on_faces)
    patches = (points[:, 0] > 0.43).astype(np.int32)
    return patches[:, None] + 0.3 * np.random.default_rng(0).normal(size=(len(points), 1)), patches, areas


def test_damps_a_harmonic_to_second_order(on_faces):
    errors = []
    for level in (3, 4, 5):
        surface = sphere(level)
        points, areas = places(surface, on_faces)
        values = harmonic(points / np.linalg.norm(points, axis=1, keepdims=True))
        restored = restore_surface(surface, values, on_faces, np.zeros(len(values), int), 0.3)
        errors.append(rms(restored - values / (1 + 12 * 0.3**2), areas))
    assert order_of([4, 2, 1], errors) > 1.9
    assert errors[-1] < 1e-3


def test_converges_on_obtuse_triangles_with_a_rim(on_faces):
    errors = []
    for count in (16, 32, 64):
        surface = Surface(*shapes.sheet(count, jitter=1.0))
        points, areas = places(surface, on_faces)
        values = np.cos(np.pi * points[:, :1]) * np.cos(2 * np.pi * points[:, 1:2])
        restored = restore_surface(surface, values, on_faces, np.zeros(len(values), int), 0.15)
        errors.append(rms(restored - values / (1 + 5 * (np.pi * 0.15) ** 2), areas))
    assert order_of([4, 2, 1], errors) > 1.8


@pytest.mark.parametrize("length", [0.004, 0.1, np.inf, [0.0, 0.2]])
@pytest.mark.parametrize("shape", [lambda: shapes.sheet(30, 1.0, 0.2), lambda: shapes.ellipsoid(0.002, 2000)])
def test_each_patch_keeps_its_mean_and_range(shape, length, on_faces):
    surface = Surface(*shape())
    values, patches, areas = noisy(surface, on_faces)
    values[::7] = np.nan
    restored = restore_surface(surface, values, on_faces, patches, length)
    np.testing.assert_array_equal(np.isnan(restored), np.isnan(values))
    assert np.nanstd(restored) < np.nanstd(values)
    for patch in (0, 1):
        inside = (patches == patch) & np.isfinite(values[:, 0])
        assert np.average((restored - values)[inside, 0], weights=areas[inside]) == pytest.approx(
            0, abs=1e-12
        )
        assert (
            values[inside].min() <= restored[inside].min() <= restored[inside].max() <= values[inside].max()
        )


def test_nothing_crosses_a_contour(on_faces):
    surface = sphere(3)
    values, patches, _ = noisy(surface, on_faces)
    values[patches == 1] = 7
    restored = restore_surface(surface, values, on_faces, patches, 0.5)
    assert (restored[patches == 1] == 7).all()
    assert abs(restored[patches == 0]).max() < 0.1


def test_nothing_crosses_a_point_where_data_touch(on_faces):
    surface = Surface(*shapes.sheet(10))
    x, y, _ = places(surface, on_faces)[0].T - 0.499
    values = np.where(x * y > (0 if on_faces else 1e-3), np.sign(x), np.nan)[:, None]
    restored = restore_surface(surface, values, on_faces, np.zeros(len(values), int), 1.0)
    np.testing.assert_array_equal(restored, values)


def test_continuous_down_to_zero(on_faces):
    surface = sphere(3)
    values, patches, _ = noisy(surface, on_faces)
    changes = [
        rms(restore_surface(surface, values, on_faces, patches, each) - values) for each in (0, 1e-5, 1e-3)
    ]
    assert changes[0] == 0
    assert changes[2] == pytest.approx(1e4 * changes[1], rel=0.01)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_any_unit_of_length(unit, on_faces):
    vertices, faces = shapes.torus(around=48, across=20)
    surface = Surface(vertices, faces)
    values, patches, _ = noisy(surface, on_faces)
    values += np.sin(3 * places(surface, on_faces)[0][:, 1:2]) / 3
    restored = restore_surface(surface, values, on_faces, patches, 0.1)
    scaled = Surface(vertices * unit, faces)
    np.testing.assert_allclose(
        restore_surface(scaled, values, on_faces, patches, 0.1 * unit), restored, atol=1e-5
    )


def test_slivers(on_faces):
    vertices, faces = shapes.sheet(30)
    # Split each face at a point a hair from its first side.
    middles = np.einsum("k,fkj->fj", [0.5, 0.5 - 1e-9, 1e-9], vertices[faces])
    new = len(vertices) + np.arange(len(faces))
    faces = np.vstack([np.column_stack([faces[:, k], faces[:, (k + 1) % 3], new]) for k in range(3)])
    surface = Surface(np.vstack([vertices, middles]), faces)
    points, areas = places(surface, on_faces)
    values = np.cos(np.pi * points[:, :1])
    restored = restore_surface(surface, values, on_faces, np.zeros(len(values), int), 0.3)
    assert rms(restored - values / (1 + (0.3 * np.pi) ** 2), areas) < 0.01

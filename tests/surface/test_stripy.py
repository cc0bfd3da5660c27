import numpy as np
import pytest

import geoseg

stripy = pytest.importorskip("stripy", reason="stripy is an extra that needs NumPy 1")


def test_a_cap_is_found_on_a_spherical_triangulation():
    ball = stripy.spherical_meshes.icosahedral_mesh(refinement_levels=4)
    values = (ball.lats > np.pi / 6) + np.random.default_rng(0).normal(0, 0.2, ball.npoints)
    seg = geoseg.segment_mesh(ball, values)
    assert seg.converged
    assert np.allclose(seg.regions["area"], [3 * np.pi, np.pi], rtol=0.03)
    assert np.mean(seg.labels != (ball.z[ball.simplices].mean(axis=1) > 0.5)) < 0.015


def test_a_shuffled_planar_triangulation_keeps_the_callers_order():
    x, y = np.random.default_rng(0).random((2, 3000))
    plane = stripy.Triangulation(x, y, permute=True)
    seg = geoseg.segment_mesh(plane, x > 0.4)
    assert np.mean(seg.labels != (x[plane.simplices].mean(axis=1) > 0.4)) < 0.015
    assert np.mean(np.abs(seg.restore() - (x > 0.4))) < 0.02

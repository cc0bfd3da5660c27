import pytest

import geoseg
from tests import shapes
from tests.ordeals import mesh_ordeal, raster_ordeal


@pytest.mark.parametrize("seed", [*range(10), 32])  # in the last, two values differ by rounding alone
def test_a_raster_ordeal(seed, tmp_path):
    raster_ordeal(seed, tmp_path / "out")


@pytest.mark.parametrize("seed", range(6))
def test_a_torus_ordeal(seed, tmp_path):
    mesh_ordeal(seed, geoseg.Mesh(*shapes.torus(around=48, across=20)), tmp_path / "out")

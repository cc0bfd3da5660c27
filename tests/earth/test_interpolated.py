import numpy as np
import pyproj
import pytest

from geoseg.earth.body import WGS84
from geoseg.earth.grids.interpolated import on_lattice


@pytest.mark.parametrize(
    ("crs", "west", "south", "is_smooth"),
    [
        ("EPSG:32660", 828_000, 1_000, True),  # across the antimeridian
        ("EPSG:3413", -3_000, -3_000, True),  # round the pole
        ("+proj=ortho +R=6371000", 6_366_000, 0, False),  # over the rim of the globe
    ],
)
def test_it_is_the_projection_in_any_window(crs, west, south, is_smooth):
    to_degrees, asked = pyproj.Transformer.from_crs(crs, pyproj.CRS(crs).geodetic_crs, always_xy=True), []

    def exact(x, y):
        asked.append(x.size)
        with np.errstate(invalid="ignore"):
            return WGS84.to_sphere(*to_degrees.transform(x, y))

    x, y = west + 30.0 * np.arange(300), south + 30.0 * np.arange(200)[::-1]
    points = on_lattice(exact, x, y, 6.4e6)
    assert (sum(asked) < 300 * 200 / 100) == is_smooth
    np.testing.assert_allclose(points, exact(*np.meshgrid(x, y)), rtol=0, atol=1e-13)
    np.testing.assert_array_equal(on_lattice(exact, x[111:], y[:77], 6.4e6), points[:77, 111:])

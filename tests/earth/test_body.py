import numpy as np
import pyproj
import pytest
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.body import WGS84, Body


def field_in(crs):
    return xr.DataArray(0.0, coords={"spatial_ref": ((), 0, {"crs_wkt": pyproj.CRS(crs).to_wkt()})})


def test_the_earth_has_its_known_area():
    assert 4 * np.pi * WGS84.radius_km**2 == pytest.approx(510_065_621.7, abs=0.1)


@pytest.mark.parametrize("body", [WGS84, Body("Saturn", 60268, 0.098), Body.of(None, 1737.4)])
def test_the_map_to_the_sphere_is_equal_area_and_reversible(body):
    lat = np.array([-90, -89.999999, -60, 0, 1e-7, 33, 80, 90])
    points = body.to_sphere(25, lat)
    project = pyproj.Proj(proj="cea", a=body.semi_major_km, f=body.flattening)
    heights = project(0 * lat, lat)[1] * body.semi_major_km
    np.testing.assert_allclose(points[:, 2], heights / body.radius_km**2, atol=1e-10)
    np.testing.assert_allclose(body.to_lonlat(3 * points), [np.full(8, 25), lat], atol=1e-9)


def test_steps_agree_with_geodesics():
    metres = pyproj.Geod(ellps="WGS84").inv(10, 49.99, 10.03, 50.01)[2]
    assert WGS84.step_km(50, 0.03, 0.02) == pytest.approx(metres / 1000, rel=1e-6)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3412", "EPSG:4267", "EPSG:32618"])
def test_any_earth_ellipsoid_in_a_file_is_measured_on_wgs84(crs):
    assert Body.of(field_in(crs)) is WGS84


def test_a_file_or_an_argument_can_name_another_body():
    assert Body.of(field_in("+proj=longlat +R=6371229")).radius_km == pytest.approx(6371.229)
    assert Body.of(field_in("+proj=longlat +a=3396190 +b=3376200")).radius_km == pytest.approx(
        3389.5, abs=0.1
    )
    assert Body.of(field_in("EPSG:4326"), 1737).radius_km == 1737
    assert Body.of(None, "EPSG:4326") is WGS84


@pytest.mark.parametrize("body", [0, -1.0, np.nan, np.inf, True, "cheese"])
def test_a_bad_body_is_refused(body):
    with pytest.raises(InputError):
        Body.of(None, body)

import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.raster import describe_raster, open_raster
from tests.io.samples import LAT, LON, VALUES, array, saved, with_first

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

POLAR = pyproj.CRS("EPSG:3413")


def reread(source):
    field = open_raster(source)
    xr.testing.assert_identical(open_raster(field), field)
    units = [coord.attrs.get("units") for coord in field.coords.values()]
    assert units.count("degrees_north") == units.count("degrees_east") == 1
    return field


@pytest.mark.parametrize("lon", [LON + 180, LON - 120, np.roll(LON, 5), np.linspace(0, 360, 12)])
def test_order_direction_and_longitudes_are_the_files(tmp_path, lon):
    source = array(lat=LAT[::-1], lon=lon).T.rename(lat="a", lon="b")
    field = reread(saved(source, tmp_path))
    assert field.dims == ("b", "a")
    assert_array_equal(field.b, lon)
    assert_array_equal(field.a, LAT[::-1])
    assert_array_equal(field, VALUES.T)


@pytest.mark.parametrize(
    ("names", "north", "east"),
    [
        (("Latitude", "LON"), {}, {}),
        (("j", "i"), {"standard_name": "latitude"}, {"standard_name": "longitude"}),
        (("y", "x"), {"units": "degree_N"}, {"units": "degreesE"}),
    ],
)
def test_coordinates_by_name_or_attribute(names, north, east):
    field = reread(xr.DataArray(VALUES, [(names[0], LAT, north), (names[1], LON, east)]))
    assert field[names[0]].units == "degrees_north"


def test_radians_and_west_are_converted():
    radians = {"units": "radian"}
    field = reread(
        xr.DataArray(VALUES, [("lat", np.radians(LAT), radians), ("lon", np.radians(LON), radians)])
    )
    assert_allclose(field.lon, LON)
    assert_array_equal(reread(array().assign_coords(lon=("lon", LON, {"units": "degrees_west"}))).lon, -LON)
    bare = xr.DataArray(VALUES, [("lat", np.linspace(-1.5, 1.5, 6)), ("lon", np.linspace(0, 6.2, 12))])
    with pytest.warns(GeosegWarning, match="radians"):
        assert reread(bare).lat[-1] == pytest.approx(85.9437)


@pytest.mark.parametrize(
    ("coords", "message"),
    [
        (None, "no coordinates"),
        ([("y", np.arange(6)), ("x", np.arange(12))], "no CRS"),
        ([("rlat", LAT), ("rlon", LON)], "no CRS"),
        ([("lat", LAT + 90), ("lon", LON)], "latitude 165"),
        ([("lat", LAT, {"units": "km"}), ("lon", LON, {"units": "km"})], "no coordinates"),
    ],
)
def test_what_cannot_be_placed_is_refused(coords, message):
    with pytest.raises(InputError, match=message):
        open_raster(xr.DataArray(VALUES, coords))


def test_bounds_that_wrap(tmp_path):
    lon = np.arange(0.0, 360, 30)
    source = array(lon=lon).to_dataset()
    source["edges"] = ("lon", "two"), np.column_stack([lon - 10, lon + 20]) % 360
    source.lon.attrs["bounds"] = "edges"
    field = reread(saved(source, tmp_path))
    assert_array_equal(field.lon_lower, lon - 10)
    assert_array_equal(field.lon_upper, lon + 20)
    assert "lon_lower" not in open_raster(field.coarsen(lon=2).mean()).coords
    with pytest.warns(GeosegWarning, match="bounds"):
        assert "lon_lower" not in open_raster(field.assign_coords(lon=lon + 90)).coords


def test_curvilinear_with_unplaced_pixels(tmp_path):
    lon, lat = np.meshgrid(LON, LAT)
    lat = with_first(lat + lon / 100, -999)
    variables = {"t": (("j", "i"), VALUES), "nav_lat": (("i", "j"), lat.T), "nav_lon": (("j", "i"), lon)}
    field = reread(saved(xr.Dataset(variables), tmp_path))
    assert_array_equal(field.nav_lat, with_first(lat, np.nan))
    assert_array_equal(field, with_first(VALUES, np.nan))


def test_true_coordinates_win_over_nominal_ones():
    lon, lat = np.meshgrid(LON, LAT)
    source = array().rename(lat="yh", lon="xh").to_dataset()
    field = reread(source.assign(geolat=(("yh", "xh"), lat + lon / 100), geolon=(("yh", "xh"), lon)))
    assert field.geolat.units == "degrees_north"


def polar_dataset():
    y, x = 100.0 * np.arange(-3, 3), 100.0 * np.arange(12)
    attrs = {key: value for key, value in POLAR.to_cf().items() if key != "crs_wkt"}
    coords = {"y": ("y", y, {"units": "km"}), "x": ("x", x, {"units": "km"})}
    dataset = xr.Dataset({"t": (("y", "x"), VALUES, {"grid_mapping": "crs"}), "crs": ((), 0, attrs)}, coords)
    return dataset, *pyproj.Proj(POLAR)(*np.meshgrid(1000 * x, 1000 * y), inverse=True)


def test_projected_netcdf_in_kilometres(tmp_path):
    dataset, _, lat = polar_dataset()
    field = reread(saved(dataset, tmp_path))
    assert_allclose(field.lat, lat)
    assert field.spatial_ref.GeoTransform == "-50000.0 100000.0 0.0 -350000.0 0.0 100000.0"


def test_a_coarsened_projected_field_is_placed_afresh():
    field = open_raster(open_raster(polar_dataset()[0]).coarsen(x=2, y=2).mean())
    assert_allclose(field.lat, pyproj.Proj(POLAR)(*np.meshgrid(field.x, field.y), inverse=True)[1])


def test_a_crs_must_agree_with_listed_coordinates():
    dataset, lon, lat = polar_dataset()
    assert "spatial_ref" in reread(dataset.assign(lat=(("y", "x"), lat), lon=(("y", "x"), lon))).coords
    with pytest.warns(GeosegWarning, match="does not agree"):
        field = reread(dataset.assign(lat=(("y", "x"), lat - 5), lon=(("y", "x"), lon)))
    assert "spatial_ref" not in field.coords


@pytest.mark.parametrize("names", [("rlat", "rlon"), ("lat", "lon")])
def test_a_rotated_pole_is_not_taken_for_the_real_one(names):
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    source = xr.DataArray(VALUES, [(names[0], np.arange(6.0) * 5), (names[1], np.arange(12.0))])
    source.coords["pole"] = (), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole}
    facts = describe_raster(reread(source)[:1, :1])
    assert (facts["latitude"][0], facts["longitude"][0]) == pytest.approx((50.75, 18))


def test_a_named_sphere_is_kept():
    mars = {"grid_mapping_name": "latitude_longitude", "earth_radius": 3389500.0}
    field = reread(array().assign_coords(crs=((), 0, mars)))
    assert pyproj.CRS(field.spatial_ref.crs_wkt).ellipsoid.semi_major_metre == 3389500

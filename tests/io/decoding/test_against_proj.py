"""Pixels lie where PROJ puts them, however a file states its CRS."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from rasterio.transform import Affine

from geoseg._errors import GeosegWarning, InputError
from geoseg.earth.grids.recognise import coordinate, grid_of
from geoseg.io.raster import open_raster
from tests.io.samples import tiff

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

ONES, METRES = np.ones((3, 3)), np.array([9e5, 1e6, 1.1e6])
LON, LAT = "longitude_of_projection_origin", "latitude_of_projection_origin"
MERIDIAN, PARALLEL = "longitude_of_central_meridian", "standard_parallel"
SCALE, VERTICAL = "scale_factor_at_projection_origin", "straight_vertical_longitude_from_pole"
HEIGHT = "perspective_point_height"
MAPPINGS = [
    ("albers_conical_equal_area", {MERIDIAN: 20, LAT: 35, PARALLEL: [30, 50]}, "aea +lat_1=30 +lat_2=50"),
    ("albers_conical_equal_area", {MERIDIAN: 20, LAT: 35, PARALLEL: 30}, "aea +lat_1=30 +lat_2=30"),
    ("azimuthal_equidistant", {LON: 20, LAT: 35}, "aeqd"),
    ("geostationary", {LON: 20, HEIGHT: 3e7, "sweep_angle_axis": "x"}, "geos +h=3e7 +sweep=x"),
    ("geostationary", {LON: 20, HEIGHT: 3e7, "fixed_angle_axis": "x"}, "geos +h=3e7 +sweep=y"),
    ("lambert_azimuthal_equal_area", {LON: 20, LAT: 35}, "laea"),
    ("lambert_conformal_conic", {MERIDIAN: 20, LAT: 35, PARALLEL: [30, 50]}, "lcc +lat_1=30 +lat_2=50"),
    ("lambert_conformal_conic", {MERIDIAN: 20, LAT: 35, PARALLEL: 25}, "lcc +lat_1=25 +lat_2=25"),
    ("lambert_cylindrical_equal_area", {MERIDIAN: 20, PARALLEL: 30}, "cea +lat_ts=30"),
    ("lambert_cylindrical_equal_area", {MERIDIAN: 20, SCALE: 0.9}, "cea +k_0=0.9"),
    ("mercator", {LON: 20, PARALLEL: 30}, "merc +lat_ts=30"),
    ("mercator", {LON: 20, SCALE: 0.9}, "merc +k_0=0.9"),
    ("orthographic", {LON: 20, LAT: 35}, "ortho"),
    ("polar_stereographic", {VERTICAL: 20, LAT: -90, PARALLEL: -71}, "stere +lat_ts=-71"),
    ("polar_stereographic", {LON: 20, LAT: 90, SCALE: 0.97}, "stere +k_0=0.97"),
    ("sinusoidal", {MERIDIAN: 20}, "sinu"),
    ("stereographic", {LON: 20, LAT: 35, SCALE: 0.9}, "stere +k_0=0.9"),
    (
        "transverse_mercator",
        {MERIDIAN: 20, LAT: 35, "scale_factor_at_central_meridian": 0.9},
        "tmerc +k_0=0.9",
    ),
    ("vertical_perspective", {LON: 20, LAT: 35, HEIGHT: 3e7}, "nsper +h=3e7"),
]
FIGURES = [
    ({}, "+ellps=WGS84"),
    ({"earth_radius": 6371229}, "+R=6371229"),
    ({"semi_major_axis": 6371229}, "+R=6371229"),
    ({"semi_major_axis": 6371229, "inverse_flattening": 0}, "+R=6371229"),
    ({"semi_major_axis": 6378273, "semi_minor_axis": 6356889.4}, "+a=6378273 +b=6356889.4"),
    ({"semi_major_axis": "6378388", "inverse_flattening": "297"}, "+ellps=intl"),
    ({"reference_ellipsoid_name": "Clarke 1866"}, "+ellps=clrk66"),
    ({"earth_radius": 6371229, "longitude_of_prime_meridian": 2.5}, "+R=6371229 +pm=2.5"),
    (
        {"reference_ellipsoid_name": "Bessel 1841", "towgs84": [598, 74, 418]},
        "+ellps=bessel +towgs84=598,74,418",
    ),
]
UNITS = {"m": 1, "km": 1e3, "100 km": 1e5, "ft": 0.3048, "US_survey_foot": 1200 / 3937}


def gridded(mapping, values=METRES, units="m", names="yx"):
    coords = {name: (name, values, {"units": units}) for name in names}
    return xr.Dataset({"v": (tuple(names), ONES, {"grid_mapping": "crs"}), "crs": ((), 0, mapping)}, coords)


def metres_astray(field, crs, x=METRES, y=METRES):
    crs = pyproj.CRS(crs)
    # Degrees on a sphere stay as they are, so only the prime meridian moves them.
    target = (
        "EPSG:4326"
        if crs.ellipsoid.inverse_flattening
        else f"+proj=longlat +R={crs.ellipsoid.semi_major_metre}"
    )
    right = pyproj.Transformer.from_crs(crs, target, always_xy=True).transform(*np.meshgrid(x, y))
    found = (coordinate(field, f"degrees_{way}").broadcast_like(field).values for way in ("east", "north"))
    return pyproj.Geod(ellps="WGS84").inv(*found, *right)[2].max()


@pytest.mark.parametrize("seed", range(len(MAPPINGS)))
def test_each_grid_mapping_with_a_figure_a_unit_and_a_false_origin(seed):
    (name, parameters, projection), random = MAPPINGS[seed], np.random.default_rng(seed)
    (figure, ellipsoid), (units, size) = FIGURES[seed % len(FIGURES)], list(UNITS.items())[seed % len(UNITS)]
    east, north = random.uniform(-3e5, 3e5, 2)
    origin = {"false_easting": east / size, "false_northing": north / size}
    field = open_raster(
        gridded({"grid_mapping_name": name} | parameters | figure | origin, METRES / size, units)
    )
    crs = f"+proj={projection} +lon_0=20 +lat_0={parameters.get(LAT, 0)} +x_0={east} +y_0={north} {ellipsoid}"
    assert metres_astray(field, crs) < 0.01
    xr.testing.assert_allclose(open_raster(field), field)


@pytest.mark.parametrize(("units", "size"), [("rad", 1), ("microradian", 1e-6), ("degrees", np.pi / 180)])
def test_scan_angles(units, size):
    mapping = {"grid_mapping_name": "geostationary", LON: -75, HEIGHT: 3e7, "sweep_angle_axis": "x"}
    field = open_raster(gridded(mapping, METRES / 3e7 / size, units))
    assert metres_astray(field, "+proj=geos +h=3e7 +lon_0=-75 +sweep=x +ellps=WGS84") < 0.01


@pytest.mark.parametrize(
    "rlon", [[-10, 0, 10], [170, 180, 190], [170, -180, -170], [350, 0, 10], [340, 350, 360]]
)
def test_rotated_longitudes_in_any_range(rlon):
    pole = {
        "grid_north_pole_latitude": 40,
        "grid_north_pole_longitude": -170,
        "north_pole_grid_longitude": 15,
    }
    rlat = np.array([-10.0, 0, 10])
    dataset = gridded(
        {"grid_mapping_name": "rotated_latitude_longitude", **pole}, rlat, "degrees", ("rlat", "rlon")
    )
    field = open_raster(dataset.assign_coords(rlon=np.array(rlon, float)))
    crs = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=15 +lon_0=10 +datum=WGS84"
    assert metres_astray(field, crs, rlon, rlat) < 0.01
    assert grid_of(field).cell_areas.sum() == pytest.approx(5.1e14 * np.sin(np.radians(15)) / 12, rel=0.01)


@pytest.mark.parametrize(
    ("mapping", "crs", "values", "units"),
    [
        (pyproj.CRS(27700).to_cf(), 27700, METRES / 3, "m"),
        (pyproj.CRS(27700).to_cf() | {"crs_wkt": None}, 27700, METRES / 3, "m"),
        (pyproj.CRS(2263).to_cf(), 2263, METRES / 3, "US_survey_foot"),
        ({"crs_wkt": pyproj.CRS(4230).to_wkt()}, 4230, np.array([40.0, 41, 42]), "degrees"),
        ({"crs_wkt": pyproj.CRS(4807).to_wkt()}, 4807, np.array([50.0, 51, 52]), ""),
    ],
)
def test_other_datums_are_shifted(mapping, crs, values, units):
    field = open_raster(
        gridded({key: each for key, each in mapping.items() if each is not None}, values, units)
    )
    assert metres_astray(field, crs, values, values) < 0.01


CORNERS = {"y": 5e6 - 100.0 * np.arange(3), "x": 5e5 + 100.0 * np.arange(3)}
CENTRES = {"y": CORNERS["y"] - 50, "x": CORNERS["x"] + 50}
TRANSFORM = Affine(100, 0, 5e5, 0, -100, 5e6)


@pytest.mark.parametrize(
    ("coords", "attrs"),
    [
        (CORNERS | {"epsg": 32633}, {"transform": TRANSFORM}),  # stackstac
        (CENTRES, {"crs": "+init=epsg:32633", "transform": TRANSFORM[:6]}),  # xarray's open_rasterio
        (CENTRES | {"spatial_ref": 32633}, {}),
        (CENTRES, {"crs": pyproj.CRS(32633)}),
        ({}, {"crs": "EPSG:32633", "GeoTransform": "500000 100 0 5000000 0 -100"}),
    ],
)
def test_a_crs_and_a_transform_in_attributes(coords, attrs):
    field = open_raster(xr.DataArray(ONES, coords, ("y", "x"), attrs=attrs))
    assert metres_astray(field, 32633, CENTRES["x"], CENTRES["y"]) < 0.01


@pytest.mark.parametrize("is_image", [False, True])
def test_a_given_crs_places_a_source_that_names_none(tmp_path, is_image):
    source = xr.DataArray(ONES, CENTRES, ("y", "x"))
    source = tiff(tmp_path / "a.tif", ONES, crs=None, transform=TRANSFORM) if is_image else source
    with pytest.raises(InputError, match="--crs"):
        open_raster(source)
    with pytest.raises(InputError, match="not a geographic or projected CRS"):
        open_raster(source, crs="EPSG:1")
    field = open_raster(source, crs="EPSG:32633")
    assert metres_astray(field, 32633, CENTRES["x"], CENTRES["y"]) < 0.01
    xr.testing.assert_identical(open_raster(field, crs="EPSG:32633"), field)


@pytest.mark.parametrize(
    ("extra", "options", "words"),
    [
        ({"azimuth_of_central_line": 20}, {}, "azimuth_of_central_line = 20, which is not used"),
        ({"earth_radius": 6371.229}, {}, "taken as km"),
        ({"horizontal_datum_name": "Atlantis 1900"}, {}, "Atlantis"),
        ({"crs_wkt": pyproj.CRS(3035).to_wkt()}, {}, "contradicts its WKT"),
        ({}, {"crs": 3413}, "names its own CRS"),
    ],
)
def test_what_is_not_used_is_named(extra, options, words):
    with pytest.warns(GeosegWarning, match=words):
        open_raster(
            gridded({"grid_mapping_name": "lambert_azimuthal_equal_area", LON: 20, LAT: 52} | extra),
            **options,
        )


@pytest.mark.parametrize("is_projected", [False, True])
def test_bounds_that_differ_from_the_cells_between_centres_are_named(is_projected):
    def with_cells(half):
        dataset = gridded({"crs": "EPSG:3413"})
        if is_projected:
            edges = {
                f"{name}_b": ((name, "side"), METRES[:, None] + [-half * 1e5, half * 1e5]) for name in "xy"
            }
        else:
            lon, lat = np.meshgrid(np.arange(3.0), np.arange(3.0))
            dataset = dataset.drop_vars(["x", "y", "crs"]).assign_coords(
                lon=(("y", "x"), lon), lat=(("y", "x"), lat)
            )
            signs = {"lon": np.array([-1, 1, 1, -1]), "lat": np.array([-1, -1, 1, 1])}
            edges = {
                f"{n}_b": (("y", "x", "side"), dataset[n].values[..., None] + half * signs[n]) for n in signs
            }
        for name in edges:
            dataset[name[:-2]].attrs["bounds"] = name
        return dataset.assign(edges)

    open_raster(with_cells(0.5))
    with pytest.warns(GeosegWarning, match=r"0\.25 times the area"):
        open_raster(with_cells(0.25))

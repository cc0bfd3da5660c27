import json
import zipfile

import geopandas
import numpy as np
import pyproj
import pytest
import shapely

from geoseg import GeosegWarning, InputError
from geoseg.io.polygons.read import holds_polygons, read_polygons
from geoseg.io.polygons.zones import read_zones

pytestmark = pytest.mark.filterwarnings("error::geoseg.GeosegWarning")
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +datum=WGS84"


def table_of(*shapes, crs="EPSG:4326"):
    return geopandas.GeoDataFrame({"name": list("åbc")[: len(shapes)]}, geometry=list(shapes), crs=crs)


def one(shape, crs="EPSG:4326"):
    (found,) = read_polygons(table_of(shape, crs=crs)).geometry
    assert found.is_valid and shapely.box(-180, -90, 180, 90).covers(found)
    return found


@pytest.mark.parametrize(
    ("crs", "shape"),
    [
        ("EPSG:3413", shapely.box(-2e6, -1e6, 3e6, 2e6)),
        ("EPSG:3031", shapely.box(-3e6, -3e6, 3e6, 3e6) - shapely.box(-1e6, -1e6, 1e6, 1e6)),
        ("EPSG:3031", shapely.box(0, -3e6, 3e6, 0)),  # a corner on the pole
        ("EPSG:3413", shapely.box(-3e6, 0, 3e6, 3e6)),  # an edge through it
        ("EPSG:6931", shapely.Point(0, 0).buffer(1.1e7)),  # past the equator
        ("+proj=laea +lon_0=30 +datum=WGS84", shapely.Point(0, 0).buffer(1.1e7)),  # both poles
        ("EPSG:3832", shapely.box(1e6, -3e6, 8e6, 4e6)),  # across 180°
        ("EPSG:3857", shapely.box(-20037508.34, -5e6, 20037508.34, 8e6)),
        ("EPSG:2263", shapely.box(-3e6, -3e6, 5e6, 4e6)),  # in feet
        ("EPSG:4807", shapely.box(-20, 30, 40, 70)),  # in grads from Paris
        (ROTATED, shapely.box(-40, -20, 30, 60)),
    ],
)
def test_a_projected_polygon_holds_the_points_that_proj_puts_in_it(crs, shape):
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-180, 180, 20_000), random.uniform(-90, 90, 20_000)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    inside = shapely.contains_xy(shape, x, y)
    assert inside.sum() > 50
    np.testing.assert_array_equal(shapely.contains_xy(one(shape, crs), lon, lat), inside)


def test_an_old_datum_is_shifted():
    corner = pyproj.Transformer.from_crs(4277, 4326, always_xy=True).transform(-1, 52)
    found = one(shapely.box(-1, 52, 0, 53), "EPSG:4277")
    assert found.boundary.distance(shapely.Point(corner)) < 1e-8 < 1e-4 < abs(found.bounds[0] + 1)


@pytest.mark.parametrize(
    ("ring", "area", "point"),
    [
        ([(170, 0), (200, 0), (200, 10), (170, 10)], 300, (-170, 5)),
        ([(-180, -10), (180, -10), (180, 10), (-180, 10)], 7200, (0, 0)),
        ([(170, 0), (178, 0), (-175, 0), (-175, 10), (178, 10), (170, 10)], 150, (-178, 5)),
        ([(lon, -70) for lon in range(-180, 180, 30)], 7200, (0, -80)),
        ([(lon, 70) for lon in range(180, -181, -30)], 7200, (0, 80)),
        ([(-180, -70), (0, -70), (180, -70), (180, -90), (-180, -90)], 7200, (0, -80)),
    ],
)
def test_degrees_across_the_antimeridian_and_round_a_pole(ring, area, point):
    found = one(shapely.Polygon(ring))
    assert found.area == pytest.approx(area) and shapely.contains_xy(found, *point)


@pytest.mark.parametrize(("west", "east", "area"), [(160, -150, 500), (-150, 160, 3100)])
def test_a_box_that_could_go_either_way_follows_its_winding_and_says_so(west, east, area):
    with pytest.warns(GeosegWarning, match=f"east from {west}° to {east}°"):
        assert one(shapely.Polygon([(west, 0), (east, 0), (east, 10), (west, 10)])).area == area


def test_an_invalid_polygon_is_repaired_and_a_point_left_out_with_warnings():
    bow = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    with pytest.warns(GeosegWarning) as caught:
        table = read_polygons(table_of(shapely.Point(0, 0), bow))
    assert list(table["name"]) == ["b"] and table.geometry[0].area == 2
    assert "left out" in str(caught[0].message) and "Self-intersection" in str(caught[1].message)


@pytest.mark.parametrize("name", ["a.geojson", "a.shp", "a.gpkg", "a.zip"])
def test_each_format_keeps_its_crs_and_attributes(name, tmp_path):
    table, path = (
        table_of(shapely.box(0, 0, 1e6, 1e6), shapely.box(1e6, 0, 2e6, 1e6), crs=6933),
        tmp_path / name,
    )
    table.to_file(path.with_suffix(".shp") if name == "a.zip" else path)
    if name == "a.zip":
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"folder/{part.name}")
    found = read_polygons(path)
    assert holds_polygons(path) and list(found["name"]) == ["å", "b"] and found.crs == "EPSG:4326"
    np.testing.assert_allclose(found.to_crs(6933).area, 1e12, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_a_file_with_no_crs_is_refused_and_the_cure_works(name, tmp_path):
    table_of(shapely.box(0, 0, 1, 1), crs=None).to_file(tmp_path / name)
    with pytest.raises(InputError, match=r"names no CRS.*set_crs"):
        read_polygons(tmp_path / name)
    geopandas.read_file(tmp_path / name).set_crs(4326, allow_override=True).to_file(tmp_path / f"b{name}")
    assert read_polygons(tmp_path / f"b{name}").geometry[0].area == 1


def test_a_crs_given_as_a_link_is_not_followed(tmp_path):
    (tmp_path / "a.wkt").write_text(pyproj.CRS(4326).to_wkt())
    link = {"type": "link", "properties": {"href": str(tmp_path / "a.wkt")}}
    (tmp_path / "a.json").write_text(json.dumps({**shapely.box(0, 0, 1, 1).__geo_interface__, "crs": link}))
    with pytest.raises(InputError, match="names no CRS"):
        read_polygons(tmp_path / "a.json")


def without_code_page(folder, names, encoding):
    boxes = [shapely.box(at, 0, at + 1, 1) for at in range(len(names))]
    geopandas.GeoDataFrame({"región": names}, geometry=boxes, crs=4326).to_file(
        folder / "in.shp", encoding=encoding
    )
    (folder / "in.cpg").unlink()
    return folder / "in.shp"


def test_a_shapefile_with_no_code_page_is_utf8_if_it_can_be(tmp_path):
    names = ["Łódź", "東京", "Bern"]
    assert list(read_polygons(without_code_page(tmp_path, names, "utf-8"))["región"]) == names
    names = ["Tomé", "L’Aquila"]
    with pytest.warns(GeosegWarning, match="no code page"):
        assert list(read_polygons(without_code_page(tmp_path, names, "cp1252"))["región"]) == names


def test_zones_of_one_name_warn_if_they_seem_to_be_two_places():
    parts = table_of(*(shapely.box(at, 0, at + 1, 1) for at in (0, 2, 4))).assign(
        name=["Union", "Union", "Polk"]
    )
    assert read_zones(parts.assign(area=[1.5, 2.5, 3.5], state="Iowa"))[0] == ["Union", "Polk"]
    with pytest.warns(GeosegWarning, match="called Union differ in state, code.*one of code"):
        read_zones(parts.assign(state=["Ohio", "Iowa", "Iowa"], code=[1, 2, 3]))

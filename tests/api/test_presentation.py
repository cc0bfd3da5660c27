"""Names, colours, units and the output's CRS."""

import json
import re
from xml.etree import ElementTree

import geopandas
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from matplotlib.figure import Figure
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

import geoseg
from geoseg import InputError
from geoseg.earth.body import WGS84
from geoseg.earth.polygons.project import projected
from geoseg.view.colours import class_colours
from geoseg.view.maps.composite import shown_bands

NAMES = ['=<b>&"$x$', "Água doce"]


@pytest.fixture(scope="module")
def pond(tmp_path_factory):
    """A disc of 100 m radius, in pixels of 10 m."""
    path = tmp_path_factory.mktemp("pond") / "pond.tif"
    rows, columns = np.indices((40, 40)) - 19.5
    values = (np.hypot(rows, columns) < 10) + np.random.default_rng(0).normal(0, 0.1, (40, 40))
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 499_800, 0, -10, 5_000_200)}
    with rasterio.open(path, "w", "GTiff", 40, 40, 1, dtype="float32", **place) as file:
        file.write(values, 1)
    return path


@pytest.fixture(scope="module")
def published(pond):
    zones = geopandas.GeoDataFrame({"name": ["all"]}, geometry=[shapely.box(14, 44, 16, 46)], crs=4326)
    seg = geoseg.segment(pond, names=NAMES, colors="tan, #1f78b4", output_crs="input", zones=zones)
    seg.save(pond.parent / "out", formats=["geotiff"])
    return seg, pond.parent / "out"


def test_every_table_has_the_names(published):
    seg, _ = published
    for table in (seg.regions, seg.patches, seg.zones, seg.to_geodataframe()):
        assert list(table["name"]) == NAMES
    assert set(seg.to_geodataframe("contours").loc[0, ["left_name", "right_name"]]) == set(NAMES)
    assert seg.to_dataset()["region"].attrs["flag_meanings"] == "b_x Agua_doce"


def test_a_name_stays_text(published):
    _, out = published
    assert "\"'=<b>" in (out / "regions.csv").read_text("utf-8")
    assert "=<b>" not in (out / "report.html").read_text("utf-8")
    stored = pyogrio.read_dataframe(out / "regions.gpkg", layer="layer_styles")["styleQML"][0]
    for style in (stored, *((out / name).read_text("utf-8") for name in ("regions.qml", "region.qml"))):
        entries = ElementTree.fromstring(style).findall(".//*[@label]")
        assert [each.get("label") for each in entries] == NAMES


def test_the_geotiff_has_a_colour_table_and_names(published):
    seg, out = published
    with rasterio.open(out / "region.tif") as file:
        assert [file.colormap(1)[region][:3] for region in (0, 1)] == [(210, 180, 140), (31, 120, 180)]
        assert (file.tags(1)["CLASS_1"], file.nodata) == (NAMES[1], 255)
        np.testing.assert_array_equal(file.read(1), seg.labels)
    assert [each.text for each in ElementTree.parse(out / "region.tif.aux.xml").iter("Category")] == NAMES


def test_the_geopackage_is_in_the_inputs_crs_and_the_geojson_in_degrees(published):
    _, out = published
    table = geopandas.read_file(out / "regions.gpkg", layer="regions")
    assert table.crs.to_epsg() == 32633
    assert list(table.total_bounds) == pytest.approx([499_800, 4_999_800, 500_200, 5_000_200], abs=0.05)
    assert list(table.area / 0.9996**2 / 1e6) == pytest.approx(list(table["area_km2"]), rel=1e-3)
    assert geopandas.read_file(out / "regions.geojson").total_bounds[0] == pytest.approx(15, abs=0.01)
    assert json.loads((out / "run.json").read_bytes())["parameters"]["colors"] == ["#d2b48c", "#1f78b4"]


def test_chunks_carry_the_names_and_the_crs(pond, tmp_path):
    seg = geoseg.segment(pond, names="land,water", output_crs="input", chunk_size=24)
    seg.save(tmp_path, plots=False)
    table = geopandas.read_file(tmp_path / "regions.gpkg", layer="regions")
    assert (table.crs.to_epsg(), list(table["name"])) == (32633, ["land", "water"])
    assert seg.to_dataset()["region"].attrs["flag_meanings"] == "land water"


def test_a_small_scene_is_told_in_hectares_and_metres(published):
    seg, out = published
    assert "km" not in repr(seg)
    assert "area_ha" in repr(seg)
    assert "area (ha)" in (out / "report.html").read_text("utf-8")


def test_outlines_go_on_the_users_axes_in_the_inputs_coordinates(published):
    ax = Figure().add_subplot()
    ax.imshow([[0]], extent=(499_800, 500_000, 4_999_800, 5_000_200))
    (line,) = published[0].plot("outlines", ax=ax, c="red").lines
    radii = np.hypot(*(line.get_xydata() - [500_000, 5_000_000]).T)
    assert np.nanmean(radii) == pytest.approx(100, abs=3)
    assert (line.get_color(), ax.get_xlim(), ax.get_title()) == ("red", (499_800, 500_000), "")


def test_a_map_has_the_files_name_a_true_scale_bar_and_the_classes(published):
    ax = published[0].plot("regions", ax=Figure(figsize=(2, 2)).add_subplot())
    (bar,) = ax.findobj(AnchoredSizeBar)
    assert (ax.get_title(), bar.txt_label.get_text()) == ("pond.tif: regions", "100 m")
    assert bar.size_bar.get_children()[0].get_width() == pytest.approx(100, rel=0.005)
    assert re.match(r"Água doce: 3\.\d+ ha", ax.child_axes[0].get_legend().get_texts()[1].get_text())


@pytest.mark.parametrize(
    "names, shown",
    [
        ("blue green red red_edge nir", "red green blue"),
        ("B02 B03 B04 B08", "B04 B03 B02"),
        ("green red nir swir1", "nir red green"),
        ("before after", "before after after"),
        ("B2 B3 B4 B5 B6", "B2 B4 B6"),
    ],
)
def test_a_scene_is_shown_in_true_colour_if_it_can_be(names, shown):
    assert [names.split()[band] for band in shown_bands(names.split())] == shown.split()


def test_a_polar_cap_is_whole_in_a_polar_crs_and_refused_where_it_is_torn():
    cap = np.array([shapely.box(-180, 70, 180, 90)])
    (whole,) = projected(cap, WGS84, "EPSG:3413")
    assert whole.is_valid
    assert whole.area == pytest.approx(whole.convex_hull.area)
    assert whole.length == pytest.approx(whole.convex_hull.length)
    with pytest.raises(InputError, match="across its edge"):
        projected(cap, WGS84, "+proj=robin +lon_0=150")


def test_classes_get_distinct_colours_and_water_is_blue():
    colours = class_colours(["Water", "lake", *"abcdefghij"], are_ordered=False)
    assert (colours[0], len(set(colours))) == ("#2b7bba", 12)
    assert class_colours(["cold", "warm"], are_ordered=True) is None


def test_the_names_set_the_number_of_regions(pond):
    assert geoseg.segment(pond, names=["all"]).regions["name"].tolist() == ["all"]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"names": "a,b,c", "thresholds": 0.5}, "lists 3, but the run has 2"),
        ({"names": "a,a"}, "of its own"),
        ({"names": ["a\nb", "c"]}, "one line"),
        ({"names": {0: "a"}}, "Give a list"),
        ({"colors": "tan,bleu"}, "'bleu' is not a colour"),
        ({"output_crs": "nonsense"}, "EPSG:32633"),
        ({"output_crs": "+proj=ortho +lon_0=-165"}, "beyond the CRS"),
    ],
)
def test_bad_options_are_refused_before_the_work(pond, options, message):
    with pytest.raises(InputError, match=message):
        geoseg.segment(pond, callback=pytest.fail, **options)

"""Awkward files through the command, with the folder checked from outside."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import geoseg
from geoseg.cli.main import main
from geoseg.earth.grids.recognise import grid_of
from geoseg.view.maps.footprint import Footprint
from tests.folders import assert_sound, read_layer

LON, LAT = np.arange(-177.0, 180, 6), np.arange(-87.0, 90, 6)
SINUSOIDAL = "+proj=sinu +R=6371007.181"


def field_on(lon=LON, lat=LAT):
    """A bright cap whose edge passes near the South Pole."""
    east, north = np.radians(lon), np.radians(lat)[:, None]
    inside = np.cos(north) * np.sin(east) * np.cos(0.9) - np.sin(north) * np.sin(0.9) > 0.8
    values = 10 + inside + 0.1 * np.random.default_rng(0).normal(size=inside.shape)
    coords = {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})}
    return xr.DataArray(values, coords, ("lat", "lon"), "t")


def write_tiff(shape, crs, size, left, top):
    y, x = np.meshgrid(*(np.linspace(-1, 1, count) for count in shape), indexing="ij")
    profile = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "float64", "crs": crs}
    with rasterio.open(
        "in", "w", "GTiff", transform=rasterio.Affine(size, 0, left, 0, -size / 2, top), **profile
    ) as file:
        file.write(x + 4 * (x**2 + y**2 < 0.4), 1)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs `geoseg segment` in an empty folder. Returns the status and the lines on standard error."""
    monkeypatch.chdir(tmp_path)

    def segment(*options, source="in", output="out", plots=False):
        with pytest.raises(SystemExit) as stop:
            main(["segment", source, "-o", output, *options, *([] if plots else ["--no-plots"])])
        return stop.value.code or 0, capsys.readouterr().err.splitlines()

    return segment


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(geoseg, "segment", lambda *_, **__: pytest.fail("The work began."))


def test_a_row_on_a_pole_has_the_region_of_the_pole():
    field = field_on(np.arange(0, 361, 6.0), np.arange(-90, 91, 6.0))
    # One step leaves the curve where it is laid: through the row's cells, 0.7° from the pole.
    with pytest.warns(geoseg.GeosegWarning, match="not settled"):
        result = geoseg.segment(field, start=geoseg.Cap((90, -50), 4380), level=6, max_steps=1)
    assert len(np.unique(result.labels[0])) == 1
    assert len(np.unique(result.labels[1])) == 2


@pytest.mark.parametrize("masked", [0, -1])
def test_a_column_held_twice_may_be_masked_once(run, tmp_path, masked):
    field = field_on(np.arange(0, 361, 6.0))
    field[:, masked] = np.nan
    field.to_netcdf("in")
    assert "takes its value from another cell" in run()[1][0]
    assert_sound(tmp_path / "out")
    assert pd.read_csv("out/regions.csv")["area_km2"].sum() == pytest.approx(510_065_621.7)


@pytest.mark.parametrize("wild", [False, True])
def test_restoring_logarithms_keeps_the_mean(run, tmp_path, wild):
    field = np.exp(4 * (field_on() - 10))
    field[5, 5], field[20, 20] = 0, 1e12 if wild else 1
    field.to_netcdf("in")
    assert run("--log", "--smooth-km", "3000")[0] == 0
    assert_sound(tmp_path / "out")
    fields = xr.load_dataset("out/fields.nc")
    dark = fields.where((fields["region"] == 0) & (fields["original"] < 1e6))
    means = dark[["original", "restored"]].weighted(fields["cell_area"]).mean()
    assert means["restored"].item() == pytest.approx(means["original"].item(), rel=1e-6)


@pytest.mark.parametrize(
    "place",
    [(SINUSOIDAL, 3e4, 1e6, 8e6), ("EPSG:3408", 1e5, -15e5, 7e5), ("EPSG:32633", 0.05, 5e5, 5e6)],
    ids=["MODIS's sphere", "EASE's sphere", "centimetres"],
)
def test_areas_of_a_projected_grid_are_those_of_its_polygons(run, tmp_path, place):
    write_tiff((30, 30), *place)
    assert run()[0] == 0
    assert_sound(tmp_path / "out")


def test_degrees_on_a_sphere_are_measured_on_it_with_a_notice(run):
    write_tiff((90, 90), "+proj=longlat +R=6371229", 4, -180, 90)
    assert "sphere of radius 6371.23 km" in run()[1][0]
    assert pd.read_csv("out/regions.csv")["area_km2"].sum() == pytest.approx(4 * np.pi * 6371.229**2)


@pytest.mark.parametrize("shape", [(1, 1), (1, 12), (12, 1)])
@pytest.mark.parametrize("place", [("EPSG:32633", 30, 5e5, 5e6), ("EPSG:4326", 0.5, 10, 40)])
def test_a_lone_row_or_column_has_the_size_that_its_file_states(run, tmp_path, shape, place):
    write_tiff(shape, *place)
    assert run("--format", "geotiff")[0] == 0
    assert_sound(tmp_path / "out")
    with rasterio.open("in") as given, rasterio.open("out/region.tif") as written:
        np.testing.assert_allclose(written.bounds, given.bounds, rtol=1e-9)


@pytest.mark.parametrize("name", ["time", "band", "region", "bnds"])
def test_an_axis_may_have_a_name_that_results_use(run, tmp_path, name):
    field_on().rename(lat=name).to_netcdf("in")
    assert run()[0] == 0
    assert_sound(tmp_path / "out")
    assert xr.load_dataset("out/fields.nc")["region"].dims == (f"input_{name}", "lon")


def test_the_utc_calendar_has_dates(run, tmp_path):
    time = xr.Variable("time", [0, 31], {"units": "days since 2000-01-01", "calendar": "utc"})
    field_on().expand_dims(time=2).assign_coords(time=time).to_netcdf("in")
    assert run("--time", "2000-02")[0] == 0
    assert json.loads((tmp_path / "out/run.json").read_text())["input"]["time"] == "2000-02-01"


def test_a_geopackage_or_a_table_in_any_crs_can_be_the_start(run, tmp_path):
    field = field_on(np.arange(60.0, 120, 2), np.arange(-40.0, 10, 2))
    field.to_netcdf("in")
    assert run("--format", "gpkg")[0] == 0
    assert run("--start", "out/regions.gpkg", output="again")[0] == 0
    first, again = (read_layer(tmp_path / name / "regions.geojson")[1] for name in ("out", "again"))
    np.testing.assert_allclose(again["area_km2"], first["area_km2"], rtol=0.01)
    result = geoseg.segment(field)
    laid = geoseg.segment(field, start=result.to_geodataframe().to_crs(3857), simplify_km=None)
    assert (laid.labels == result.labels).mean() > 0.99


def test_a_grid_that_is_no_geotiff_is_refused_before_the_work(run, no_work):
    field_on(lat=np.array([0.0, 5, 12, 21])).to_netcdf("in")
    status, lines = run("--format", "geotiff")
    assert status == 2
    assert "even spacing" in lines[0]


@pytest.mark.parametrize("name", ["map.png", "report.html", "regions.gpkg", "region.tif"])
def test_a_clash_is_refused_before_the_work(run, tmp_path, no_work, name):
    field_on().to_netcdf("in")
    (tmp_path / name).write_text("mine")
    status, lines = run("--format", "gpkg", "--format", "geotiff", output=".", plots=True)
    assert (status, name in lines[0], (tmp_path / name).read_text()) == (2, True, "mine")


@pytest.mark.parametrize("path", ["a\0b", "", "\udcff.nc", "~nobody-at-all/x", "a\nb\nc\x1b[2J"])
def test_a_bad_path_gets_one_plain_line(run, tmp_path, path):
    field_on().to_netcdf("in")
    attempts = [run(source=path), run("--start", path)]
    if path in ("a\0b", "", "\udcff.nc"):
        attempts.append(run(output=path))
    for status, lines in attempts:
        assert (status, len(lines), lines[0].isprintable()) == (2, 1, True)
    assert [each.name for each in tmp_path.iterdir()] == ["in"]
    with pytest.raises(geoseg.InputError):
        geoseg.open_raster(path)


def test_warnings_do_not_bury_a_refusal(run):
    field = field_on().rename(lat="y", lon="x").drop_attrs() - 20
    field[:9] = 99999
    field.to_netcdf("in")
    status, lines = run("--log")
    assert (status, [line.partition(":")[0] for line in lines]) == (2, ["Warning", "Error"])
    assert sum(line.startswith("Warning") for line in run()[1]) == 2


def test_a_belt_round_the_tropics_gets_a_world_map():
    assert not Footprint.of(grid_of(field_on(lat=np.arange(1.0, 20, 2)))).is_regional
    assert Footprint.of(grid_of(field_on(lat=np.arange(-75.0, -40, 2)))).lat == -90


@pytest.mark.parametrize("placeholder", [0, -1])
def test_skipped_land_with_placeholder_coordinates_stretches_no_cells(placeholder):
    field = field_on(np.arange(100.0, 160, 2), np.arange(20.0, 60, 2))
    field[5:10, 8:16] = np.nan
    coords = {
        f"nav_{name}": (
            ("y", "x"),
            field[name].broadcast_like(field).where(field.notnull(), placeholder).data,
        )
        for name in ("lat", "lon")
    }
    ocean = xr.DataArray(field.values, coords, ("y", "x"))
    areas = [geoseg.segment(each).regions["area_km2"].sum() for each in (field, ocean)]
    assert areas[1] == pytest.approx(areas[0], rel=2e-3)

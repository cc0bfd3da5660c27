import csv
import json
from pathlib import Path

import cftime
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.writers.csv_file import write_csv
from geoseg.io.writers.fields import fields_dataset
from geoseg.io.writers.geojson import write_geojson
from geoseg.io.writers.geotiff import check_geotiff, write_geotiff
from geoseg.io.writers.json_file import write_json
from geoseg.io.writers.netcdf import write_netcdf
from tests.earth.grids import ALL, global_field, lonlat_field
from tests.io.writers.results import dataset_on, features

UNEVEN = ["gaussian", "two blocks", "periodic", "halo", "folded"]


def test_geojson_keeps_every_digit_and_has_no_nan(tmp_path):
    shapes, table = features()
    write_geojson(tmp_path / "a", shapes, table)
    found = json.loads((tmp_path / "a").read_text())["features"]
    assert [each["properties"] for each in found] == [{"patch": 0, "mean": 1 / 3}, {"patch": 1, "mean": None}]
    assert shapely.equals_identical(
        [shapely.geometry.shape(each["geometry"]) for each in found], shapes
    ).all()
    write_geojson(tmp_path / "a", shapes[:0], table[:0])
    assert json.loads((tmp_path / "a").read_text())["features"] == []


def test_text_never_becomes_a_formula_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"=name": ["=1+1", " @x", "a;-2", "2014-01"], "mean": [-1.5, 0, 1, 2]})
    write_csv(tmp_path / "a", table)
    names, means = zip(*csv.reader((tmp_path / "a").read_text().splitlines()), strict=True)
    assert names == ("'=name", "'=1+1", "' @x", "a;'-2", "2014-01")
    assert means[1] == "-1.5"
    assert table.iloc[0, 0] == "=1+1"


def test_json_is_strict(tmp_path):
    values = [np.float32("nan"), np.inf, np.arange(2), np.True_, Path("a"), np.datetime64("2014-01-01", "ns")]
    write_json(tmp_path / "a", values)
    assert json.loads((tmp_path / "a").read_text()) == [None, None, [0, 1], True, "a", "2014-01-01T00:00:00"]


@pytest.mark.parametrize("kind", ALL)
def test_fields_come_back_on_the_inputs_grid(tmp_path, kind):
    field = ALL[kind]()
    dataset, grid = dataset_on(field)
    write_netcdf(tmp_path / "a.nc", dataset)
    assert "zlib" not in dataset.region.encoding
    found = xr.load_dataset(tmp_path / "a.nc")
    assert found.restored.dims == field.dims
    for name in ("lat", "lon"):
        np.testing.assert_array_equal(found.region[name], field[name])
    np.testing.assert_array_equal(found.region.fillna(-1), dataset.region)
    np.testing.assert_array_equal(found.restored, dataset.restored)
    np.testing.assert_array_equal(found.cell_area, grid.cell_areas)


@pytest.mark.parametrize("time", [np.datetime64("2014-01-16T12", "ns"), cftime.Datetime360Day(2001, 2, 30)])
def test_names_and_times_are_kept_and_packing_is_dropped(tmp_path, time):
    field = global_field().assign_coords(time=time, region="Pacific")
    field.attrs = {"long_name": "Heat", "scale_factor": 0.01, "valid_range": [0, 1], "history": "measured"}
    field.encoding = {"dtype": "int16", "add_offset": 3.0}
    field.time.attrs["bounds"] = "time_bnds"
    write_netcdf(tmp_path / "a.nc", dataset_on(field)[0])
    found = xr.load_dataset(tmp_path / "a.nc")
    assert found.time.values == time and "bounds" not in found.time.attrs
    assert found.input_region == "Pacific"
    assert (found.original.long_name, found.original.units) == ("Heat", "K")
    assert not {"scale_factor", "add_offset", "valid_range"} & {
        *found.original.attrs,
        *found.original.encoding,
    }
    assert found.history.endswith("segment\nmeasured")


@pytest.mark.parametrize("kind", [kind for kind in ALL if kind not in UNEVEN])
def test_geotiff_puts_every_value_in_its_place(tmp_path, kind):
    dataset, grid = dataset_on(ALL[kind]())
    cells = dataset.patch.copy(data=np.arange(dataset.patch.size, dtype="i4").reshape(grid.shape))
    write_geotiff(tmp_path / "a.tif", cells, grid)
    with rasterio.open(tmp_path / "a.tif") as file:
        found, transform, projected = file.read(1).ravel(), file.transform, file.crs.is_projected
        x, y = np.reshape(file.xy(*np.indices(file.shape).reshape(2, -1)), (2, -1))
    assert transform.a > 0 > transform.e
    assert len(set(found)) == len(found) == cells.size - len(grid.repeats)
    want_x, want_y = (
        cells[name].broadcast_like(cells).transpose(*grid.dims).values.ravel()[found]
        for name in (("x", "y") if projected else ("lon", "lat"))
    )
    np.testing.assert_allclose((x - want_x + 180) % 360, 180, atol=1e-3)
    np.testing.assert_allclose(y, want_y, atol=1e-3)
    if grid.is_global:
        assert x.min() >= -180 and x.max() < 180


def test_a_title_posing_as_a_standard_name_becomes_the_long_name():
    dataset, grid = dataset_on(global_field())
    field = global_field().assign_attrs(standard_name="Incoming Solar Flux")
    arrays = {name: dataset[name] for name in ("restored", "piecewise_constant", "region", "patch")}
    attrs = fields_dataset(field, grid, **arrays).original.attrs
    assert attrs["long_name"] == "Incoming Solar Flux" and "standard_name" not in attrs


@pytest.mark.parametrize("kind", UNEVEN)
def test_geotiff_refuses_what_it_cannot_hold(kind):
    with pytest.raises(InputError, match="GeoTIFF"):
        check_geotiff(grid_of(ALL[kind]()))


def test_a_geotiff_of_coordinates_in_single_precision(tmp_path):
    steps = 0.00025 * np.arange(10)
    dataset, grid = dataset_on(lonlat_field(np.float32(-35 - steps), np.float32(149 + steps)))
    write_geotiff(tmp_path / "a.tif", dataset.region, grid)
    with rasterio.open(tmp_path / "a.tif") as file:
        np.testing.assert_allclose(file.xy(9, 9), (149.00225, -35.00225), rtol=0, atol=1e-5)


def test_axes_that_come_from_a_group_are_written_with_its_name(tmp_path):
    field = lonlat_field(np.arange(5.0), np.arange(6.0)).rename(lat="day/lat", lon="day/lon")
    arrays = dict.fromkeys(("restored", "piecewise_constant", "region", "patch"), np.zeros((5, 6)))
    write_netcdf(tmp_path / "a.nc", fields_dataset(field, grid_of(field), **arrays))
    back = xr.load_dataset(tmp_path / "a.nc")
    assert back.region.dims == ("day_lat", "day_lon")
    assert back[back.day_lat.bounds][0].values.tolist() == [-0.5, 0.5]

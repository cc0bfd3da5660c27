import dask.array
import numpy as np
import pyproj
import pytest
import xarray as xr

from geoseg import InputError, open_raster
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.decoding import crop

LAT = np.arange(85.0, -90, -10)


def longitudes_as_values(lon):
    return xr.DataArray(np.tile(lon % 360, (len(LAT), 1)), {"lat": LAT, "lon": lon}, name="v")


@pytest.mark.parametrize(
    "lon", [np.arange(0.0, 360, 10), np.arange(-180.0, 181, 10), np.arange(360.0, -1, -10)]
)
@pytest.mark.parametrize("west, east", [(15, 65), (155, -155), (155, 205), (-25, 25)])
def test_a_box_gives_the_same_cells_in_every_convention(lon, west, east, tmp_path):
    packing = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}
    longitudes_as_values(lon).to_netcdf(tmp_path / "v.nc", encoding={"v": packing})
    field = open_raster(tmp_path / "v.nc", bbox=(west, 0, east, 30))
    assert field["lat"].values.tolist() == [25, 15, 5]
    assert np.array_equal(np.diff(field["lon"]), np.full(4, lon[1] - lon[0]))
    assert sorted(field.values[0]) == sorted((west + np.arange(5, 50, 10)) % 360)
    assert np.array_equal(field.values[0], field["lon"] % 360)
    assert open_raster(field, bbox=(west, 0, east, 30)).identical(field)


def test_only_the_box_is_read_even_across_the_seam():
    read = []

    def block(block_id=None):
        read.append(block_id)
        return np.ones((3, 3))

    whole = longitudes_as_values(np.arange(-175.0, 180, 10))
    lazy = dask.array.map_blocks(block, chunks=((3,) * 6, (3,) * 12), meta=np.empty((0, 0)))
    open_raster(whole.copy(data=lazy), bbox=(160, 60, -160, 90))
    assert sorted(read) == [(0, 0), (0, 11)]


@pytest.mark.parametrize("cells_placed", [1_000_000, 200])
@pytest.mark.parametrize("box", [(170, 70, -150, 80), (-180, 85, 180, 90)])
def test_a_projected_grid_keeps_the_cells_whose_centres_are_inside(box, cells_placed, monkeypatch):
    monkeypatch.setattr(crop, "_CELLS_PLACED", cells_placed)
    axis = np.arange(-40.5, 41) * 1e5
    reference = xr.Variable((), 0, pyproj.CRS(3413).to_cf())
    source = xr.DataArray(np.ones((82, 82)), {"y": axis, "x": axis, "spatial_ref": reference}, ("y", "x"))
    whole, part = open_raster(source), open_raster(source, bbox=box)
    lon, lat = whole["lon"].values, whole["lat"].values
    inside = ((lon >= box[0]) | (lon <= box[2])) & (lat >= box[1]) & (lat <= box[3])
    assert max(part.shape) < 20
    area = grid_of(part).cell_areas[np.isfinite(part.values)].sum()
    assert area == pytest.approx(grid_of(whole).cell_areas[inside].sum(), rel=1e-9)


@pytest.mark.parametrize(
    "box, words",
    [
        ((10, 20, 10, 40), "is empty"),
        ((10, 40, 30, 20), "is empty"),
        ((11, 0, 12, 40), "holds no cell"),
        ((5, 0, 15, 40), "only one row or column"),
        ((0, 100, 40, 140), "off the globe"),
        ((0, np.nan, 40, 40), "off the globe"),
        ((0, 0, 40), "Give west, south, east and north"),
    ],
)
def test_a_useless_box_is_refused(box, words):
    with pytest.raises(InputError, match=words):
        open_raster(longitudes_as_values(np.arange(0.0, 360, 10)), bbox=box)

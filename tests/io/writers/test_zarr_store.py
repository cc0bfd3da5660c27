import pandas as pd
import xarray as xr

import geoseg
from tests.scenes import field_of

FIELD = field_of(lambda lon, lat: lat > 0, rows=12)


def test_the_store_is_replaced_and_removed_with_the_rest_of_a_result(tmp_path):
    result = geoseg.segment(FIELD)
    for _ in range(2):
        result.save(tmp_path, plots=False, formats=["zarr"])
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "fields.zarr"), xr.load_dataset(tmp_path / "fields.nc"))
    result.save(tmp_path, plots=False)
    assert not (tmp_path / "fields.zarr").exists()


def test_each_step_of_a_batch_gets_one(tmp_path):
    cube = FIELD.expand_dims(time=pd.date_range("2020", periods=2, freq="MS"))
    geoseg.segment_series(cube).save(tmp_path, plots=False, formats=["zarr"])
    assert xr.open_zarr(tmp_path / "steps/2020-02/fields.zarr")["region"].shape == FIELD.shape

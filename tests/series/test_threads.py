import dask
import numpy as np
import xarray as xr

from geoseg import segment_series
from tests.series.made import drifting, write_months


def test_xarray_reads_and_writes_netcdf_in_the_threads_beside_ours(tmp_path):
    cube = drifting(16, pixel=10)
    paths = write_months(cube, tmp_path / "in")
    with (
        dask.config.set(num_workers=8),
        xr.set_options(file_cache_maxsize=2),
        xr.open_mfdataset(paths) as lazy,
    ):
        segment_series(lazy).to_dataset().to_netcdf(tmp_path / "all.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "all.nc")["original"], cube)

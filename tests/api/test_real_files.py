"""The whole product on real files."""

import json

import pytest

import geoseg
from tests.folders import assert_sound

MERRA = "netcdf/merra_2014/MERRA300.prod.assim.tavgM_2d_rad_Nx.201401.SUB.nc"

FILES = [
    (MERRA, {"variable": "lwtup", "n_regions": 6}),
    ("neo/CERES_NETFLUX_M_2015-07-01_rgb_1440x720.TIFF", {"n_regions": 3}),
    ("neo/MOD_NDVI_M_2025-02-01.png", {"n_regions": 4}),
    ("netcdf/tos_O1_2001-2002.nc", {"time": "2001-07", "thresholds": [275, 301]}),
    ("netcdf/era5_1995-07-14T12.nc", {"variable": "t2m", "n_regions": 3}),
    ("netcdf/sstdata_netcdf.nc", {"time": 0}),
    ("geotiff/nt_20201024_f18_nrt_s.tif", {}),
]


@pytest.mark.parametrize(("name", "options"), FILES)
def test_a_real_file_converges_without_repairs_into_a_sound_folder(real_data, name, options, tmp_path):
    geoseg.segment(real_data / name, **options).save(tmp_path / "out", plots=False)
    assert_sound(tmp_path / "out")
    run = json.loads((tmp_path / "out" / "run.json").read_text())
    assert run["converged"]
    assert run["repairs"] < 0.01 * run["steps"]


def test_a_few_small_circles_reach_the_automatic_energy_on_longwave_radiation(real_data):
    field = geoseg.open_raster(real_data / MERRA, variable="lwtup")
    poor = geoseg.segment(
        field, start=[geoseg.Cap(centre, 700) for centre in [(-150, 15), (20, 20), (-10, -15)]]
    )
    assert poor.energy[-1] < 1.02 * geoseg.segment(field).energy[-1]
    assert min(poor.events[name] for name in ("split", "merge", "deletion")) > 0

import pytest
import xarray as xr

from geoseg import GeosegWarning
from geoseg.io.decoding.dates import date_text
from geoseg.io.decoding.file_dates import date_of_file
from geoseg.io.decoding.name_dates import time_of_day_in
from geoseg.io.reading import Reading

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")


def dated(name, **attrs):
    date = date_of_file(xr.Dataset(attrs=attrs), (), Reading(name))
    return None if date is None else date_text(date)


@pytest.mark.parametrize(
    ("name", "date"),
    [
        ("LC09_L1TP_199011_20230611_20230612_02_T1_B4.TIF", "2023-06-11"),
        ("LT05_CU_003009_19950704_20210423_02_SR_B3.TIF", "1995-07-04"),
        ("LE07_201012_20010304.tif", "2001-03-04"),
        ("LC81990112014032LGN00_B10.TIF", "2014-02-01"),
        ("LC08_L2SP_199011_B4.tif", None),
        ("landsat_190012.tif", None),
        ("LC08_NDVI_202001.tif", "2020-01-01"),
        ("S2B_MSIL2A_20220301T101929_N0400_R065_T32UNU_20220302T133012.tif", "2022-03-01T10:19"),
        ("s1a-iw-grd-vv-20210714t055012-20210714t055037-038767-049310-001.tiff", "2021-07-14"),
        (
            "S2A_OPER_PRD_MSIL1C_PDMC_20160607T045249_R031_V20160606T090552_20160606T091043.tif",
            "2016-06-06T09:05",
        ),
        ("HLS.S30.T10SEG.2021032T190601.v2.0.B04.tif", "2021-02-01T19:06"),
        ("HLS.L30.T10SEG.2016366.v1.4.tif", "2016-12-31"),
        ("ndvi_2015366.tif", None),
        ("chirps-v2.0.1998.03.17.tif.gz", "1998-03-17"),
        ("chirps-v2.0.1998.03.tif", "1998-03-01"),
        ("chirps-v2.0.1998.tif", "1998-01-01"),
        ("africa_dekad/chirps-v2.0.1998.03.3.tif", "1998-03-21"),
        ("global_pentad/chirps-v2.0.1998.03.3.tif", "1998-03-11"),
        ("radar_201907312355.tif", "2019-07-31T23:55"),
        ("rain.2019073118.tif", "2019-07-31T18:00"),
        ("MRMS_20190731235959.tif", "2019-07-31T23:59"),
        ("sst_20190731_c201908020405.tif", "2019-07-31"),
        ("mean_198101-201012.tif", None),
        ("20200807_190601_0f4e_3B_AnalyticMS.tif", "2020-08-07"),
        ("tile_2000.tif", None),
    ],
)
def test_the_date_in_a_name(name, date):
    assert dated(name) == date


@pytest.mark.parametrize(
    ("name", "words", "date"),
    [
        ("lights_20200101-20200131.tif", "several dates", "2020-01-01"),
        ("chirps-v2.0.1998.03.2.tif", "pentads", "1998-03-06"),
    ],
)
def test_a_name_that_leaves_room_for_doubt_warns(name, words, date):
    with pytest.warns(GeosegWarning, match=words):
        assert dated(name) == date


def test_a_stated_period_still_dates_the_files_that_it_dated_in_earlier_releases():
    period = {"time_coverage_start": "2020-01-01", "time_coverage_end": "2020-01-31"}
    assert dated("AQUA_MODIS.20200101_20200131.L3m.nc", **period) == "2020-01-16"


@pytest.mark.parametrize(
    "name", ["r_20160928_1445.tif", "2016-09-28T14-45-00.tif", "IMERG.20160928-S144500-E145959.tif"]
)
def test_a_time_of_day_that_is_set_apart_from_its_date(name):
    assert time_of_day_in(name).astype(int) == 14 * 60 + 45
    assert time_of_day_in("r_20160928_v2.tif") is None

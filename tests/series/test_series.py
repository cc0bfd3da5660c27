import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed.protocol.pickle import dumps
from PIL import Image

import geoseg
from geoseg import GeosegWarning, InputError, segment_series
from tests.series.made import discs, drifting, record, tables, write_months


def refuse(*_, **__):
    raise AssertionError("Something was computed.")


def test_nothing_is_computed_until_asked_and_then_only_once(segmented, out):
    with dask.config.set(scheduler=refuse):
        series = drifting(4).chunk(time=3, lon=20).geoseg.segment_series()
        fields = series.to_dataset()
        assert repr(series) == "<geoseg.Series: 4 steps, 2020-01 to 2020-04>"
    assert fields["restored"].chunks == ((1, 1, 1, 1), (30,), (60,))
    assert fields["region"].sel(time="2020-02", lat=9, lon=9).values == [1]
    assert segmented == ["2020-02"]

    fields = fields.compute()
    regions = series.regions
    series.save(out, plots=False)
    assert sorted(segmented) == ["2020-01", "2020-02", "2020-03", "2020-04"]
    pd.testing.assert_frame_equal(pd.read_csv(out / "regions.csv"), regions)
    saved = xr.load_dataset(out / "fields.nc", mask_and_scale=False).set_coords(list(fields.coords))
    xr.testing.assert_equal(saved, fields)
    xr.testing.assert_equal(saved, series.to_dataset().compute())
    np.testing.assert_array_equal(saved["original"], drifting(4))


def test_a_region_means_the_same_in_every_step():
    cube = discs([(0, 0, 40, 1), (180, 0, 40, 2)], [(180, 0, 40, 2)], [(0, 0, 40, 1)])
    series = segment_series(cube, 3)
    means = series.regions.pivot(index="time", columns="region", values="mean")
    np.testing.assert_allclose(means, [[0, 1, 2], [0, np.nan, 2], [0, 1, np.nan]], atol=0.15)
    np.testing.assert_allclose(series.parameters["region_values"], [[0], [1], [2]], atol=0.15)


def test_an_animation_has_a_frame_for_each_step(tmp_path):
    series = segment_series(drifting(3))
    series.animate(tmp_path / "months.gif", "regions")
    assert Image.open(tmp_path / "months.gif").n_frames == 3
    with pytest.raises(InputError, match="a folder that exists"):
        series.animate(tmp_path / "absent" / "months.gif")


def test_each_step_can_be_fitted_alone():
    cube = drifting(2)
    cube[1] += 10
    alone = (
        segment_series(cube, fit_each=True)
        .regions.query("time == '2020-02'")
        .drop(columns=["time", "observed_fraction"])
    )
    pd.testing.assert_frame_equal(alone.reset_index(drop=True), geoseg.segment(cube[1]).regions)


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda cube: 1e-6 * cube, {"thresholds": 5e-7}),
        (lambda cube: 10 ** (3 * cube), {"log": True, "thresholds": [30]}),
        (
            lambda cube: cube,
            {"start": geoseg.Cap((0, 10), 3000), "fill_gaps_km": 900, "body": 3000},
        ),
        (lambda cube: xr.Dataset({"a": cube, "b": -cube, "c": 0 * cube}), {"variable": ["a", "b"]}),
        (lambda cube: cube.expand_dims(level=[1, 2]).transpose("lon", ...), {"select": {"level": 2}}),
        (lambda cube: cube.drop_vars("time"), {"scale_km": 900, "smooth_km": [0, 500]}),
        (lambda cube: cube, {"thresholds": 0.5, "scale_km": 0}),
        (lambda cube: cube + cube["lat"] / 90, {"background_km": 8000}),
        (lambda cube: cube.convert_calendar("noleap"), {"region_values": [0, 1]}),
    ],
)
def test_the_options_of_segment_apply(change, options, out):
    series = segment_series(change(drifting(2)), **options)
    series.save(out, plots=False)
    cap = (1 - np.cos(np.radians(40))) / 2
    np.testing.assert_allclose(series.regions["fraction"], [1 - cap, cap] * 2, atol=0.01)
    saved = xr.load_dataset(out / "fields.nc", mask_and_scale=False)
    assert ("background" in saved) == ("background_km" in options)
    for name in {"region", "restored", "time", "background"} & set(saved.variables):
        np.testing.assert_array_equal(saved[name], series.to_dataset()[name])


def test_thresholds_in_the_wrong_units_are_pointed_out():
    with pytest.warns(GeosegWarning, match="Region 0 is empty in every step"):
        assert len(segment_series(drifting(2) + 273, thresholds=28).tracks) == 1


def test_a_bad_option_is_an_error_and_not_many_failures(months, out):
    with pytest.raises(InputError, match="scale must be"):
        segment_series(months, scale_km=-1, fit_each=True).save(out)


def test_a_task_does_not_grow_with_the_grid(tmp_path):
    sizes = []
    for pixel in (6.0, 0.5):
        series = segment_series(write_months(drifting(2, pixel=pixel), tmp_path / str(pixel)))
        sizes.append(len(dumps(dict(series.labels.data.dask))))
    assert sizes[1] < 1.05 * sizes[0] < 30_000


def test_threads_read_and_write_netcdf_and_agree_with_one_thread(tmp_path):
    paths = write_months(drifting(8, pixel=15), tmp_path / "in")
    for name, config in {"one": {"scheduler": "synchronous"}, "many": {"num_workers": 8}}.items():
        with dask.config.set(config):
            segment_series(paths).save(tmp_path / name, plots=False)
    assert tables(tmp_path / "one") == tables(tmp_path / "many")


def test_pictures_and_formats_are_added_without_a_new_fit(segmented, out):
    series = segment_series(drifting(1), min_steps=2)  # which leaves no track to draw
    series.save(out, plots=False, formats=["gpkg", "geotiff"])
    assert not (out / "report.html").exists()
    series.save(out)
    assert segmented == ["2020-01"]
    assert {"map.png", "report.html", "regions.gpkg", "region.tif"} < set(
        record(out / "steps" / "2020-01")["written_files"]
    )
    assert "Areas through time" in (out / "report.html").read_text("utf-8")


def test_a_name_from_a_file_is_no_formula(out):
    cube = drifting(2)
    segment_series(xr.Dataset({"a;=1+1": cube, "b": cube}), variable=["a;=1+1", "b"]).save(out, plots=False)
    for table in tables(out)[:2]:
        assert "mean_a;'=1+1" in table and ";=" not in table


def test_the_real_warm_pool_follows_the_cells_above_its_threshold(real_data):
    path = real_data / "netcdf" / "tos_O1_2001-2002.nc"
    series = segment_series(path, time="2001-01/2001-06", thresholds=301.15, scale_km=20, smooth_km=0)
    pool, fields = series.regions.query("region == 1")["area_km2"], series.to_dataset()
    cells = ((fields["original"] > 301.15) * fields["cell_area"]).sum(["lat", "lon"]) / 1e6
    np.testing.assert_allclose(pool, cells, rtol=0.05)
    assert pool.max() > 1.1 * pool.min()

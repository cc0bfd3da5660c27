"""A batch whose steps are too large for memory, with the limits made small."""

import dask
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from geoseg import InputError, segment_series
from geoseg.api.chunked import run
from geoseg.chunks import sample
from geoseg.io import reading
from geoseg.series.series import batch_of
from geoseg.series.store import large_steps
from tests.io.samples import array
from tests.io.scenes.made import bands, write_bands

OPTIONS = {"expression": "(B03 - B11) / (B03 + B11)", "valid": "SCL != 9", "thresholds": 0, "stats": array()}
OPTIONS |= {"mask": shapely.box(15, 45.149, 16, 46), "scale_km": 0, "smooth_km": 0}


def test_steps_in_chunks_give_the_same_batch(tmp_path, monkeypatch):
    cloudy = bands() | {"SCL": np.full((30, 30), 9, "u1")}
    for day, made in (("01", bands(12)), ("06", bands(18)), ("11", cloudy)):
        write_bands(tmp_path, made, f"T_202006{day}")
    with pytest.warns(match="2020-06-11"):
        segment_series(f"{tmp_path}/*.tif", **OPTIONS).save(tmp_path / "plain", plots=False)
    for module, name, value in [
        *((reading, "MOST_PIXELS", 3000), (sample, "FITTED_WHOLE", 3000), (sample, "_SIDE", 16)),
        *((large_steps, "_STRIP_PIXELS", 1000), (run, "size_for", lambda *_: 30)),
    ]:
        monkeypatch.setattr(module, name, value)
    series = segment_series(f"{tmp_path}/*.tif", **OPTIONS)
    with dask.config.set(num_workers=1):
        for status in ("computed", "reused"):
            summary = batch_of(series).save(tmp_path / "chunks", False, (), False, lambda *_: None)
            assert [each.status for each in summary.outcomes.values()] == [status, status, "empty"], (
                summary.failures
            )
    assert '"count": 4' in (tmp_path / "chunks/steps/2020-06-01/run.json").read_text()
    for table, columns in (("regions", ["area_km2", "mean_t"]), ("patches", ["track", "area_km2"])):
        plain, chunked = (
            pd.read_csv(tmp_path / name / f"{table}.csv")[columns] for name in ("plain", "chunks")
        )
        np.testing.assert_allclose(chunked, plain, rtol=1e-6)
    xr.testing.assert_allclose(
        *(xr.load_dataset(tmp_path / name / "fields.nc") for name in ("plain", "chunks"))
    )
    with pytest.raises(InputError, match="run in chunks, where --anomaly"):
        segment_series(f"{tmp_path}/*.tif", anomaly=True, baseline="2020", expression="B03")

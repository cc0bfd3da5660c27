import numpy as np
import pytest
import xarray as xr

from geoseg.chunks.frame import frame_for
from geoseg.chunks.plan import plan_chunks
from geoseg.io.raster import open_windows
from tests.scenes import axes, degrees_from


@pytest.fixture(scope="module")
def kilometre_globe():
    lon, lat = axes(18_000)
    field = xr.DataArray(np.broadcast_to(np.float32(0), (len(lat), len(lon))), {"lat": lat, "lon": lon})
    with open_windows(field, {}) as windows:
        return plan_chunks(frame_for(windows, None), 1848, 100)


def test_the_cores_tile_the_raster(kilometre_globe):
    for row in range(0, 18_000, 53):
        spans = [chunk.columns for chunk in kilometre_globe if row in chunk.rows]
        assert [span.start for span in spans] + [36_000] == [0] + [span.stop for span in spans]


def test_windows_stay_small_near_the_poles(kilometre_globe):
    pixels = [len(chunk.window_rows) * len(chunk.window_columns) for chunk in kilometre_globe]
    assert max(pixels) < 10_000_000
    assert sum(pixels) < 1.7 * 18_000 * 36_000


def test_a_window_reaches_as_far_on_the_ground_at_every_latitude(kilometre_globe):
    for chunk in kilometre_globe:
        if len(chunk.window_columns) < 36_000:
            lat = np.array(chunk.window_rows) / 100 - 90
            for row in (chunk.rows.start, chunk.rows.stop):
                corner = (chunk.columns.start / 100, row / 100 - 90)
                assert degrees_from(chunk.window_columns.start / 100, lat, corner).min() > 0.999

"""Small fields whose patches are boxes, and a check that all forms of a result agree."""

import numpy as np
import pytest
import shapely
import xarray as xr

from geoseg.earth.body import WGS84

ASKED = {"region_values": [0, 1], "scale_km": 100, "smooth_km": 0}


def world(values, degrees=3.0):
    lon, lat = (np.arange(degrees / 2 - end, end, degrees) for end in (180, 90))
    return xr.DataArray(values(*np.meshgrid(lon, lat)), {"lat": lat, "lon": lon}, name="v")


def in_boxes(boxes, lon, lat):
    return 1.0 * shapely.contains_xy(shapely.union_all([shapely.box(*box) for box in boxes]), lon, lat)


def boxes_field(boxes):
    return world(lambda lon, lat: in_boxes(boxes, lon, lat))


def km2(shape):
    def equal_area(degrees):
        return np.column_stack([np.radians(degrees[:, 0]), np.sin(WGS84.authalic(degrees[:, 1]))])

    return shapely.transform(shapely.segmentize(shape, 0.05), equal_area).area * WGS84.radius_km**2


def check_consistent(seg):
    """The tables, the polygons, the contours and the fields of a raster tell of the same patches."""
    patches, fields = seg.to_geodataframe(), seg.to_dataset()
    assert patches.is_valid.all()
    assert shapely.contains_xy(patches.geometry, patches["inner_lon"], patches["inner_lat"]).all()
    np.testing.assert_allclose([km2(each) for each in patches.geometry], patches["area_km2"], 1e-3)
    contours = seg.to_geodataframe("contours")
    assert (contours["left"] != contours["right"]).all()

    valid = fields["region"].values >= 0
    lon, lat = (fields[name].broadcast_like(fields["region"]).values[valid] for name in ("lon", "lat"))
    rows = patches.iloc[fields["patch"].values[valid]]
    assert shapely.intersects_xy(rows.geometry.to_numpy(), (lon + 180) % 360 - 180, lat).all()
    assert np.array_equal(rows["region"], fields["region"].values[valid])
    areas, values = fields["cell_area"].values[valid] / 1e6, fields["original"].values[valid]
    assert patches["area_km2"].sum() == pytest.approx(areas.sum())
    assert patches["mean"] @ patches["area_km2"] == pytest.approx(values @ areas, abs=1e-4 * areas.sum())
    assert (patches["min"] - 1e-6 <= patches["mean"]).all() and (
        patches["mean"] <= patches["max"] + 1e-6
    ).all()

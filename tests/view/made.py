"""Results made by thresholding, so that pictures can be tested without the engine."""

import contourpy
import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr
from scipy import ndimage

from geoseg.earth.grids.recognise import grid_of
from geoseg.view.content import Content

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


def waves(lon, lat):
    return lat / 30 + np.sin(np.radians(3 * lon)) * np.cos(np.radians(lat))


def lonlat_field(lon=None, lat=None, values=waves):
    lon = np.arange(-178.0, 180, 4) if lon is None else np.asarray(lon, dtype=float)
    lat = np.arange(88.0, -90, -4) if lat is None else np.asarray(lat, dtype=float)
    coords = {"lat": ("lat", lat, NORTH), "lon": ("lon", lon, EAST)}
    return xr.DataArray(values(*np.meshgrid(lon, lat)), coords, ("lat", "lon"))


def projected_field(crs, x, y, values=waves):
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    coords = {"y": y, "x": x, "lat": (("y", "x"), lat, NORTH), "lon": (("y", "x"), lon, EAST)}
    coords["spatial_ref"] = ((), 0, {"crs_wkt": pyproj.CRS(crs).to_wkt()})
    return xr.DataArray(values(lon, lat), coords, ("y", "x"))


def content_of(field, count=3, *, name="height", units="m", time="2014-01", blur=0.0, log=False):
    grey = field.mean("band") if "band" in field.dims else field
    valid = np.isfinite(grey.values)
    weight = np.maximum(ndimage.gaussian_filter(valid * 1.0, blur), 1e-9)
    smooth = np.where(valid, ndimage.gaussian_filter(np.nan_to_num(grey.values), blur) / weight, np.nan)
    levels = np.nanquantile(smooth, np.arange(1, count) / count)
    region = np.where(valid, np.digitize(smooth, levels), -1)
    patch = np.full(region.shape, -1)
    for k in range(count):
        pieces = ndimage.label(region == k)[0]
        patch = np.where(pieces > 0, pieces + patch.max(), patch)
    lon, lat = (grey[axis].broadcast_like(grey).transpose(*grey.dims).values for axis in ("lon", "lat"))
    cells = pd.DataFrame({"patch": patch[valid], "region": region[valid], "mean": grey.values[valid]})
    cells["area_km2"] = grid_of(grey).cell_areas[valid] / 1e6
    cells["centroid_lon"], cells["centroid_lat"] = lon[valid], lat[valid]
    patches = cells.groupby("patch", as_index=False).agg(
        {
            "region": "first",
            "area_km2": "sum",
            "mean": "mean",
            "centroid_lon": "median",
            "centroid_lat": "median",
        }
    )
    regions = cells.groupby("region", as_index=False).agg({"area_km2": "sum", "mean": "mean"})
    regions["fraction"] = regions["area_km2"] / regions["area_km2"].sum()
    fields = {"original": field, "restored": field if "band" in field.dims else grey.copy(data=smooth)}
    fields |= {"region": (grey.dims, region), "patch": (grey.dims, patch)}
    run = {
        "format_version": 1,
        "geoseg_version": "0.1",
        "input": {
            "path": "in/a.nc",
            "variable": name,
            "time": time,
            "units": units,
            "reading": ["Read as is."],
        },
        "parameters": {"n_regions": count, "scale_km": 312.345, "lam": [1.5, 2.0], "start": None},
        "converged": True,
        "steps": 5,
        "energy": [9.0, 6.0, 5.0, 4.6, 4.5],
        "events": {"split": 2, "merge": 1},
        "repairs": 0,
        "seconds": {"read": 0.1, "evolve": 1.25},
        "warnings": [],
    }
    return Content(xr.Dataset(fields), regions, patches, _contours(smooth, levels, lon, lat), run, log)


def _contours(values, levels, lon, lat):
    """Level lines, broken at the antimeridian."""
    turn, lines = np.exp(1j * np.radians(lon)), []
    for level in levels:
        for line in contourpy.contour_generator(z=values).lines(level):
            east, north = (
                ndimage.map_coordinates(each, line.T[::-1], order=1, mode="nearest") for each in (turn, lat)
            )
            points = np.column_stack([np.angle(east, deg=True), north])
            parts = np.split(points, np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1)
            lines += [shapely.LineString(part) for part in parts if len(part) > 1]
    return lines


def series_of(contents, labels):
    """The arguments of a batch's report."""
    regions = pd.concat([contents(i).regions.assign(time=label) for i, label in enumerate(labels)])
    track = {"track": 7, "region": 1, "first": labels[-1], "last": labels[-1], "steps": 1}
    track |= {"mean_area_km2": 2e6, "max_area_km2": 3e6, "path_km": 2500.0}
    track |= {"start_lon": 170.0, "start_lat": -40.0, "end_lon": -165.0, "end_lat": -30.0}
    events = pd.DataFrame({"time": labels[-1:], "event": "birth", "track": 7, "other_track": np.nan})
    run = {name: contents(0).run[name] for name in ("format_version", "input", "parameters")}
    tables = {"regions": regions, "tracks": pd.DataFrame([track]), "events": events}
    return {"labels": labels, "load_step": contents, "run": run, **tables}

"""Small rasters with known values."""

import netCDF4
import numpy as np
import rasterio
import xarray as xr
from rasterio.transform import Affine

LAT = np.arange(75.0, -90, -30)
LON = np.arange(-165.0, 180, 30)
VALUES = np.arange(72, dtype="f4").reshape(6, 12) / 4 + 1
WORLD = Affine(30, 0, -180, 0, -30, 90)


def array(values=VALUES, lat=LAT, lon=LON, **attrs):
    coords = {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})}
    return xr.DataArray(values, coords, ("lat", "lon"), "t", attrs)


def cube(stamps, **attrs):
    steps = xr.concat([array() + step for step in range(len(stamps))], "time")
    return steps.assign_coords(time=("time", stamps, attrs))


def saved(data, folder, name="in.nc", **options):
    data.to_netcdf(folder / name, **options)
    return folder / name


def stored_as(folder, stored, **attrs):
    """A NetCDF file with exactly these stored numbers and attributes."""
    path = saved(array().to_dataset().drop_vars("t"), folder)
    with netCDF4.Dataset(path, "a") as file:
        variable = file.createVariable("t", stored.dtype, ("lat", "lon"), fill_value=attrs.pop("fill", None))
        variable.set_auto_maskandscale(False)
        variable[:] = stored
        variable.setncatts(attrs)
    return path


def tiff(path, bands, *, crs="EPSG:4326", transform=WORLD, edit=None, **options):
    bands = bands.reshape(-1, *bands.shape[-2:])
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, bands.dtype, **options
    ) as file:
        file.write(bands)
        if edit:
            edit(file)
    return path


def with_first(values, *first):
    values = values.copy()
    values.flat[: len(first)] = first
    return values

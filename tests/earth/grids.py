"""Fields on grids of every kind, as the readers give them."""

import numpy as np
import pyproj
import xarray as xr

NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}


def lonlat_field(lat, lon, **coords):
    coords = {"lat": ("lat", lat, NORTH), "lon": ("lon", lon, EAST), **coords}
    return xr.DataArray(np.zeros((len(lat), len(lon))), coords, ("lat", "lon"), "value")


def global_field(step=5.0):
    return lonlat_field(np.arange(90 - step / 2, -90, -step), np.arange(-180 + step / 2, 180, step))


def curvilinear_field(lat, lon, **coords):
    coords = {"lat": (("y", "x"), lat, NORTH), "lon": (("y", "x"), lon, EAST), **coords}
    return xr.DataArray(np.zeros(lat.shape), coords, ("y", "x"), "value")


def projected_field(crs, x, y):
    crs = pyproj.CRS(crs)
    project = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
    lon, lat = project.transform(*np.meshgrid(x, y), direction="INVERSE")
    off = ~(np.abs(project.transform(lon, lat)[0] - x) < 1)
    lon[off] = lat[off] = np.nan
    return curvilinear_field(
        lat,
        lon,
        x=("x", x, {"units": "m", "standard_name": "projection_x_coordinate"}),
        y=("y", y, {"units": "m", "standard_name": "projection_y_coordinate"}),
        spatial_ref=((), 0, {"crs_wkt": crs.to_wkt()}),
    )


def polar_field(cells=40):
    x = (np.arange(cells) - (cells - 1) / 2) * 1e5
    return projected_field("EPSG:3031", x, -x)


def sinusoidal_field():
    step = np.pi * 6371007.181 / 60
    return projected_field(
        "+proj=sinu +R=6371007.181", np.arange(-59.5, 60) * step, np.arange(29.5, -30, -1) * step
    )


def tilted_field(lon, lat):
    """A grid whose poles are not the Earth's."""
    lon, lat = np.radians(np.meshgrid(lon, lat))
    x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    x, z = 0.8 * x + 0.6 * z, 0.8 * z - 0.6 * x
    return curvilinear_field(np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x)))


def folded_field():
    """A cap whose top row folds onto itself along a line between two poles, as in a tripolar ocean grid."""
    plane = 0.2 * np.cosh(np.arange(19.5, 0, -1)[:, None] * 0.08 + 1j * np.radians(np.arange(2, 360, 4.0)))
    return curvilinear_field(90 - 2 * np.degrees(np.arctan(np.abs(plane))), np.angle(plane, deg=True) + 73)


GLOBAL = {
    "plain": global_field,
    "0 to 360": lambda: lonlat_field(np.arange(-87.5, 90, 5), np.arange(0, 360, 5.0)),
    "-300 to 60": lambda: lonlat_field(np.arange(-87.5, 90, 5), np.arange(-297.5, 60, 5)),
    "westward": lambda: lonlat_field(np.arange(-87.5, 90, 5), np.arange(355, -1, -5)),
    "repeated column, pole rows": lambda: lonlat_field(np.linspace(-90, 90, 37), np.linspace(0, 360, 73)),
    "not indexes": lambda: global_field().swap_dims(lat="row", lon="column"),
    "unsorted": lambda: global_field().isel(lon=np.random.default_rng(0).permutation(72)),
    "longitude first": lambda: global_field().T,
    "single precision": lambda: lonlat_field(
        np.arange(-88.2, 90, 3.6).astype("f4"), np.arange(1.2, 360, 2.4).astype("f4")
    ),
    "gaussian": lambda: lonlat_field(
        np.degrees(np.arcsin(np.polynomial.legendre.leggauss(32)[0])), np.arange(64) * 5.625
    ),
    "meshgrid": lambda: curvilinear_field(*np.meshgrid(np.linspace(-90, 90, 37), np.arange(0, 360, 5.0))),
}
PARTIAL = {
    "across 180": lambda: lonlat_field(np.arange(10.5, 40), (np.arange(160.5, 200) + 180) % 360 - 180),
    "across 0": lambda: lonlat_field(np.arange(10.5, 40), np.sort(np.arange(-19.5, 20) % 360)),
    "two blocks": lambda: lonlat_field(np.arange(10.5, 40), np.r_[0.5:20, 100.5:120]),
    "pole at a corner": polar_field,
    "pole in a cell": lambda: polar_field(41),
    "x first": lambda: polar_field().T,
    "sinusoidal": sinusoidal_field,
    "mercator": lambda: projected_field(
        "EPSG:3857", np.arange(-31.5, 32) * 20037508.342789244 / 32, np.arange(19.5, -20, -1) * 6e5
    ),
    "periodic": lambda: tilted_field(np.arange(0, 360, 4.0), np.arange(-70, 71, 4.0)),
    "folded": folded_field,
    "geostationary": lambda: projected_field(
        "+proj=geos +h=35785831 +lon_0=140.7 +ellps=WGS84",
        np.arange(-27.5, 28) * 2e5,
        np.arange(27.5, -28, -1) * 2e5,
    ),
    "halo": lambda: tilted_field(np.arange(-4, 361, 4.0), np.arange(-70, 71, 4.0)),
}
ALL = GLOBAL | PARTIAL

"""A small optical scene in UTM: a lake, and a cloud over its shore."""

import json

import numpy as np
from rasterio.transform import Affine

from tests.io.samples import tiff

SIDE, UTM = 60, "EPSG:32633"


def bands(radius=16, seed=0):
    """Green at 10 m, and shortwave infrared and the classes at 20 m."""
    rows, columns = np.mgrid[:SIDE, :SIDE]
    lake, random = np.hypot(rows - 30, columns - 30) < radius, np.random.default_rng(seed)
    green = np.where(lake, 42000, 40000) + random.integers(0, 900, lake.shape)
    swir = np.where(lake, 26000, 50000) + random.integers(0, 900, lake.shape)
    classes = np.where((rows < 20) & (columns < 30), 9, np.where(lake, 6, 4))
    return {
        "B03": green.astype("u2"),
        "B11": swir[::2, ::2].astype("u2"),
        "SCL": classes[::2, ::2].astype("u1"),
    }


def fine(band):
    return band.repeat(SIDE // len(band), 0).repeat(SIDE // len(band), 1).astype(float)


def index_of(made):
    green, swir, classes = map(fine, made.values())
    return np.where(classes == 9, np.nan, (green - swir) / (green + swir))


def write(path, band, columns=slice(0, SIDE), **options):
    """`columns` count pixels of 10 m."""
    step = SIDE // band.shape[-2]
    place = Affine(10 * step, 0, 500000 + 10 * columns.start, 0, -10 * step, 5000000)
    part = band[..., columns.start // step : columns.stop // step]
    return str(tiff(path, part, crs=UTM, transform=place, **options))


def write_bands(folder, made, prefix="T33_20200601", columns=slice(0, SIDE)):
    return [write(folder / f"{prefix}_{name}.tif", band, columns) for name, band in made.items()]


def write_item(path, assets, moment="2020-06-01T10:00:00Z"):
    kind = "image/tiff; application=geotiff"
    item = {
        **{"type": "Feature", "stac_version": "1.0.0", "id": path.stem, "geometry": None, "links": []},
        "properties": {"datetime": moment},
        "assets": {key: {"type": kind, "roles": ["data"], **asset} for key, asset in assets.items()},
    }
    path.write_text(json.dumps(item))
    return path

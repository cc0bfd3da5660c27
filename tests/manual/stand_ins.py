"""Small made-up files under the names that the manual's commands use."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pystac
import rasterio
import shapely
import trimesh
import xarray as xr
from PIL import Image
from rasterio.transform import from_origin

import geoseg
from geoseg.cli.demo import sample_path

ROOT = Path(__file__).parents[2]
CRS, WEST, NORTH, PIXEL, SIDE = "EPSG:32632", 500_000, 5_000_000, 20, 48
ROW, COLUMN = np.indices((SIDE, SIDE))
LAKE = np.hypot(ROW - 24, COLUMN - 24) < 12


def noisy(outside, inside):
    random = np.random.default_rng([round(100 * outside), round(100 * inside)])
    return np.where(LAKE, inside, outside) + random.normal(0, abs(inside - outside) / 20, LAKE.shape)


def tiff(name, *bands):
    Path(name).parent.mkdir(exist_ok=True)
    place = {"crs": CRS, "transform": from_origin(WEST, NORTH, PIXEL, PIXEL)}
    with rasterio.open(name, "w", "GTiff", SIDE, SIDE, len(bands), dtype=bands[0].dtype, **place) as file:
        file.write(np.stack(bands))


def globe(name, variable, dates, outside, inside):
    Path(name).parent.mkdir(exist_ok=True)
    lat, lon, dates = np.arange(-87.0, 90, 6), np.arange(3.0, 360, 6), pd.to_datetime(dates)
    blob = np.hypot(*np.meshgrid(lon - 180, lat)) < 40
    noise = np.random.default_rng(0).normal(0, abs(inside - outside) / 10, (len(dates), *blob.shape))
    field = xr.DataArray(np.where(blob, inside, outside) + noise, {"time": dates, "lat": lat, "lon": lon})
    field.rename(variable).to_netcdf(name)


def item(name, month):
    found = pystac.Item(Path(name).stem, None, None, datetime(2024, month, 1, tzinfo=UTC), {})
    for band, values in {"red": noisy(0.1, 0.2), "nir": noisy(0.5, 0.1)}.items():
        tiff(path := Path(name).with_name(f"{found.id}-{band}.tif"), values)
        found.add_asset(band, pystac.Asset(f"./{path.name}", media_type=pystac.MediaType.GEOTIFF))
    found.save_object(include_self_link=False, dest_href=name)


def boxes(**columns):
    """One in the lake, and one beside it."""
    corners = [(WEST + PIXEL * first, NORTH - PIXEL * first) for first in (20, 2)]
    shapes = [shapely.box(x, y - 8 * PIXEL, x + 8 * PIXEL, y) for x, y in corners]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=CRS)


def result(name):
    tiff("lake.tif", noisy(1, 5))
    geoseg.segment("lake.tif", names=["dry", "water"]).save(name, plots=False)


def visits(name):
    places = boxes().centroid.to_crs(4326)
    pd.DataFrame({"lon": places.x, "lat": places.y, "cover": ["lake", "dry"]}).to_csv(name, index=False)


def ice(name):
    globe("ice.nc", "ice", ["2011-09", "2012-09"], 0, 0.9)
    geoseg.segment_series("ice.nc", thresholds=0.15).save(name, plots=False)


def surface(name):
    ball = trimesh.creation.icosphere(3)
    ball.vertex_attributes["confidence"] = np.round(ball.vertices[:, 2]).astype("float32")
    if name.endswith(".obj"):
        picture = Image.fromarray(np.uint8(200 * LAKE)).convert("RGB")
        picture.save(Path(name).with_suffix(".png"))
        ball.visual = trimesh.visual.TextureVisuals((ball.vertices[:, :2] + 1) / 2, image=picture)
    ball.export(name)


def ocean_model(name):
    ball = geoseg.icosphere(3)
    x, y, z = ball.vertices.T
    topology = {"cf_role": "mesh_topology", "topology_dimension": 2}
    topology |= {"node_coordinates": "lon lat", "face_node_connectivity": "faces"}
    grid = {
        "mesh": ((), 0, topology),
        "faces": (("face", "corner"), ball.faces, {"start_index": 0}),
        "lon": ("node", np.degrees(np.arctan2(y, x)), {"units": "degrees_east"}),
        "lat": ("node", np.degrees(np.arcsin(z.clip(-1, 1))), {"units": "degrees_north"}),
    }
    xr.Dataset(grid).to_netcdf("fesom.mesh.diag.nc")
    xr.Dataset({"sst": ("node", 28 * (1 - z**2))}).to_netcdf(name)


def seasons(name):
    for month in range(1, 13):
        tiff(f"{name}/2024-{month:02}.tif", noisy(0.5 + 0.3 * np.sin(month / 2), 0.05))


def sentinel(_):
    tiff("T32TNQ_B03_10m.jp2", noisy(0.1, 0.2))
    tiff("T32TNQ_B11_20m.jp2", noisy(0.3, 0.1))
    tiff("T32TNQ_SCL_20m.jp2", np.uint8(np.where(ROW < 4, 9, 4 + 2 * LAKE)))


# By the word of a command that names it.
MAKERS = {
    "sst.nc": lambda name: shutil.copy(sample_path(), name),
    "recipes": lambda name: shutil.copytree(ROOT / name, name),
    "monthly": lambda name: globe(f"{name}/2014.nc", "lwtup", ["2014-01", "2014-02"], 200, 280),
    "sst": lambda name: globe(f"{name}/all.nc", "sst", [*map(str, range(1991, 2024))], 10, 20),
    "NOAA_GPCP": lambda _: globe("download.nc", "precip", ["2014-01", "2014-02"], 1, 8),
    "items": lambda name: [item(f"{name}/{month}.json", month) for month in (5, 6)],
    "ndvi": seasons,
    "*_B03_10m.jp2": sentinel,
    "tile.tif": lambda name: tiff(name, noisy(1, 5)),
    "may.tif": lambda name: tiff(name, noisy(5, 6)),
    "june.tif": lambda name: tiff(name, noisy(5, 2)),
    "scene.tif": lambda name: tiff(name, noisy(1, 5), noisy(4, 2)),
    "next-year.tif": lambda name: tiff(name, noisy(1.1, 5), noisy(4.1, 2)),
    "probabilities.tif": lambda name: tiff(name, water := noisy(0.2, 0.8), 1 - water),
    "training.gpkg": lambda name: boxes(label=["water", "dry"]).to_file(name),
    "survey.gpkg": lambda name: boxes(region=[1, 0]).to_file(name),
    "visits.csv": visits,
    "flood": result,
    "burn": result,
    "ice": ice,
    "bunny.ply": surface,
    "spot.obj": surface,
    "sst.fesom.1948.nc": ocean_model,
}


def make_inputs(words):
    """Write the files that these words of a command read, unless an earlier command has."""
    for before, word in zip(["", *words], words, strict=False):
        name = word.rpartition("=")[2].partition("/")[0]
        if (
            name in MAKERS
            and not before.startswith("-o")
            and before != "--variable"
            and not Path(name).exists()
        ):
            MAKERS[name](name)

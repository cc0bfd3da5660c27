"""The zones of a finished result."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoseg._errors import GeosegWarning, InputError
from geoseg.analysis.zones import NO_ZONE_HAS_DATA, Overlay, Zones
from geoseg.api.other_fields import layers_of
from geoseg.api.results.base import Result, parts_of
from geoseg.api.saved import open_saved
from geoseg.io.meshes.open import is_mesh_file, open_mesh
from geoseg.io.paths import checked_path
from geoseg.io.polygons.zones import read_zones
from geoseg.io.raster import open_raster
from geoseg.io.writers.folder import MARKER


def zone_table(
    result: Result | str | os.PathLike[str], zones: Any, zone_name: str | None = None
) -> pd.DataFrame:
    """The area and the mean of each region in each zone, as in zones.csv. Nothing is segmented again.

    Args:
        result: What `segment` or `segment_mesh` returned, or an output folder. A batch adds `time`.
        zones: A file of polygons or a GeoDataFrame, in any CRS. They may overlap.
        zone_name: The column that names them. The default is "name".

    Raises:
        InputError: If the result is not in longitude and latitude, or the zones cannot be used.
    """
    if not isinstance(result, Result | str | os.PathLike):
        raise InputError(f"The result is a {type(result).__name__}. Give a segmentation or its folder.")
    named = Zones(*read_zones(zones, zone_name))
    if isinstance(result, Result):
        return parts_of(result).tables.in_zones(named)
    folder = checked_path(result)
    if not (folder / MARKER).is_file():
        raise InputError(f"{folder} holds no {MARKER}. Give the output folder of a run that has finished.")
    if (folder / "regions.geojson").exists() or not (folder / "steps").is_dir():
        return _of_folder(folder, named)
    times = pd.read_csv(folder / "regions.csv", dtype=str)["time"].unique()
    tables = {time: _of_folder(folder / "steps" / time, named) for time in times}
    return pd.concat(tables, names=["time"]).reset_index("time").reset_index(drop=True)


def _of_folder(folder: Path, zones: Zones) -> pd.DataFrame:
    shapes, regions, run, body = open_saved(folder)
    fields = folder / "fields.nc"
    read = open_mesh if is_mesh_file(fields) else open_raster
    original = read(fields, variable="original", nodata=np.nan)
    overlay = Overlay(zones, shapes, regions, run["parameters"]["n_regions"], body)
    table = overlay.table(layers_of("mean", original, body))
    if not table["area_km2"].any():
        warnings.warn(NO_ZONE_HAS_DATA, GeosegWarning, stacklevel=3)
    return table

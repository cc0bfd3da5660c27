"""The zones of a finished result."""

import os
from typing import Any

import pandas as pd

from geoseg._errors import InputError
from geoseg.analysis.zones import Zones
from geoseg.api.results.base import Result, parts_of
from geoseg.api.saved import open_result
from geoseg.io.paths import checked_path
from geoseg.io.polygons.zones import read_zones
from geoseg.io.writers.folder import MARKER


def zone_table(
    result: Result | str | os.PathLike[str], zones: Any, zone_name: str | None = None
) -> pd.DataFrame:
    """The area and the mean of each region in each zone, as in zones.csv. Nothing is segmented again.

    Args:
        result: What `segment` or `segment_mesh` returned, or an output folder. A batch adds `time`.
        zones: A file of polygons or a GeoDataFrame, in any CRS. They may overlap.
        zone_name: The column that names them. The default is "name".

    Returns:
        A DataFrame with a row for each region in each zone, and areas in km².

    Raises:
        InputError: If the result is not in longitude and latitude, or the zones cannot be used.

    Example:
        >>> import geoseg, numpy as np, xarray as xr
        >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
        >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
        >>> seg = geoseg.segment(field, thresholds=5)
        >>> import geopandas, shapely
        >>> zones = geopandas.GeoDataFrame({"name": ["west"]}, geometry=[shapely.box(0, 0, 9, 10)], crs=4326)
        >>> geoseg.zone_table(seg, zones)["fraction"].round(1).tolist()
        [0.5, 0.5]
    """
    if not isinstance(result, Result | str | os.PathLike):
        raise InputError(f"The result is a {type(result).__name__}. Give a segmentation or its folder.")
    named = Zones(*read_zones(zones, zone_name))
    if isinstance(result, Result):
        return parts_of(result).tables.in_zones(named)
    folder = checked_path(result)
    if (folder / "regions.geojson").exists() or not (
        (folder / "steps").is_dir() and (folder / MARKER).is_file()
    ):
        return parts_of(open_result(folder)).tables.in_zones(named)
    times = pd.read_csv(folder / "regions.csv", dtype=str)["time"].unique()
    tables = {time: parts_of(open_result(folder / "steps" / time)).tables.in_zones(named) for time in times}
    return pd.concat(tables, names=["time"]).reset_index("time").reset_index(drop=True)

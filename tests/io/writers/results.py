"""Small results to write."""

import numpy as np
import pandas as pd
import shapely

from geoseg.earth.body import Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.writers.fields import fields_dataset


def dataset_on(field, **options):
    """Two regions, east and west of Greenwich, with latitude as the value and one pixel missing."""
    lat, lon = (each.broadcast_like(field).transpose(*field.dims) for each in (field.lat, field.lon))
    values = lat.values.astype("f4")
    values[..., 3, 4] = np.nan
    field = field.copy(data=values).assign_attrs(units="K", standard_name="air_temperature")
    region = np.where(np.isnan(values), -1, np.sin(np.radians(lon.values)) > 0)[(0,) * (field.ndim - 2)]
    grid = grid_of(field, Body.of(field))
    arrays = {"restored": values, "piecewise_constant": values, "region": region, "patch": region}
    return fields_dataset(field, grid, **arrays, **options), grid


def features():
    across = shapely.multipolygons([shapely.box(170, 0, 180, 10), shapely.box(-180, 0, -170, 10)])
    shapes = np.array([across, shapely.box(1 / 3, -90, 20.1234567, -80)])
    return shapes, pd.DataFrame({"patch": [0, 1], "mean": [1 / 3, np.nan]})

"""A field's CRS as the attributes of a CF grid mapping."""

from typing import Any

import numpy as np
import xarray as xr

from geoseg.earth.body import WGS84, crs_text
from geoseg.earth.grids.recognise import Grid
from geoseg.io.crs import cf_parameters, unbound

# Written out because importing pyproj would add a tenth of a second to the usual run.
_WGS84_MAPPING = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}


def grid_mapping_of(field: xr.DataArray, grid: Grid) -> dict[str, Any]:
    text = crs_text(field)
    if grid.body == WGS84 and (text is None or text.endswith(('"EPSG","4326"]]', '"EPSG",4326]]'))):
        return dict(_WGS84_MAPPING)
    import pyproj

    crs = pyproj.CRS(text or grid.body.crs)
    has_axes = all(dim in field.coords for dim in grid.dims)
    crs = crs if has_axes else crs.geodetic_crs or crs
    mapping = cf_parameters(crs)
    if not mapping:
        # GDAL, QGIS and rioxarray find such a projection in the WKT. CF has only the listed degrees.
        comment = "crs_wkt describes x and y. The other attributes describe latitude and longitude."
        mapping = (unbound(crs).source_crs or crs).to_cf() | {"crs_wkt": crs.to_wkt(), "comment": comment}
    if mapping["grid_mapping_name"] == "lambert_conformal_conic":
        mapping.setdefault("latitude_of_projection_origin", mapping["standard_parallel"])
    if mapping["grid_mapping_name"] == "polar_stereographic" and "standard_parallel" in mapping:
        mapping.setdefault("latitude_of_projection_origin", np.copysign(90.0, mapping["standard_parallel"]))
    return mapping

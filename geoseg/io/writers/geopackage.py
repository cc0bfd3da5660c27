"""GeoPackage, through GDAL."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import shapely


def write_geopackage(
    path: Path, geometries: np.ndarray, properties: pd.DataFrame, layer: str, crs: str, lines: bool = False
) -> None:
    """Add a layer of polygons, or of `lines`, to a new or existing file. `crs` is the body's (`Body.crs`)."""
    import pyogrio.raw

    path.touch()
    mode, is_new = path.stat().st_mode, not path.stat().st_size
    if is_new:
        path.unlink()
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(np.asarray(geometries, dtype=object)),
        [column.to_numpy() for _, column in properties.items()],
        _distinct_names(properties.columns),
        layer=layer,
        driver="GPKG",
        geometry_type="MultiLineString" if lines else "MultiPolygon",
        promote_to_multi=True,
        crs=crs,
        dataset_options={"VERSION": "1.2"},  # GDAL before 3.7 warns about 1.4
    )
    path.chmod(mode)  # SQLite withholds writing from the group, whatever the umask


def add_style(path: Path, layer: str, style: str) -> None:
    """Make a QGIS style the layer's default, in the table where QGIS looks for it."""
    import pyogrio.raw

    texts = {"f_table_catalog": "", "f_table_schema": "", "f_table_name": layer, "f_geometry_column": "geom"}
    texts |= {"styleName": layer, "styleQML": style, "styleSLD": "", "description": "", "owner": "", "ui": ""}
    columns = [
        *(np.array([text], object) for text in texts.values()),
        np.array([True]),
        np.array(["now"], "M8[ms]"),
    ]
    names = [*texts, "useAsDefault", "update_time"]
    is_there = "layer_styles" in pyogrio.list_layers(path)[:, 0]
    pyogrio.raw.write(str(path), None, columns, names, layer="layer_styles", driver="GPKG", append=is_there)


def _distinct_names(columns: pd.Index) -> list[str]:
    """SQLite ignores case, so that bands T and t would clash."""
    names: dict[str, str] = {}
    for name in map(str, columns):
        while name.lower() in names:
            name += "_"
        names[name.lower()] = name
    return list(names.values())

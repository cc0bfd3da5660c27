"""From points, polygons or a raster of classes to examples."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import GeosegWarning, InputError
from geoseg.api.beside import Beside
from geoseg.api.examples.placed import Examples, FieldExamples, ShapeExamples
from geoseg.api.other_fields import layers_of, open_other
from geoseg.earth.body import Body
from geoseg.io.decoding.crop import Elsewhere
from geoseg.io.paths import checked_path
from geoseg.io.points import column_named, holds_points, read_points
from geoseg.io.polygons.files import polygon_format, read_features
from geoseg.io.polygons.read import holds_polygons, read_polygons
from geoseg.io.reading import Reading, listing

Warn = Callable[[str], None]

_USUAL_COLUMNS = ("class", "label", "class_name", "classname", "landcover", "name", "region")
# If 0 fills this much of a raster with nothing unlabelled, it was more likely meant as "no example".
_BACKGROUND_SHARE = 0.8
_LARGEST_CODE = 2**24  # single precision holds every whole number up to this


def read_examples(source: Any, column: str | None, beside: Beside, body: Body | None) -> Examples:
    """Of a raster, only the part beside the input. `body` is None for a mesh off the globe."""
    title = os.fspath(source) if isinstance(source, str | os.PathLike) else "the examples"
    found: list[str] = []
    if (table := _table_of(source, title)) is None:
        if column is not None:
            raise InputError(
                f"Only points and polygons have columns, unlike {title}. Leave out --class-column."
            )
        try:
            return replace(_from_field(source, title, beside, body, found.append), warnings=found)
        except Elsewhere:
            return FieldExamples(title, None)
    if body is None:
        raise InputError(
            "The mesh is not in longitude and latitude, so points and polygons have no place on it. "
            "Give a variable or an array with a class for each face or vertex, and -1 for none."
        )
    return replace(_from_table(table, column, title, found.append), warnings=found)


def _table_of(source: Any, title: str) -> Any:
    """A GeoDataFrame, or None if the source is a field."""
    import geopandas

    if isinstance(source, geopandas.GeoSeries | shapely.Geometry):
        raise InputError("Bare shapes have no classes. Give a GeoDataFrame with a column of classes.")
    if holds_polygons(source):
        path = None if isinstance(source, pd.DataFrame) else checked_path(source)
        table = read_features(path, str(polygon_format(path)), Reading(title)) if path else source
        if table.crs is None or table.crs.name.lower().startswith("undefined"):
            raise InputError(
                f"No CRS places {title} on the globe. Name it with set_crs in geopandas, or Assign "
                "Projection in QGIS. A Shapefile keeps it in a .prj file beside it."
            )
        return table
    if not (isinstance(source, pd.DataFrame) or holds_points(source)):
        return None
    points = read_points(source)
    places = geopandas.points_from_xy(points["lon"], points["lat"], crs="EPSG:4326")
    places[points["lon"].isna().to_numpy()] = None
    return geopandas.GeoDataFrame(points.drop(columns=["lon", "lat"]), geometry=places)


def _from_table(table: Any, column: str | None, title: str, warn: Warn) -> Examples:
    import geopandas

    given = table[_class_column(table, column, title)]
    labels = np.array([_label(value) for value in given.astype(object)], object)
    usable = (labels != "") & ~(table.geometry.isna() | table.is_empty).to_numpy()
    if not usable.all():
        warn(
            f"{np.sum(~usable)} of the {len(table)} features of {title} have no class or shape, so go unused."
        )
    listed = map(_label, given.cat.categories) if isinstance(given.dtype, pd.CategoricalDtype) else labels
    names = [name for name in dict.fromkeys(listed) if name in labels[usable]]
    classes = np.array([names.index(label) for label in labels[usable]], np.intp)
    shapes, owners = shapely.get_parts(table.geometry.to_numpy()[usable], return_index=True)
    parts = geopandas.GeoDataFrame({"class": classes[owners]}, geometry=shapes, crs=table.crs)
    if others := set(parts.geom_type) - {"Point", "Polygon"}:
        raise InputError(f"Some of {title} are {listing(sorted(others))}s. Buffer them to make polygons.")
    points, polygons = (parts[parts.geom_type == kind] for kind in ("Point", "Polygon"))
    spots = _in_degrees(points, title)
    polygons = read_polygons(polygons, title) if len(polygons) else polygons
    return ShapeExamples(
        title,
        names,
        spots,
        points["class"].to_numpy(),
        polygons.geometry.to_numpy(),
        polygons["class"].to_numpy(),
    )


def _in_degrees(points: Any, title: str) -> NDArray[np.float64]:
    spots = shapely.get_coordinates(points.to_crs(Body.of_file_crs(points.crs).crs).geometry.to_numpy())
    if not (np.abs(spots) <= [360, 90]).all():
        raise InputError(
            f"Some points of {title} are off the globe in their CRS, {points.crs.name}. Name their true CRS."
        )
    return spots


def _class_column(table: Any, wanted: str | None, title: str) -> Any:
    columns = [name for name in table.columns if name != table.geometry.name]
    found = column_named(table[columns], *([wanted] if wanted else _USUAL_COLUMNS))
    if found is None and not wanted and len(columns) == 1:
        return columns[0]
    if found is None:
        cure = f"Give --class-column one of {listing(columns)}." if columns else "Add one with the classes."
        raise InputError(f"There is no column {wanted or 'class'!r} in {title}. {cure}")
    return found


def _label(value: Any) -> str:
    """A class as text, and "" for none."""
    if pd.isna(value) is True:
        return ""
    # One feature without a class turns a column of whole numbers into floats.
    text = str(int(value) if isinstance(value, float | np.floating) and value % 1 == 0 else value).strip()
    return "" if text == "-1" else text


def _from_field(source: Any, title: str, beside: Beside, body: Body | None, warn: Warn) -> Examples:
    is_bare = isinstance(source, np.ndarray | list) or (
        isinstance(source, xr.DataArray) and not source.coords
    )
    if is_bare and beside.values is not None:
        source = _on_grid_of(beside.values, source)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*palette indices, not physical units", GeosegWarning)
        field = open_other(source, beside)
    layer, *more = layers_of(title, field, body)
    if more:
        raise InputError(f"There are several bands in {title}. Give one of class numbers, as FILE:VARIABLE.")
    codes = np.where(layer.values == -1, np.nan, layer.values)
    known = codes[~np.isnan(codes)]
    if len(wrong := known[(known < 0) | (known > _LARGEST_CODE) | (known != np.round(known))]):
        raise InputError(
            f"There is {wrong[0]:g} in {title}. Classes are whole numbers from 0, with -1 or nodata for none."
        )
    if len(known) == len(codes) and np.mean(known == 0) > _BACKGROUND_SHARE and len(np.unique(known)) > 2:
        warn(f"0 fills most of {title}, and is a class. If it means unlabelled, make it the nodata value.")
    return FieldExamples(title, layer._replace(values=codes))


def _on_grid_of(field: xr.DataArray, classes: Any) -> xr.DataArray:
    grid = field.isel(band=0, drop=True) if "band" in field.dims else field
    array = np.ma.asarray(classes)
    if array.shape != grid.shape or array.dtype.kind not in "biuf":
        raise InputError(
            f"The examples are an array of {array.dtype} with shape {array.shape}. Give a class number or -1 "
            f"for each pixel, {grid.shape}, or a DataArray with coordinates."
        )
    return xr.DataArray(np.ma.filled(array.astype(np.float32), np.nan), grid.coords, grid.dims, "examples")

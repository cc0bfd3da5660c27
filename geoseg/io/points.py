"""Files of points with their columns, as a GIS or a spreadsheet leaves them."""

import io
import os
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoseg._errors import InputError
from geoseg.earth.body import Body
from geoseg.io.crs import given_crs
from geoseg.io.names import LATITUDE_NAMES, LONGITUDE_NAMES
from geoseg.io.paths import checked_path
from geoseg.io.polygons.files import polygon_format, read_features
from geoseg.io.reading import Reading, listing
from geoseg.io.text import decode_text
from geoseg.io.writers.csv_file import write_csv

_LAYER = "points"
_ENDINGS = (".gpkg", ".csv", ".geojson")
_TABLES = (".csv", ".tsv", ".txt")
_AXES = ((*LONGITUDE_NAMES, "x"), (*LATITUDE_NAMES, "y"))


def _features_of(source: Any, name: str) -> Any:
    """The GeoDataFrame that a source of points or polygons is or holds, as stored. Otherwise None."""
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, pd.DataFrame) and hasattr(source, "to_crs") else None
    path = checked_path(source)
    if (kind := polygon_format(path)) is None:
        return None
    return read_features(path, kind, Reading(name, is_quiet=True))


def holds_points(source: Any) -> bool:
    """Whether it is for `read_points`: features that are all points, or a table with columns of places."""
    if (features := _features_of(source, str(source))) is not None:
        kinds = set(features.geom_type.dropna())
        return bool(kinds) and kinds <= {"Point", "MultiPoint"}
    if isinstance(source, str | os.PathLike):
        path = checked_path(source)
        source = _csv(path, 0) if path.suffix.lower() in _TABLES and path.is_file() else None
    return isinstance(source, pd.DataFrame) and all(column_named(source, *names) for names in _AXES)


def read_points(source: Any, crs: Any = None) -> pd.DataFrame:
    """The source's columns, with `lon` and `lat` in degrees. Those are NaN where a row has no place.

    `source` is a GeoPackage, GeoJSON, a Shapefile, a CSV file or a data frame. `crs` is for one that names
    none, and the default is then longitude and latitude.
    """
    import geopandas

    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "The table of points"
    table = _stored(source, name).reset_index(drop=True)
    if isinstance(table, geopandas.GeoDataFrame):
        if table.crs is not None and crs is not None:
            raise InputError(f"{name} names its own CRS. Leave out --crs.")
        shapes, named = table.geometry.to_numpy(), table.crs
        if np.any((shapely.get_dimensions(shapes) > 0) | (shapely.get_num_geometries(shapes) > 1)):
            raise InputError(
                f"{name} holds {listing(table.geom_type.dropna().unique())}. Give single points."
            )
        x, y = shapely.bounds(shapes)[:, :2].T
        table = pd.DataFrame(table.drop(columns=table.geometry.name))
    else:
        (x, y), named = (_coordinates(table, names, name) for names in _AXES), None
    if (named := named if crs is None else given_crs(crs)) is not None:
        import pyproj

        x, y = pyproj.Transformer.from_crs(named, Body.of_file_crs(named).crs, always_xy=True).transform(x, y)
    placed = (np.abs(x) <= 360) & (np.abs(y) <= 90)
    if not placed.any():
        raise InputError(
            f"{name} has no point in degrees of longitude and latitude. Give its CRS with --crs."
        )
    x, y = np.where(placed, [x, y], np.nan)
    return table.assign(lon=np.where(np.abs(x) > 180, (x + 180) % 360 - 180, x), lat=y)


def column_named(table: pd.DataFrame, *wanted: str) -> Any:
    """The first of these that the table has, in any letter case, or None."""
    found = {str(name).strip().casefold(): name for name in table.columns}
    matches = (each if each in table.columns else found.get(each.casefold()) for each in wanted)
    return next((each for each in matches if each is not None), None)


def numbers_in(column: pd.Series) -> np.ndarray:
    """With a decimal point or comma, and NaN for anything else."""
    return pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce").to_numpy(float)


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The cells of a CSV file as text."""
    if not checked_path(path).is_file():
        raise InputError(f"There is no such file: {path}. Check the path.")
    return _csv(checked_path(path), None)


def check_points_file(given: str | os.PathLike[str]) -> Path:
    """Refuse, before any work, a file that points cannot go to. One that exists may hold labels."""
    path = checked_path(given)
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"Cannot write points to {given}. Give a name that ends in {listing(_ENDINGS)}.")
    if os.path.lexists(path):
        raise InputError(f"{given} exists already, and may hold labels. Give the name of a new file.")
    return path


def write_points(given: str | os.PathLike[str], points: Any) -> None:
    """Write a GeoDataFrame in degrees to a new file, whole or not at all."""
    path = check_points_file(given)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".geoseg-", dir=path.parent) as folder:
            staged = Path(folder, path.name)
            if path.suffix.lower() == ".csv":
                table = pd.DataFrame(points.drop(columns="geometry"))
                table.insert(1, "lon", points.geometry.x)
                table.insert(2, "lat", points.geometry.y)
                write_csv(staged, table)
            else:
                # GDAL before 3.7 warns about later versions.
                options = {"VERSION": "1.2"} if path.suffix.lower() == ".gpkg" else {}
                points.to_file(staged, layer=_LAYER, engine="pyogrio", dataset_options=options)
            staged.rename(path)
    except OSError as error:
        raise InputError(f"Cannot write to {given}: {error.strerror}. Choose another place.") from None


def _stored(source: Any, name: str) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The points are a {type(source).__name__}. Give a file or a GeoDataFrame.")
    if (
        polygon_format(checked_path(source)) == "GeoPackage"
        and (layer := _point_layer(source, name)) is not None
    ):
        return layer
    features = _features_of(source, name)
    return read_table(source) if features is None else features


def _point_layer(path: str | os.PathLike[str], name: str) -> Any:
    """The layer "points", or else the only one of points. None if there is none."""
    import pyogrio

    try:
        listed = pyogrio.list_layers(checked_path(path).absolute())
        layers = [layer for layer, shapes in listed if shapes and "Point" in shapes]
        if len(layers) > 1 and _LAYER not in layers:
            raise InputError(f"{name} has the layers {listing(layers)}. Export the one with the labels.")
        layer = _LAYER if _LAYER in layers else next(iter(layers), None)
        return layer and pyogrio.read_dataframe(checked_path(path).absolute(), layer=layer)
    except RuntimeError:
        raise InputError(f"{name} is not a sound GeoPackage. Export it again.") from None


def _csv(path: Path, rows: int | None) -> pd.DataFrame:
    content = path.read_bytes()
    try:
        text = decode_text(content)
    except UnicodeDecodeError:  # as Excel saves "CSV" in western Europe and the Americas
        text = content.decode("cp1252", "replace")
    text = re.sub(r"\Asep=.\s*", "", text)
    separator = max(",;\t", key=text.partition("\n")[0].count)
    try:
        if "\0" in text:
            raise ValueError("it is not text")
        table = pd.read_csv(
            io.StringIO(text), sep=separator, dtype=str, na_filter=False, nrows=rows, index_col=False
        )
    except ValueError as error:
        if rows == 0:
            return pd.DataFrame()
        cause = " ".join(str(error).split())
        raise InputError(f"{path} is not a table ({cause}). Save it as CSV or as a GeoPackage.") from None
    return table[table.ne("").any(axis=1)]


def _coordinates(table: pd.DataFrame, names: tuple[str, ...], source: str) -> np.ndarray:
    if (column := column_named(table, *names)) is None:
        raise InputError(
            f"{source} has no column {names[0]!r} or {names[-1]!r}. It has {listing(list(table))}."
        )
    return numbers_in(table[column])

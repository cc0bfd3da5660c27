"""The one way in for polygons."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from geoseg._errors import InputError
from geoseg.earth.body import Body
from geoseg.io.crs import parsed_crs
from geoseg.io.paths import checked_path
from geoseg.io.polygons.degrees import without_leaps
from geoseg.io.polygons.files import polygon_format, read_features
from geoseg.io.polygons.projected import Unprojection
from geoseg.io.polygons.rings import folded, polygonal, repaired
from geoseg.io.reading import Reading


def holds_polygons(source: Any) -> bool:
    """Whether it is for `read_polygons`, and not a raster or a mesh."""
    if isinstance(source, str | os.PathLike):
        return polygon_format(checked_path(source)) is not None
    return isinstance(source, shapely.Geometry) or (hasattr(source, "geometry") and hasattr(source, "to_crs"))


def read_polygons(source: Any, name: str = "The polygons") -> Any:
    """A GeoDataFrame of valid polygons in longitude (-180 to 180) and latitude, with the source's columns.

    `source` is the path of a GeoJSON file, a Shapefile (zipped or not) or a GeoPackage; a GeoDataFrame or a
    GeoSeries; or a shapely geometry in degrees. `name` stands for it in messages, unless it is a path.
    On Earth the degrees are WGS 84's. Edges are straight in them, and cut at the antimeridian.
    `attrs["repairs"]` lists what was warned of.
    """
    is_file = isinstance(source, str | os.PathLike)
    reading = Reading(os.fspath(source) if is_file else name, is_file=is_file)
    kind = _format_of(checked_path(source)) if is_file else ""
    table = read_features(checked_path(source), kind, reading) if is_file else _as_table(source, reading)
    table = _with_polygons(table, reading)
    crs = _crs_of(table, reading)
    shapes = shapely.force_2d(table.geometry.to_numpy())
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{reading.name} has coordinates that are not numbers. Export it again.")
    unproject = Unprojection(crs, reading.name)
    if crs.is_geographic and crs.axis_info[0].unit_name.lower().startswith("degree"):
        _check_degrees(shapes, reading)
        shapes = [without_leaps(shape, "Shapefile" in kind, reading) for shape in shapes]
        shapes = [folded(shape) for shape in _valid(shapes, reading)]
        if unproject.moves(shapely.get_coordinates(shapes)):
            shapes = [unproject(shape) for shape in shapes]
    else:
        shapes = [unproject(shape) for shape in _valid(shapes, reading)]
    table = table.drop(columns=table.geometry.name).reset_index(drop=True)
    table = table.set_geometry(shapes, crs=Body.of_file_crs(crs).crs)
    if table.is_empty.all():
        raise InputError(f"The polygons of {reading.name} enclose no area. Draw them again.")
    table = table[~table.is_empty].reset_index(drop=True)
    table.attrs["repairs"] = [f"{reading.name}: {line}" for line in reading.lines]
    return table


def _format_of(path: Path) -> str:
    if kind := polygon_format(path):
        return kind
    if not os.path.exists(path):  # noqa: PTH110, for Path.exists raises on a name that is too long
        raise InputError(f"There is no such file: {path}. Check the path.")
    raise InputError(
        f"{path} holds no polygons that geoseg reads. Give GeoJSON, a .shp file or a GeoPackage."
    )


def _as_table(source: Any, reading: Reading) -> Any:
    import geopandas

    if isinstance(source, shapely.Geometry):
        return geopandas.GeoDataFrame(geometry=[source], crs="EPSG:4326")
    if not holds_polygons(source):
        raise InputError(f"{reading.name} is a {type(source).__name__}. Give a path or a GeoDataFrame.")
    return geopandas.GeoDataFrame(geometry=source) if isinstance(source, geopandas.GeoSeries) else source


def _with_polygons(table: Any, reading: Reading) -> Any:
    table = table[~(table.geometry.isna() | table.is_empty)]
    shapes = [polygonal(shape) for shape in table.geometry]
    lacking = np.array([shape.is_empty for shape in shapes], dtype=bool)
    others = " and ".join(sorted(set(table.geom_type[lacking])))
    if lacking.all():
        raise InputError(f"{reading.name} holds {others or 'no features'}, and geoseg needs polygons.")
    if lacking.any():
        reading.warn(f"{lacking.sum()} of its {len(table)} features are {others}, and are left out.")
    return table.set_geometry(shapes, crs=table.crs)[~lacking]


def _crs_of(table: Any, reading: Reading) -> pyproj.CRS:
    # A GeoPackage with no CRS says so by a name.
    is_named = table.crs is not None and not table.crs.name.lower().startswith("undefined geographic")
    if is_named and (crs := parsed_crs(table.crs.to_wkt(), reading.name)):
        return crs
    if reading.is_file or is_named:
        raise InputError(
            f"{reading.name} names no CRS that places it on the globe. A Shapefile keeps it in a .prj file. "
            "Give it one: geopandas.read_file(IN).set_crs(CRS, allow_override=True).to_file(OUT)"
        )
    _check_degrees(table.geometry.to_numpy(), reading)
    reading.warn("It names no CRS, and is taken as longitude and latitude. Name one with set_crs.")
    return pyproj.CRS("EPSG:4326")


def _check_degrees(shapes: Any, reading: Reading) -> None:
    west, south, east, north = shapely.total_bounds(shapes)
    if not (-540 <= west <= east <= 540 and -90.001 <= south <= north <= 90.001):
        raise InputError(
            f"{reading.name} is not in degrees of longitude and latitude: it spans {west:g} to {east:g} and "
            f"{south:g} to {north:g}. Name its true CRS, or export it in EPSG:4326."
        )


def _valid(shapes: Any, reading: Reading) -> list[shapely.Geometry]:
    if len(invalid := np.flatnonzero(~shapely.is_valid(shapes))):
        reading.warn(
            f"{len(invalid)} of its {len(shapes)} polygons are invalid, the first by "
            f"{shapely.is_valid_reason(shapes[invalid[0]])}. Each is repaired to all that its outer rings "
            "enclose, less its holes."
        )
    return [repaired(shape) for shape in shapes]

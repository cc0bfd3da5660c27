"""Reading the polygons of a GeoJSON file or a GeoPackage, to start from."""

import json
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry import shape

from geoseg._errors import InputError

Features = list[tuple[shapely.Geometry, object]]

_SQLITE = b"SQLite format 3"


def is_polygon_file(path: Path) -> bool:
    return _head(path).startswith((b"{", _SQLITE))


def read_polygons(path: Path) -> Features:
    """Each feature's polygon in longitude and latitude, with its `region` property or else 1."""
    if _head(path).startswith(_SQLITE):
        return table_polygons(_read_geopackage(path), str(path))
    return _checked(_from_geojson(path), str(path))


def table_polygons(table: Any, name: str) -> Features:
    """The same of a GeoDataFrame in any CRS."""
    table = table[table.geometry.notna()]
    if table.crs and table.crs.is_projected:
        table = table.to_crs(table.crs.geodetic_crs)
    return _checked(list(zip(table.geometry, table.get("region", [1] * len(table)), strict=True)), name)


def _checked(features: Features, name: str) -> Features:
    kinds = {geometry.geom_type for geometry, _ in features} - {"Polygon", "MultiPolygon"}
    if kinds or not features:
        found = " and ".join(sorted(kinds)) or "no features"
        raise InputError(f"{name} holds {found}. A start needs polygons, as in regions.geojson.")
    west, south, east, north = shapely.total_bounds([geometry for geometry, _ in features])
    if not (-360 <= west <= east <= 360 and -90.001 <= south <= north <= 90.001):
        raise InputError(f"{name} is not in degrees of longitude and latitude. Export it in EPSG:4326.")
    return features


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    except OSError:
        return b""


def _from_geojson(path: Path) -> Features:
    try:
        content = json.loads(path.read_bytes())
        return [
            (shape(feature.get("geometry", feature)), (feature.get("properties") or {}).get("region", 1))
            for feature in content.get("features", [content])
            if feature.get("geometry", feature) is not None
        ]
    except (ValueError, LookupError, TypeError, AttributeError, shapely.errors.ShapelyError):
        raise InputError(f"{path} is not sound GeoJSON. Give polygons, as in regions.geojson.") from None


def _read_geopackage(path: Path) -> Any:
    """The layer "regions", or else the first."""
    import pyogrio

    try:
        layer = "regions" if "regions" in pyogrio.list_layers(path)[:, 0] else 0
        return pyogrio.read_dataframe(path, layer=layer).set_geometry("geometry")
    except (RuntimeError, ValueError):
        raise InputError(f"{path} is not a sound GeoPackage of polygons. Export it again.") from None

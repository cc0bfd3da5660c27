"""Reading the polygons of a GeoJSON file, to start from."""

import json
from pathlib import Path

import shapely
from shapely.geometry import shape

from geoseg._errors import InputError


def is_geojson(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    except OSError:
        return False


def read_polygons(path: Path) -> list[tuple[shapely.Geometry, object]]:
    """Each feature's polygon in longitude and latitude, with its `region` property or else 1."""
    try:
        content = json.loads(path.read_bytes())
        features = [
            (shape(feature.get("geometry", feature)), (feature.get("properties") or {}).get("region", 1))
            for feature in content.get("features", [content])
            if feature.get("geometry", feature) is not None
        ]
    except (ValueError, LookupError, TypeError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path} is not sound GeoJSON ({error}). Export it again.") from None
    kinds = {geometry.geom_type for geometry, _ in features} - {"Polygon", "MultiPolygon"}
    if kinds or not features:
        found = " and ".join(sorted(kinds)) or "no features"
        raise InputError(f"{path} holds {found}. A start needs polygons, as in regions.geojson.")
    west, south, east, north = shapely.total_bounds([geometry for geometry, _ in features])
    if not (-360 <= west <= east <= 360 and -90.001 <= south <= north <= 90.001):
        raise InputError(f"{path} is not in degrees of longitude and latitude. Export it in EPSG:4326.")
    return features

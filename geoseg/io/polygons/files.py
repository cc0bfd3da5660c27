"""The features of a GeoJSON file, a Shapefile or a GeoPackage, as stored."""

import json
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

import shapely
from shapely.geometry import shape

from geoseg._errors import InputError
from geoseg.io.crs import parsed_crs
from geoseg.io.polygons.code_page import BYTE_FOR_BYTE, names_no_code_page, with_text_decoded
from geoseg.io.reading import Reading, listing
from geoseg.io.text import decode_text

_GEOPACKAGE, _SHAPEFILE, _ZIP = b"SQLite format 3", b"\0\0\x27\x0a", b"PK\x03\x04"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def polygon_format(path: Path) -> str | None:
    """Which of the formats the file's content shows, if any."""
    try:
        with path.open("rb") as file:
            head = file.read(256)
        if head.startswith(_ZIP):
            with zipfile.ZipFile(path) as archive:
                return "zipped Shapefile" if _shapefiles_in(archive) else None
    except (OSError, zipfile.BadZipFile):
        return None
    if head.startswith((_GEOPACKAGE, _SHAPEFILE)):
        return "GeoPackage" if head.startswith(_GEOPACKAGE) else "Shapefile"
    return "GeoJSON" if decode_text(head, "replace").lstrip().startswith("{") else None


def read_features(path: Path, kind: str, reading: Reading) -> Any:
    """A GeoDataFrame in the file's own CRS."""
    if kind == "GeoJSON":
        return _from_geojson(path, reading)
    if kind != "zipped Shapefile":
        return _from_layer(path, kind, reading)
    with tempfile.TemporaryDirectory() as folder:
        return _from_layer(_unzipped(path, Path(folder), reading), "Shapefile", reading)


def _from_geojson(path: Path, reading: Reading) -> Any:
    """Parsed here, since GDAL reads no UTF-16, and fetches a CRS that is given as a link."""
    import geopandas

    try:
        content = json.loads(decode_text(path.read_bytes()))
        features = content.get("features", [content])
        geometries = [feature.get("geometry", feature) for feature in features]
        table = geopandas.GeoDataFrame([feature.get("properties") or {} for feature in features])
        table = table.set_geometry([geometry and shape(geometry) for geometry in geometries])
        named = content["crs"]["properties"] if content.get("crs") else {"name": "EPSG:4326"}
        description = named.get("name", named.get("code"))
    except (ValueError, LookupError, TypeError, AttributeError, shapely.errors.ShapelyError):
        raise InputError(
            f"{reading.name} is not sound GeoJSON. Give polygons, as in regions.geojson."
        ) from None
    return table.set_crs(parsed_crs(description, reading.name))


def _from_layer(path: Path, kind: str, reading: Reading) -> Any:
    """The layer "regions", or else the first that may hold polygons."""
    import pyogrio

    try:
        layers = [
            name
            for name, shapes in pyogrio.list_layers(path.absolute())
            if shapes and not any(word in shapes for word in ("Point", "LineString"))
        ]
        layer = "regions" if "regions" in layers else next(iter(layers), 0)
        if len(layers) > 1 and layer != "regions":
            reading.warn(f"Of its layers {listing(layers)}, the first is used. Export another to use that.")
        encoding = BYTE_FOR_BYTE if kind == "Shapefile" and names_no_code_page(path) else None
        table = pyogrio.read_dataframe(path.absolute(), layer=layer, encoding=encoding).set_geometry(
            "geometry"
        )
    except (RuntimeError, ValueError, shapely.errors.ShapelyError):
        cure = "Keep its .shx, .dbf and .prj files beside it" if kind == "Shapefile" else "Export it again"
        raise InputError(f"{reading.name} is not a sound {kind} of polygons. {cure}.") from None
    return with_text_decoded(table, reading) if encoding else table


def _shapefiles_in(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if name.lower().endswith(".shp") and "__MACOSX" not in name]


def _unzipped(path: Path, folder: Path, reading: Reading) -> Path:
    try:
        with zipfile.ZipFile(path) as archive:
            if len(found := _shapefiles_in(archive)) > 1:
                raise InputError(f"{reading.name} holds {listing(found)}. Unpack it, and give one.")
            for name in archive.namelist():
                suffix = PurePosixPath(name).suffix.lower()
                if name[:-4] == found[0][:-4] and suffix in _SHAPEFILE_PARTS:
                    with archive.open(name) as packed, (folder / f"layer{suffix}").open("wb") as unpacked:
                        shutil.copyfileobj(packed, unpacked)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise reading.damaged(error) from error
    if polygon_format(folder / "layer.shp") != "Shapefile":
        raise reading.damaged(f"{found[0]} is no Shapefile")
    return folder / "layer.shp"

"""Writing the tables and the vector layers of a result."""

from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from geoseg.api.presentation import is_input
from geoseg.api.results.parts import Parts, globe
from geoseg.earth.polygons.project import projected
from geoseg.io.writers.csv_file import write_csv
from geoseg.io.writers.geojson import write_geojson
from geoseg.io.writers.geopackage import add_style, write_geopackage
from geoseg.io.writers.styles import line_style, polygon_style
from geoseg.io.writers.zones import write_zones


def write_tables(parts: Parts, folder: Path, formats: set[str]) -> None:
    tables, package = parts.tables, folder / "regions.gpkg"
    write_csv(folder / "regions.csv", tables.regions())
    write_csv(folder / "patches.csv", tables.patches())
    if zones := tables.zones():
        write_zones(folder, *zones)
    if not (parts.record.body or "gpkg" in formats):
        return
    globe(parts.record.body)
    for layer in tables.layers:
        geometries, table = tables.layer(layer)
        write_geojson(folder / f"{layer}.geojson", geometries, table)
        if "gpkg" in formats:
            geometries, crs = in_crs(parts, geometries, parts.record.output_crs)
            write_geopackage(package, geometries, table, layer, crs, layer == "contours")
    if not tables.legend.is_plain:
        style = polygon_style(tables.legend.labels, tables.legend.colours)
        (folder / "regions.qml").write_text(style, "utf-8")
        if "gpkg" in formats:
            add_style(package, "regions", style)
            add_style(package, "contours", line_style())  # or QGIS would take regions.qml, and show nothing


def in_crs(parts: Parts, geometries: NDArray, crs: Any) -> tuple[NDArray, str]:
    """The geometries in a CRS that may be "input", or None for degrees, and that CRS as text."""
    body = globe(parts.record.body)
    if (crs := parts.fields.crs() if is_input(crs) else crs) is None:
        return geometries, body.crs
    import pyproj

    return projected(geometries, body, crs), pyproj.CRS.from_user_input(crs).to_wkt()

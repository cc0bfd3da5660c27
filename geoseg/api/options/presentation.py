"""The options that say how a result is shown and written."""

from geoseg.api.options import checks
from geoseg.api.options.option import Option

PRESENTATION = (
    Option(
        "names",
        str | list[str],
        "A name for each region, in order. Tables and features gain the column name.",
        check=checks.unavailable("--names"),
        hint="str | Sequence[str] | None",
        metavar="A,B",
    ),
    Option(
        "colors",
        str | list[str],
        "A colour for each region, in order, such as tan,#1f78b4.",
        check=checks.unavailable("--colors"),
        hint="str | Sequence[str] | None",
        metavar="A,B",
    ),
    Option(
        "output_crs",
        str | int,
        "The CRS of the GeoPackage: input, or a code such as EPSG:32633. GeoJSON stays in degrees.",
        check=checks.unavailable("--output-crs"),
        hint="Any",
        flag_kind=str,
        metavar="input|CRS",
    ),
)

"""The options that say where to look, what makes a patch, and what else the tables hold."""

from geoseg.api.options import checks
from geoseg.api.options.option import Option
from geoseg.api.options.paths import names_file, names_mask_file

QUESTIONS = (
    Option(
        "bbox",
        list[float],
        "Only this box, in degrees. West above east crosses the antimeridian.",
        "West, south, east and north.",
        check=checks.box,
        hint="ArrayLike | None",
        metavar="W,S,E,N",
    ),
    Option(
        "mask",
        str,
        "Only what is inside: polygons, a raster on any grid, land or ocean.",
        "Or a GeoDataFrame, a DataArray, or true or false for each pixel or face.",
        hint="Any",
        is_path=names_mask_file,
        metavar="FILE|land|ocean",
    ),
    Option(
        "split_at_gaps",
        float,
        "Missing data wider than this ends a patch.",
        "In km, or in the units of a mesh that is not on the globe.",
        check=checks.size("The width of a gap", zero_allowed=True),
        metavar="KM",
    ),
    Option(
        "min_area_km2",
        float,
        "Smaller patches join a neighbour.",
        default=0.0,
        check=checks.size("The least area", zero_allowed=True),
        metavar="AREA",
    ),
    Option(
        "zones",
        str,
        "Polygons, such as countries, in each of which to measure the regions.",
        "A file or a GeoDataFrame.",
        hint="Any",
        is_path=lambda text: True,
        metavar="FILE",
    ),
    Option("zone_name", str, "The column that names the zones, if it is not `name`.", metavar="COLUMN"),
    Option(
        "stats",
        str | list[str],
        "Add another field's mean and extremes to the tables: a variable, FILE or FILE:VARIABLE. Repeatable.",
        "Or an array, a list of any of these, or a dict that names them.",
        hint="Any",
        is_path=names_file,
        flag_kind=list[str],
        metavar="VARIABLE|FILE",
    ),
)

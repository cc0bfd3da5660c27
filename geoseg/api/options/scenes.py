"""The options that make one field from the bands of a scene."""

from geoseg.api.options import checks
from geoseg.api.options.option import Option

SCENES = (
    Option(
        "expression",
        str | list[str],
        'A band made from others, such as "(nir - red) / (nir + red)". Repeatable.',
        check=checks.unavailable("--expression"),
        hint="str | Sequence[str] | None",
        flag_kind=list[str],
        metavar="TEXT",
    ),
    Option(
        "valid",
        str,
        'Only pixels where this holds, such as "SCL in (4, 5, 6)".',
        check=checks.unavailable("--valid"),
        metavar="TEXT",
    ),
    Option(
        "valid_margin",
        int,
        "Also leave out pixels this near to one that is not valid.",
        default=0,
        check=checks.unavailable("--valid-margin"),
        only="raster",
        metavar="PIXELS",
    ),
)

"""The options that ask for error bars."""

from geoseg.api.options import checks
from geoseg.api.options.option import Option
from geoseg.api.options.paths import names_file

ERRORS = (
    Option(
        "uncertainty",
        bool,
        "Add a 95% interval to each area, each pixel's confidence, and inner and outer outlines.",
        "They show the effect of noise, given the model. For the map's real errors, see `assess`.",
        default=False,
    ),
    Option(
        "error",
        float | str,
        "The input's own standard error, in place of the estimate: a number, a variable or FILE:VARIABLE.",
        "Or an array. It asks for intervals too.",
        check=checks.size_if_number("The error"),
        hint="Any",
        is_path=names_file,
        metavar="VARIABLE|NUMBER",
    ),
    Option(
        "error_km",
        float,
        "The length over which the errors are correlated. 0 makes them independent.",
        check=checks.size("The errors' correlation length", zero_allowed=True),
        mesh_name="error_length",
        metavar="KM",
    ),
)

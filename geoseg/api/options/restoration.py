"""The options of the restored field."""

from geoseg.api.options import checks
from geoseg.api.options.option import Option

RESTORATION = (
    Option(
        "smooth_km",
        float | list[float],
        "Restore by the paper's method, over this length. 0 changes nothing. Left out, smoothing adapts.",
        "Each region may have its own.",
        check=checks.numbers("The smoothing length"),
        hint="ArrayLike | None",
        flag_kind=float,
        metavar="KM",
    ),
    Option(
        "fill_gaps_km",
        float,
        "Close gaps narrower than this in the polygons and the restored field.",
        default=0.0,
        check=checks.size("The width of the gaps to fill", zero_allowed=True),
        only="raster",
        flag="--fill-gaps",
        metavar="KM",
    ),
    Option(
        "restoration_error",
        bool,
        "Add the standard error of the restored field.",
        default=False,
    ),
    Option(
        "adaptive_length",
        None,
        "As in `parameters`: the length that an adaptive restoration reported.",
        "If the smoothing length equals it, the restoration adapts again.",
        check=checks.numbers("adaptive_length"),
        hint="float | None",
    ),
)

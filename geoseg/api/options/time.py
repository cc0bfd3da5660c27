"""The option that makes one map from a whole series."""

from geoseg.api.options.option import Option

OVER_TIME = (
    Option(
        "over",
        str,
        "One map from the whole series: each pixel's history, or its mean year, is its value.",
        choices=("time", "season"),
        only="raster",
        hint="Literal['time', 'season'] | None",
    ),
)

"""The options that only a batch has. Each is also named in the signature of `segment_series`.

`geoseg --help` reads them, so this file imports no library.
"""

from geoseg.api.options import checks
from geoseg.api.options.declared import RASTER_OPTIONS
from geoseg.api.options.option import Option

BATCH_ONLY = (
    Option(
        "time",
        str | int,
        "A period such as 2014 or 2014-03/2015-02, to use only part of the series.",
        hint="str | None",
        flag_kind=str,
        metavar="PERIOD",
    ),
    Option(
        "fit_each",
        bool,
        "Fit each step alone. By default one fit serves all, so that their regions compare.",
        default=False,
        flag="--fit-each/--fit-once",
    ),
    Option(
        "min_overlap",
        float,
        "The share of the smaller of two patches that they must have in common to be linked.",
        default=0.3,
        check=checks.share("The least overlap"),
        metavar="SHARE",
    ),
)

# What a series hands on to `segment`.
STEP_OPTIONS = tuple(each for each in RASTER_OPTIONS if each.name not in ("time", "callback"))
SERIES_OPTIONS = STEP_OPTIONS + BATCH_ONLY

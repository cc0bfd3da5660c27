"""The options that only a batch has. Each is also named in the signature of `segment_series`.

`geoseg --help` reads them, so this file imports no library.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from geoseg._errors import InputError
from geoseg.api.options import checks
from geoseg.api.options.declared import MESH_READING, RASTER_OPTIONS
from geoseg.api.options.option import Option


def _check_percentiles(value: Any) -> None:
    from geoseg.stats.settings import finite_array

    levels = finite_array("The percentiles", value).ravel().tolist()
    if not levels or any(low >= high for low, high in pairwise([0, *levels, 100])):
        raise InputError(f"The percentiles are {value!r}. They must rise, and lie between 0 and 100.")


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
        "temporal",
        bool,
        "Let neighbouring dates inform each step, so that regions hold still and go on under clouds.",
        default=False,
    ),
    Option(
        "min_overlap",
        float,
        "The share of the smaller of two patches that they must have in common to be linked.",
        default=0.3,
        check=checks.share("The least overlap"),
        metavar="SHARE",
    ),
    Option(
        "max_move_km",
        float,
        "How far a patch may move in a step and keep its track with no overlap.",
        default=0.0,
        check=checks.size("The farthest move", zero_allowed=True),
        metavar="KM",
    ),
    Option(
        "max_gap",
        int,
        "How many steps of time a track may skip.",
        default=0,
        check=checks.count("the longest gap", 0),
        metavar="STEPS",
    ),
    Option(
        "min_steps",
        int,
        "Leave shorter tracks out of tracks.csv.",
        default=1,
        check=checks.count("the fewest steps of a track"),
        metavar="N",
    ),
    Option(
        "min_days",
        float,
        "Keep only patches that last so many days with no break, and only then join them over --max-gap.",
        default=0.0,
        check=checks.size("The fewest days of a track", zero_allowed=True),
        metavar="DAYS",
    ),
    Option("anomaly", bool, "Segment the departure from each pixel's normal for the season.", default=False),
    Option(
        "percentiles",
        float | list[float],
        "Divide at each pixel's own percentiles for the season, such as 90 or 10,90.",
        check=_check_percentiles,
        hint="ArrayLike | None",
        flag_kind=list[float],
        metavar="A,B",
    ),
    Option(
        "baseline",
        str | int,
        "The period of the normals, such as 1991/2020. The default is the whole series.",
        hint="str | None",
        flag_kind=str,
        metavar="PERIOD",
    ),
)

# What a series hands on to `segment`.
STEP_OPTIONS = tuple(each for each in RASTER_OPTIONS if each.name not in ("time", "over", "callback"))
STEP_OPTIONS += tuple(
    replace(each, is_path=lambda text: True) for each in MESH_READING if each.name == "mesh_file"
)
SERIES_OPTIONS = STEP_OPTIONS + BATCH_ONLY

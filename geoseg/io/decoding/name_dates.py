"""The date in a file's name."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

_YEAR, _MONTH, _DAY, _SIXTY = r"(?:18|19|20|21)\d\d", r"0[1-9]|1[0-2]", r"[0-3]\d", r"[0-5]\d"
_PLAIN = re.compile(
    rf"(?<!\d)(?<!\d[Tt])({_YEAR})([-_]?)({_MONTH})(?:\2({_DAY})(?:T(\d\d)(\d\d)?\d*)?)?(?!\d)"
)
_COUNTED = re.compile(r"(?<![A-Za-z])(?:A|doy)((?:19|20)\d\d)([0-3]\d\d)(?!\d)")  # as MODIS counts days

_DATE = rf"(?P<year>{_YEAR})(?P<month>{_MONTH})(?P<day>{_DAY})"
_ORDINAL = r"(?P<year>(?:19|20)\d\d)(?P<ordinal>[0-3]\d\d)"
_CLOCK = rf"(?P<hour>[01]\d|2[0-3])(?:(?P<minute>{_SIXTY})(?:{_SIXTY})?)?"
_LANDSAT = r"(?<![A-Z])L[CEMOT]0?\d"
# Six digits after Landsat's sensor and level are its path and row, and so is any month before its launch.
_PATH_AND_ROW = re.compile(
    rf"({_LANDSAT}_(?:L[12][A-Z]*_|CU_|AK_|HI_)?|(?:wrs2?|path_?row)[-_]?|landsat.*?(?<!\d)(?=18|19[0-6]))\d{{6}}(?!\d)",
    re.I,
)
# The first that fits gives the date. A mission's later dates are those of its processing.
_SCHEMES = [
    re.compile(pattern)
    for pattern in (
        rf"{_LANDSAT}_\w+?_{_DATE}_\d{{8}}",
        rf"{_LANDSAT}\d{{6}}{_ORDINAL}[A-Z]{{3}}\d\d",
        rf"S2[A-D]_(?:OPER|USER)_.*_V{_DATE}T{_CLOCK}",
        rf"(?:^|_)(?:[Ss][1-6][A-DPa-d]|OPERA)[-_].*?{_DATE}[Tt]{_CLOCK}(?!\d)",
        rf"(?<!\d)(?P<year>{_YEAR})\.(?P<month>{_MONTH})(?:\.(?P<day>{_DAY})|\.(?P<part>[1-6]))?(?!\d)",
        rf"(?i)chir[pt]s?[-_.].*\.(?P<year>{_YEAR})\.[a-z]",
        rf"(?<!\d){_DATE}{_CLOCK}(?!\d)",
        rf"(?<![\da-zB-Z]){_ORDINAL}(?:T?{_CLOCK})?(?!\d)",
    )
]
_LOOSE_CLOCK = re.compile(
    rf"{_YEAR}[-_.]?(?:{_MONTH})[-_.]?{_DAY}[-_. ]?[STt]?"
    rf"([01]\d|2[0-3])(?:[-_.:h]?({_SIXTY})(?:{_SIXTY})?)?(?!\d)"
)


class NamedDate(NamedTuple):
    date: np.datetime64
    doubt: str = ""


def plain_date_in(name: str) -> np.datetime64 | None:
    """The one date that is written like 2014-01, 20140115T06 or A2014015."""
    found = _plain_dates(name)
    return next(iter(found)) if len(found) == 1 else None


def producers_date_in(name: str, folder: str) -> NamedDate | None:
    """By the scheme of a mission, in a rarer spelling, or the start of a period."""
    for scheme in _SCHEMES:
        with suppress(ValueError):
            if found := scheme.search(name):
                return _of_parts(found.groupdict(), f"{folder}/{name}".lower())
    # Beside a whole date, six digits are a time of day or a tile.
    dates = _plain_dates(_PLAIN.sub(lambda found: found[0] if found[4] else "", name))
    if dates and dates == sorted(dates):
        return NamedDate(
            dates[0], "Its name holds several dates, of which the first is taken." * (len(dates) > 1)
        )
    return None


def _plain_dates(name: str) -> list[np.datetime64]:
    if days := _COUNTED.findall(name):
        texts = [str(np.datetime64(year) + np.timedelta64(int(day) - 1, "D")) for year, day in days]
    else:
        texts = [
            f"{year}-{month}-{day or '01'}T{hour or '00'}:{minute or '00'}"
            for year, _, month, day, hour, minute in _PLAIN.findall(_PATH_AND_ROW.sub(r"\1x", name))
        ]
    try:
        return [np.datetime64(text, "ns") for text in dict.fromkeys(texts)]
    except ValueError:
        return []


def _of_parts(parts: dict[str, str | None], path: str) -> NamedDate:
    text = "{year}-{month}-{day}T{hour}:{minute}".format(
        **{"month": "01", "day": "01", "hour": "00", "minute": "00"}
        | {key: each for key, each in parts.items() if each}
    )
    date, days, doubt = np.datetime64(text, "ns"), int(parts.get("ordinal") or 1) - 1, ""
    if part := parts.get("part"):  # CHIRPS numbers the fifths or the thirds of a month alike
        days = (int(part) - 1) * (10 if "dekad" in path else 5)
        if not re.search("dekad|pentad", path):
            doubt = (
                "The digit after its month is taken to count pentads. For dekads, put that word in its path."
            )
    later = date + np.timedelta64(days, "D")
    if later.astype("datetime64[Y]") != date.astype("datetime64[Y]"):
        raise ValueError(f"{days + 1} is no day of a year")
    return NamedDate(later, doubt)


def time_of_day_in(name: str) -> np.timedelta64 | None:
    """Of digits that follow a whole date, as in 20140115_1230. They could as well number a tile."""
    found = _LOOSE_CLOCK.search(name)
    return None if found is None else np.timedelta64(60 * int(found[1]) + int(found[2] or 0), "m")

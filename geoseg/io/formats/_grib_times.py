"""When a GRIB message holds. ecCodes takes a month for 30 days, and cannot date some kinds of mean."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import eccodes
import numpy as np

from geoseg.io.formats._grib_grids import Get

# The units of time in WMO's code tables 4 and 4.4, which differ from 13 on.
_MONTHS = {3: 1, 4: 12, 5: 120, 6: 360, 7: 1200}
_SECONDS = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200}
_FINER_SECONDS = {1: {13: 900, 14: 1800, 254: 1}, 2: {13: 1}}
# GRIB 1's time ranges: the ends of the period, as multiples of P1 and of P2 after the reference time.
_RANGES = {
    **dict.fromkeys((0, 117), ((1, 0), (1, 0))),
    **dict.fromkeys((2, 3, 4, 5), ((1, 0), (0, 1))),
    **{6: ((-1, 0), (0, -1)), 7: ((-1, 0), (0, 1)), 51: ((0, 0), (0, 1))},
}
_FORECASTS = (2, 4)  # in code table 4.3
_DAY, _NEVER = np.timedelta64(1, "D"), np.datetime64("NaT", "s")


class Times(NamedTuple):
    start: np.datetime64  # of the forecast; NaT for a climatology that names no year
    since: np.datetime64  # the start of the period, which is its end for an instant
    valid: np.datetime64
    doubt: str = ""
    is_forecast: bool = False


def times_of(get: Get) -> Times:
    try:
        start = _date(get("dataDate", int), get("dataTime", int))
    except ValueError:
        return Times(_NEVER, _NEVER, _NEVER)
    try:
        since, valid = _period(get, start)
    except (eccodes.GribInternalError, ValueError, LookupError, TypeError):
        return Times(
            start, start, start, "Its kind of time range is unknown, so it is dated by its reference time."
        )
    # ECMWF's seasonal forecasts pass a month's mean off as an instant at its end.
    with suppress(ValueError, TypeError):
        month = _date(100 * get("verifyingMonth", int) + 1, 0)
        if since == valid and month <= valid <= _months_after(month, 1) + _DAY:
            since, valid = month, _months_after(month, 1)
    return Times(start, since, valid, is_forecast=get("typeOfGeneratingProcess", int) in _FORECASTS)


def dates_of(times: Sequence[Times], kind: str) -> tuple[list[np.datetime64], str]:
    """The dates of one variable's messages, and any doubt. Periods of a day or more go by their middle.

    What accumulates from the start of a forecast goes by its end, as the forecast's other fields do.
    """
    ends, doubt = [each.valid for each in times], next((each.doubt for each in times if each.doubt), "")
    if not all(each.valid - each.since >= _DAY for each in times):
        return ends, doubt
    periods = {(each.start, each.since, each.valid) for each in times}
    if kind != "avg" and len({period[:2] for period in periods}) < len(periods):
        return ends, doubt
    if kind == "accum" and all(map(_may_be_running_total, times)):
        return ends, "It is a total since the start of a forecast, so it is dated at its end."
    return [each.since + (each.valid - each.since) // 2 for each in times], doubt


def _may_be_running_total(times: Times) -> bool:
    """A total of whole months is none, and that of one day only if it says that it is a forecast."""
    is_whole_months = all(end == end.astype("datetime64[M]") for end in (times.since, times.valid))
    is_long = times.valid - times.since > _DAY
    return bool(times.since == times.start and not is_whole_months and (is_long or times.is_forecast))


def _period(get: Get, start: np.datetime64) -> tuple[np.datetime64, np.datetime64]:
    def after(date: np.datetime64, count: int, key: str = "indicatorOfUnitOfTimeRange") -> np.datetime64:
        if (unit := get(key, int)) in _MONTHS:
            return _months_after(date, count * _MONTHS[unit])
        return date + np.timedelta64(count * (_SECONDS | _FINER_SECONDS[get("edition")])[unit], "s")

    if get("edition") == 1:
        if (kind := get("timeRangeIndicator", int)) in _RANGES:
            since, valid = (after(start, a * get("P1") + b * get("P2")) for a, b in _RANGES[kind])
            return min(since, valid), max(since, valid)
        valid = after(start, 256 * get("P1") + get("P2")) if kind == 10 else _validity(get)
        return valid, valid
    if get("forecastTime") is None:  # an observation
        return start, start
    since = after(start, get("forecastTime", int))
    if get("yearOfEndOfOverallTimeInterval") is None:
        return since, since
    with suppress(ValueError):
        if (end := _validity(get)) > since:
            return since, end
    return since, after(since, get("lengthOfTimeRange", int), "indicatorOfUnitForTimeRange")


def _validity(get: Get) -> np.datetime64:
    return _date(get("validityDate", int), get("validityTime", int))


def _months_after(date: np.datetime64, count: int) -> np.datetime64:
    month, day = date.astype("datetime64[M]"), date.astype("datetime64[D]")
    last = (month + np.timedelta64(count + 1, "M")).astype("datetime64[D]") - _DAY
    return min((month + np.timedelta64(count, "M")) + (day - month), last) + (date - day)


def _date(day: int, clock: int) -> np.datetime64:
    text = f"{day // 10000:04}-{day // 100 % 100:02}-{day % 100:02}T{clock // 100:02}:{clock % 100:02}"
    return np.datetime64(text, "s")

"""Decode a time axis in any CF calendar, and find the step that a date or an index names."""

import datetime
import math
import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.decoding.values import coordinate_values
from geoseg.io.reading import Reading, listing

TIME_NAMES = ("valid_time", "time", "t", "time_counter", "date", "times", "month")  # the best first
CALENDARS = {"360": "360_day", "365": "365_day", "366": "366_day", "no_leap": "noleap"}
CALENDARS |= {"": "standard", "utc": "standard"}  # leap seconds do not matter in choosing a step
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
DATE = re.compile(
    r"(\d{4})(?:[-/]?(\d\d?)(?:[-/]?(\d\d?)(?:[T ](\d\d?)(?::?(\d\d)(?::?(\d\d)[.\d]*)?)?Z?)?)?)?"
)
DATE_IN_NAME = re.compile(
    r"(?<!\d)((?:18|19|20|21)\d\d)([-_]?)(0[1-9]|1[0-2])(?:\2([0-3]\d)(?:T(\d\d)(\d\d)?\d*)?)?(?!\d)"
)

Date = np.datetime64 | cftime.datetime


@dataclass
class Steps:
    """The time dimension, if there is one, and the date of each step, None where it is unknown."""

    dim: Hashable | None
    dates: list[Date | None]

    def index(self, time: Any, reading: Reading) -> int:
        """The step that an index, a date or the start of one names. None will do for a single step."""
        count = len(self.dates)
        if count == 0:
            raise InputError(f"{reading.name} has a time axis with no steps. Check how it was made.")
        if time is None:
            if count > 1:
                raise InputError(f"{reading.name} has {count} times. {self._choices()}")
            return 0
        text = str(time).strip()
        is_dated = any(date is not None for date in self.dates)
        is_index = isinstance(time, int | np.integer) and not isinstance(time, bool)
        if is_index or re.fullmatch(r"-\d+|\d{1,3}|\d{5}" if is_dated else r"-?\d+", text):
            if not -count <= int(text) < count:
                raise InputError(f"{reading.name} has no time with the index {text}. {self._choices()}")
            return int(text) % count
        wanted = _wanted_fields(time)
        found = [
            index
            for index, date in enumerate(self.dates)
            if date is not None and _fields(date)[: len(wanted)] == wanted
        ]
        if not found and text.isdigit() and int(text) < count:
            return int(text)
        if len(found) != 1:
            matches = f"{len(found)} times" if found else "no time"
            raise InputError(f"{reading.name} has {matches} in {text}. {self._choices(found)}")
        return found[0]

    def _choices(self, among: list[int] | None = None) -> str:
        indices = among or range(len(self.dates))
        by_index = f"an index from {indices[0]} to {indices[-1]}"
        dates = [date_text(date) for index in indices if (date := self.dates[index]) is not None]
        if not dates:
            by_label = f", or --select {self.dim}=VALUE" if self.dim else ""
            return f"It has no dates, so give --time {by_index}{by_label}."
        return f"Give --time {by_index}, or a date: {listing(dates, 12)}."


def find_steps(
    dataset: xr.Dataset, field: xr.Variable, spatial: tuple[Hashable, ...], reading: Reading
) -> Steps:
    """The steps of a variable, from the dataset's time coordinate or else from the file's name."""
    others = [dim for dim in field.dims if dim not in spatial]
    clocks = {
        name: variable
        for name, variable in dataset.variables.items()
        if variable.ndim <= 1
        and (set(variable.dims) <= set(others) or (variable.size == 1 and _rank(name) < len(TIME_NAMES)))
        and _holds_dates(variable)
    }
    names = sorted(clocks, key=lambda name: (clocks[name].size == 1, _rank(name), name not in dataset.dims))
    named = sorted((dim for dim in others if _is_time_dim(dataset, dim)), key=_rank)
    if names and (clocks[names[0]].size != 1 or all(field.sizes[dim] == 1 for dim in named)):
        clock = clocks[names[0]]
        dim = next((dim for dim in clock.dims if dim in others), None)
        return Steps(dim, _decode(dataset, clock, reading))
    if named and (dates := _written_dates(dataset, named[0])):
        return Steps(named[0], dates)
    if named and field.sizes[named[0]] != 1:
        return Steps(named[0], [None] * field.sizes[named[0]])
    return Steps(named[0] if named else None, [_date_in_name(reading)])


def date_text(date: Any) -> str:
    """The date in ISO 8601, with its time unless that is midnight."""
    return (
        "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*_fields(date))
        .removesuffix(":00")
        .removesuffix("T00:00")
    )


def _rank(name: Hashable) -> int:
    return (*TIME_NAMES, str(name).lower()).index(str(name).lower())


def _is_time_dim(dataset: xr.Dataset, dim: Hashable) -> bool:
    attrs = dataset.variables[dim].attrs if dim in dataset.variables else {}
    return _rank(dim) < len(TIME_NAMES) or attrs.get("axis") == "T" or attrs.get("standard_name") == "time"


def _holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O":
        return variable.size > 0 and isinstance(variable.values.flat[0], cftime.datetime | datetime.date)
    units = str(variable.attrs.get("units", "")).lower()
    return variable.dtype.kind == "M" or " since " in units or " as %y" in units


def _written_dates(dataset: xr.Dataset, dim: Hashable) -> list[Date | None]:
    """The dates along a dimension whose labels are all texts such as 2014-01."""
    labels = list(map(str, dataset.variables[dim].values)) if dim in dataset.variables else []
    try:
        is_text = all(re.match(r"\d{4}-", label) for label in labels)
        return [np.datetime64(label.removesuffix("Z"), "s") for label in labels] if is_text else []
    except ValueError:
        return []


def _decode(dataset: xr.Dataset, clock: xr.Variable, reading: Reading) -> list[Date | None]:
    stamps = coordinate_values(clock, reading).ravel()
    bounds = dataset.variables.get(clock.attrs.get("bounds", clock.encoding.get("bounds")))
    try:
        dates = _dates(stamps, clock.attrs)
        if bounds is not None and bounds.shape == (*clock.shape, 2) and not bounds.chunks:
            starts, ends = coordinate_values(bounds, reading).reshape(-1, 2).T
            if np.array_equal(ends, stamps) and None not in dates:
                middles = _dates(starts + (ends - starts) / 2, clock.attrs)
                gaps = [end - middle for end, middle in zip(dates, middles, strict=True)]  # type: ignore[operator]
                if gaps and min(map(np.timedelta64, gaps)) >= np.timedelta64(12, "h"):
                    reading.note("Each time is stamped at its period's end, so the middle is used.")
                    return middles
    except (ValueError, OverflowError, TypeError):
        reading.warn(f"Its times, in {clock.attrs.get('units')!r}, cannot be read as dates.")
        return [None] * stamps.size
    return dates


def _dates(stamps: np.ndarray, attrs: dict[Any, Any]) -> list[Date | None]:
    if stamps.dtype.kind == "M":
        return [None if np.isnat(stamp) else stamp for stamp in stamps]
    if stamps.dtype.kind == "O":
        return [
            stamp if isinstance(stamp, cftime.datetime) else np.datetime64(stamp, "s") for stamp in stamps
        ]
    calendar = str(attrs.get("calendar", "")).strip().lower()
    known = np.isfinite(stamps)
    found = iter(_count_from_epoch(stamps[known], str(attrs["units"]), CALENDARS.get(calendar, calendar)))
    return [_plain(next(found)) if is_known else None for is_known in known]


def _count_from_epoch(counts: np.ndarray, units: str, calendar: str) -> list[cftime.datetime]:
    if " as %Y%m%d" in units:  # CDO's absolute time
        return [
            cftime.datetime(int(day) // 10000, int(day) // 100 % 100, int(day) % 100, calendar=calendar)
            + datetime.timedelta(seconds=round(day % 1 * 86400))
            for day in counts.tolist()
        ]
    unit, epoch = (part.strip() for part in re.split(" since ", units, flags=re.I))
    # cftime wants a whole date, and overlooks an hour that comes without minutes.
    epoch = re.sub(r"^(\d+-\d+)$", r"\1-1", re.sub(r"^(\d{1,4})$", r"\1-1", epoch))
    epoch = re.sub(r"^([\d-]+[ T]\d\d?)Z?$", r"\1:00", epoch)
    if re.match(r"0+-", epoch) and calendar in REAL_CALENDARS:
        calendar = "proleptic_gregorian"  # the only real calendar with a year 0
    options: dict[str, Any] = {
        "calendar": calendar,
        "has_year_zero": True if calendar == "proleptic_gregorian" else None,
    }
    unit = unit.lower()
    if months := {"month": 1, "year": 12}.get(re.sub(r"^calendar[_ ]|s$", "", unit)):
        start: Any = cftime.num2date(0, f"days since {epoch}", **options)
        return [_add_months(start, months * count) for count in counts.tolist()]
    if unit == "nanoseconds":
        unit, counts = "microseconds", counts // 1000
    counts = counts.astype(float) if counts.dtype.kind == "f" else counts
    return list(cftime.num2date(counts, f"{unit} since {epoch}", **options))


def _add_months(start: cftime.datetime, months: float) -> cftime.datetime:
    """Calendar months, as the makers of such files mean, and not twelfths of a mean year."""
    whole = math.floor(months + 1e-4)
    years, month = divmod(start.month - 1 + whole, 12)
    first = start.replace(year=start.year + years, month=month + 1, day=1)
    days = min(start.day, first.daysinmonth) - 1 + max(months - whole, 0) * first.daysinmonth
    return first + datetime.timedelta(seconds=round(days * 86400))


def _plain(date: cftime.datetime) -> Date:
    """To the nearest second, and as NumPy's date where pandas can hold that."""
    date = (date + datetime.timedelta(microseconds=500_000)).replace(microsecond=0)
    if date.calendar in REAL_CALENDARS and 1678 <= date.year <= 2261:
        return np.datetime64(date.isoformat(), "ns")
    return date


def _fields(date: Any) -> tuple[int, ...]:
    if isinstance(date, np.datetime64):
        return tuple(map(int, re.findall(r"\d+", str(date.astype("datetime64[s]")))))
    return date.year, date.month, date.day, date.hour, date.minute, date.second


def _wanted_fields(time: Any) -> tuple[int, ...]:
    if isinstance(time, xr.DataArray):
        time = time.values[()]
    match = DATE.fullmatch(str(time).strip())
    if not match:
        raise InputError(
            f"{str(time)!r} is not a time. Give a date such as 2014-01 or 2014-01-15, or an index."
        )
    return tuple(int(part) for part in match.groups() if part is not None)


def _date_in_name(reading: Reading) -> Date | None:
    name = re.split(r"[/\\]", reading.name)[-1] if reading.is_file else ""
    found = {
        f"{year}-{month}-{day or '01'}T{hour or '00'}:{minute or '00'}"
        for year, _, month, day, hour, minute in DATE_IN_NAME.findall(name)
    }
    try:
        (text,) = found
        date = np.datetime64(text, "ns")
    except ValueError:
        return None
    reading.note(f"The date, {date_text(date)}, comes from the file's name.")
    return date

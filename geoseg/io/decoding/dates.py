"""Dates from the numbers or the texts of a coordinate, in any CF calendar."""

import datetime
import functools
import math
import re
from typing import Any

import cftime
import numpy as np

CALENDARS = {"360": "360_day", "365": "365_day", "366": "366_day", "no_leap": "noleap"}
CALENDARS |= {"": "standard", "utc": "standard", "tai": "standard"}  # leap seconds do not matter for a step
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
SINCE = re.compile(r"\s+(?:since|after|from|ref)\s+", re.I)
WRITTEN = re.compile(r"(\d{4})[-/](\d\d?)(?:[-/](\d\d?)(?:[T _](\d\d?)(?:[:_](\d\d)(?:[:_](\d\d))?)?.*)?)?")
# How a date is written as one whole number, by the count of its digits.
DIGITS = {4: "%Y", 6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
LIKELY_YEARS = range(1700, 2400)
UNREADABLE = (ValueError, OverflowError, TypeError)
"""What decoding raises for stamps that are not dates."""

Date = np.datetime64 | cftime.datetime


def counts_from_epoch(units: str) -> bool:
    return bool(SINCE.search(units)) or " as %y" in units.lower()


def decode_dates(stamps: np.ndarray, attrs: dict[Any, Any]) -> list[Date | None]:
    """None for a stamp that is missing. Raises ValueError if the stamps are not dates."""
    if stamps.dtype.kind == "M":
        return [None if np.isnat(stamp) else stamp for stamp in stamps]
    if stamps.dtype.kind in "OSUT":
        return [stamp if isinstance(stamp, cftime.datetime) else written_date(stamp) for stamp in stamps]
    if "month_lengths" in attrs:
        raise ValueError("a calendar of its own")
    calendar = str(attrs.get("calendar", "")).strip().lower()
    calendar, units, known = (
        CALENDARS.get(calendar, calendar),
        str(attrs.get("units", "")),
        np.isfinite(stamps),
    )
    found = iter(_numbered_dates(stamps[known].tobytes(), stamps.dtype, units, calendar))
    return [next(found) if is_known else None for is_known in known]


@functools.lru_cache(maxsize=64)
def _numbered_dates(stored: bytes, dtype: np.dtype, units: str, calendar: str) -> tuple[Date, ...]:
    """Kept, since a batch opens a file once for each of its steps, of which there may be many thousands."""
    stamps = np.frombuffer(stored, dtype)
    if SINCE.search(units):
        return tuple(map(plain_date, _count_from_epoch(stamps, units, calendar)))
    return tuple(plain_date(_spelled(number, units, calendar)) for number in stamps.tolist())


def written_date(stamp: Any) -> Date | None:
    """From a Python date, or from text such as 2014-01, 20140115 or WRF's 2005-08-28_06:00:00."""
    if isinstance(stamp, datetime.date):
        return np.datetime64(stamp, "s")
    text = (stamp.decode(errors="replace") if isinstance(stamp, bytes) else str(stamp)).strip("\0 ")
    if text.startswith("0000-00"):  # WRF's date for what has none
        return None
    if compact := re.fullmatch(r"(\d{4,14})(?:T(\d{2,6})[.\d]*)?Z?", text):
        return plain_date(_spelled(int(compact[1] + (compact[2] or "")), "", "standard"))
    if not (match := WRITTEN.fullmatch(text)):
        raise ValueError(f"{text!r} is not a date")
    year, month, day, *clock = (int(part or 0) for part in match.groups())
    date = datetime.datetime(year, month, day or 1) + datetime.timedelta(
        0, np.dot(clock, (3600, 60, 1)).item()
    )
    if zone := re.search(r":\d\d[.\d]* ?([-+])(\d\d):?(\d\d)?$", text):
        date -= int(f"{zone[1]}1") * datetime.timedelta(hours=int(zone[2]), minutes=int(zone[3] or 0))
    return np.datetime64(date, "s")


def plain_date(date: cftime.datetime) -> Date:
    """To the nearest second, and as NumPy's date where pandas can hold that."""
    date = (date + datetime.timedelta(microseconds=500_000)).replace(microsecond=0)
    if date.calendar in REAL_CALENDARS and 1678 <= date.year <= 2261:
        return np.datetime64(date.isoformat(), "ns")
    return date


def date_fields(date: Any) -> tuple[int, ...]:
    """The year, month, day, hour, minute and second."""
    if isinstance(date, np.datetime64):
        return tuple(map(int, re.findall(r"\d+", str(date.astype("datetime64[s]")))))
    return date.year, date.month, date.day, date.hour, date.minute, date.second


def date_text(date: Any) -> str:
    """The date in ISO 8601, with its time unless that is midnight."""
    text = "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*date_fields(date))
    return text.removesuffix(":00").removesuffix("T00:00")


def _spelled(number: float, units: str, calendar: str) -> cftime.datetime:
    """A number whose digits are the date. Its fraction is of a day, as CDO writes it, or of a year."""
    whole = math.floor(number)
    digits, fraction = str(whole), number - whole
    if " as %Y%m%d" in units:
        digits = digits.zfill(8)
    elif len(digits) not in DIGITS or int(digits[:4]) not in LIKELY_YEARS:
        raise ValueError(f"{number} is not a date")
    start = cftime.datetime(int(digits[:4]), 1, 1, calendar=calendar)
    if len(digits) == 4:
        return start + fraction * (start.replace(year=start.year + 1) - start)
    if len(digits) == 7:
        date = start + datetime.timedelta(days=int(digits[4:]) - 1)
        if date.year != start.year:
            raise ValueError(f"{number} is not a date")
    else:
        digits = (digits if len(digits) > 6 else f"{digits}01").ljust(14, "0")
        month, day, hour, minute, second = map(int, re.findall("..", digits[4:]))
        date = cftime.datetime(start.year, month, day, hour, minute, second, calendar=calendar)
    return date + datetime.timedelta(seconds=round(fraction * 86400))


def _count_from_epoch(counts: np.ndarray, units: str, calendar: str) -> list[cftime.datetime]:
    unit, epoch = (part.strip() for part in SINCE.split(units))
    # cftime wants a whole date, and overlooks an hour without minutes and a time zone of one digit.
    epoch = re.sub(r"^(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", epoch).replace("/", "-").replace("_", " ")
    epoch = re.sub(r"^(\d+-\d+)$", r"\1-1", re.sub(r"^(\d{1,4})$", r"\1-1", " ".join(epoch.split())))
    epoch = re.sub(r"^([\d-]+[ T]\d\d?)(Z| UTC)?$", r"\1:00", epoch)
    epoch = re.sub(
        r"(:[\d.]+) ?([-+])(\d\d?):?(\d\d)?$", lambda at: f"{at[1]}{at[2]}{at[3]:0>2}:{at[4] or '00'}", epoch
    )
    if re.match(r"0+-", epoch) and calendar in REAL_CALENDARS:
        calendar = "proleptic_gregorian"  # the only real calendar with a year 0
    options: dict[str, Any] = {
        "calendar": calendar,
        "has_year_zero": True if calendar == "proleptic_gregorian" else None,
    }
    unit = unit.lower()
    if months := {"month": 1, "year": 12, "yr": 12}.get(re.sub(r"^calendar[_ ]|s$", "", unit)):
        start: Any = cftime.num2date(0, f"days since {epoch}", **options)
        return [_add_months(start, months * count) for count in counts.tolist()]
    if unit == "nanoseconds":
        unit, counts = "microseconds", counts // 1000
    elif unit in ("week", "weeks"):
        unit, counts = "days", 7.0 * counts
    counts = counts.astype(float) if counts.dtype.kind == "f" else counts
    return list(cftime.num2date(counts, f"{unit} since {epoch}", **options))


def _add_months(start: cftime.datetime, months: float) -> cftime.datetime:
    """Calendar months, as the makers of such files mean, and not twelfths of a mean year."""
    whole = math.floor(months + 1e-4)
    years, month = divmod(start.month - 1 + whole, 12)
    first = start.replace(year=start.year + years, month=month + 1, day=1)
    days = min(start.day, first.daysinmonth) - 1 + max(months - whole, 0) * first.daysinmonth
    return first + datetime.timedelta(seconds=round(days * 86400))

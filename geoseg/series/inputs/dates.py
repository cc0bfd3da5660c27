"""The names of steps, the choice of a period, and the gaps in a series."""

import re
import statistics
from collections.abc import Sequence
from itertools import pairwise

import cftime
import numpy as np
import pandas as pd

from geoseg._errors import InputError
from geoseg.io.decoding.dates import REAL_CALENDARS, Date, date_text

# Months differ in length, and so do the periods that end a year, so a gap must be clearly longer than usual.
_GAP = 1.5
_SHORTEST_MONTH_DAYS = 27
_PARTIAL_DATE = r"\d{4}(?:-\d\d(?:-\d\d(?:T\d\d(?::\d\d){0,2})?)?)?"


def full_text(date: Date) -> str:
    """ISO 8601 down to the second, which sorts by time in any calendar."""
    text = date_text(date)
    return text + "0000-00-00T00:00:00"[len(text) :]


def calendar_of(date: Date) -> str:
    calendar = getattr(date, "calendar", "standard")
    return "standard" if calendar in REAL_CALENDARS else calendar


def names_of(dates: Sequence[Date]) -> list[str]:
    """The month, day, minute or second: the shortest that tells the dates apart. Windows allows no colon."""
    texts = [full_text(date) for date in dates]
    length = next(
        length for length in (7, 10, 16, 19) if len({text[:length] for text in texts}) == len(texts)
    )
    return [text[:length].replace(":", "") for text in texts]


def period_of(time: object) -> tuple[str, str]:
    """The first and last dates of "2014" or "2014-03/2015-02", as short as they were given."""
    match = re.fullmatch(rf"({_PARTIAL_DATE})|({_PARTIAL_DATE})?/({_PARTIAL_DATE})?", str(time).strip())
    if not match:
        raise InputError(f"A batch takes a period, such as 2014 or 2014-03/2015-02, not {time!r}.")
    return match[1] or match[2] or "", match[1] or match[3] or ""


def is_within(date: Date, period: tuple[str, str]) -> bool:
    text, (first, last) = full_text(date), period
    return first <= text and text[: len(last)] <= last


def gaps_in(dates: Sequence[Date], names: Sequence[str]) -> list[str]:
    """What is missing between rising dates: "2014-03" or "2014-03 to 2014-05" for months, else in words."""
    if len(dates) < 2:
        return []
    if len(names[0]) == len("2014-01"):
        months = np.array(names, "datetime64[M]")
        usual = statistics.median_low(np.diff(months))
        if usual == 1 or (len(dates) == 2 and usual.astype(int) % 12):
            spans = [
                (str(before + 1), str(after - 1)) for before, after in pairwise(months) if after - before > 1
            ]
            return [first if first == last else f"{first} to {last}" for first, last in spans]
        lengths = list(np.diff(months).astype(float))
    else:
        lengths = [_seconds(after) - _seconds(before) for before, after in pairwise(dates)]
    longest = _GAP * statistics.median_low(lengths)
    return [
        f"between {before} and {after}"
        for (before, after), length in zip(pairwise(names), lengths, strict=True)
        if length > longest
    ]


def usual_days(dates: Sequence[Date]) -> float:
    """From one of these rising dates to the next. A lone date is taken for a month's."""
    return statistics.median_low(np.diff(list(map(_seconds, dates))) / 86400) if len(dates) > 1 else 30.0


def is_monthly(dates: Sequence[Date]) -> bool:
    """Whether steps are a month or more apart."""
    return usual_days(dates) > _SHORTEST_MONTH_DAYS


def timetable(dates: Sequence[Date | None]) -> pd.DataFrame:
    """The `start` and `end` of each step in days, NaN if undated, and its time in usual `steps`."""
    known = [date for date in dates if date is not None]
    if len(known) < len(dates):
        return pd.DataFrame({"start": np.nan, "end": np.nan, "steps": np.arange(len(dates), dtype=float)})
    if is_monthly(known):
        texts, calendar = list(map(full_text, known)), calendar_of(known[0])
        counts = np.array([12 * int(text[:-15]) + int(text[-14:-12]) - 1 for text in texts])
        usual: float = max(round(usual_days(known) / 30.4), 1)
        start, end = (
            [
                _seconds(cftime.datetime(each // 12, each % 12 + 1, 1, calendar=calendar)) / 86400
                for each in months
            ]
            for months in (counts, counts + usual)
        )
    else:
        counts, usual = np.array(list(map(_seconds, known))) / 86400, usual_days(known)
        start, end = counts, counts + usual
    steps = np.cumsum(np.maximum(np.diff(counts, prepend=counts[0]) / usual, 1))
    return pd.DataFrame({"start": start, "end": end, "steps": steps})


def _seconds(date: Date) -> float:
    if isinstance(date, np.datetime64):
        return float(date.astype("datetime64[s]").astype(np.int64))
    return float(cftime.date2num(date, "seconds since 1970-01-01"))

"""The seasons that have a normal: the months, or the days of the year in the series' calendar."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cftime
import numpy as np

from geoseg.io.decoding.dates import Date
from geoseg.series.inputs.dates import calendar_of, full_text, is_monthly

# Hobday and others (2016) pool 11 days for each day's normal, and smooth the normals over 31.
_POOLED_DAYS, _SMOOTHED_DAYS = 11, 31
_LEAST_LAG_DAYS = 1
_LEAP_YEAR = 2000


@dataclass(frozen=True)
class Seasons:
    """Numbered from 0. Days are those of a leap year, so that a date has the same season in every year."""

    calendar: str
    daily: bool

    @classmethod
    def of(cls, dates: Sequence[Date]) -> "Seasons":
        return cls(calendar_of(dates[0]), not is_monthly(dates))

    @property
    def count(self) -> int:
        return self._day(_LEAP_YEAR + 1, 1, 1) if self.daily else 12

    @property
    def name(self) -> str:
        return "day_of_year" if self.daily else "month"

    def at(self, date: Date) -> int:
        month, day = map(int, full_text(date)[-14:-9].split("-"))
        return self._day(_LEAP_YEAR, month, day) if self.daily else month - 1

    def pooled(self, season: int) -> list[int]:
        """The seasons whose values make the normal of this one."""
        return self._around(season, _POOLED_DAYS)

    def smoothed(self, season: int) -> list[int]:
        """The seasons whose normals are then averaged."""
        return self._around(season, _SMOOTHED_DAYS)

    def edge_weights(self, season: int, steps: Mapping[int, int]) -> dict[int, float]:
        """Near the end of a series' part of the year, the weight of each smoothed season. Elsewhere none.

        `steps` counts the values of each season. Where those lie to one side, their mean lags behind the
        year's cycle. A line through them does not (local linear regression).
        """
        leads, near = {}, self.smoothed(season)
        for lead, each in enumerate(near, -(len(near) // 2)):
            counts = [steps.get(day, 0) for day in self.pooled(each)]
            if any(counts):
                leads[each] = lead + np.average(np.arange(len(counts)) - len(counts) // 2, weights=counts)
        days = np.array(list(leads.values()))
        is_within = any(steps.get(day) for day in self.pooled(season))
        # Whole years are as good as balanced, and a line through a few days would follow the weather.
        if not is_within or abs(days.mean()) < _LEAST_LAG_DAYS or np.ptp(days) < _POOLED_DAYS:
            return {}
        weights = (1 - days.mean() * (days - days.mean()) / days.var()) / len(days)
        return dict(zip(leads, weights.tolist(), strict=True))

    def _around(self, season: int, days: int) -> list[int]:
        reach = days // 2 if self.daily else 0
        return (np.arange(season - reach, season + reach + 1) % self.count).tolist()

    def _day(self, year: int, month: int, day: int) -> int:
        first = cftime.datetime(_LEAP_YEAR, 1, 1, calendar=self.calendar)
        return (cftime.datetime(year, month, day, calendar=self.calendar) - first).days

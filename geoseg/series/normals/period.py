"""The steps of the baseline, and whether they are enough."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from geoseg._errors import InputError
from geoseg.io.decoding.dates import Date
from geoseg.series.inputs.dates import full_text, period_of, usual_days
from geoseg.series.inputs.steps import InputStep, Listing, steps_within
from geoseg.series.normals.seasons import Seasons
from geoseg.view.words import counted

# With fewer, the error of a mean is over a third of the usual departure from it.
_FEWEST_YEARS = 10
_FEWEST_DAYS = 12  # in a row, for a trend through the pooled ones


class Period:
    """Its steps are named by their whole dates, which no further step changes."""

    def __init__(self, inputs: Listing, asked: str | None) -> None:
        """`asked` is as the user gave it, or None for the whole series."""
        if len(wanted := _dated(inputs.steps)) < len(inputs.steps):
            raise InputError("Normals need dates, and these steps have none. Give them a time coordinate.")
        dates = sorted((date for date, _ in _dated(inputs.whole)), key=full_text)
        self.asked, self.seasons, self._is_subdaily = asked, Seasons.of(dates), usual_days(dates) < 0.9
        self._first, self._last = (full_text(dates[end])[:10] for end in (0, -1))
        self.steps: list[InputStep] = []
        self.by_season: dict[int, list[InputStep]] = defaultdict(list)
        for date, step in _dated(steps_within(inputs.whole, asked)):
            self.steps.append(replace(step, name=full_text(date)))
            self.by_season[self.seasons.at(date)].append(self.steps[-1])
        if not self.steps:
            raise InputError(
                f"The baseline {asked} is outside the series, which runs from {self._first} to {self._last}. "
                "Choose a period within it, or give the baseline's files too."
            )
        needed = {self.seasons.at(date): step.name for date, step in wanted}
        self._pools = {name: self._pooled(season) for season, name in needed.items()}
        if bare := [name for name, pool in self._pools.items() if not pool]:
            raise InputError(
                f"The baseline {asked} has no step in the season of {bare[0]}. Give whole years."
            )

    @property
    def used(self) -> str:
        """Its first and last day or month."""
        return "/".join(self.steps[end].name[: 10 if self.seasons.daily else 7] for end in (0, -1))

    def warnings(self, percentiles: Sequence[float]) -> list[str]:
        lines, (first, last) = [], period_of(self.asked or "/")
        begins_late = first and f"{first}-01"[:7] < self._first[:7]
        ends_early = last and f"{last}-12"[:7] > self._last[:7]
        if begins_late or ends_early:
            lines.append(f"The series covers only part of the baseline {self.asked}: {self.used}.")
        years = min(len({step.name[:4] for step in pool}) for pool in self._pools.values())
        count = min(map(len, self._pools.values()))
        rarest = min([50, *percentiles, *(100 - each for each in percentiles)])
        if years < _FEWEST_YEARS:
            lines.append(
                f"The baseline is short: {counted(years, 'year', 'years')} for some seasons, where normals "
                f"need {_FEWEST_YEARS} and usually have 30. Give a longer one, and --refit."
            )
        elif count * rarest < 100:
            lines.append(
                f"The baseline is short: {count} values for some seasons cannot show what happens "
                f"{rarest:g}% of the time. Give a longer one and --refit, or a milder percentile."
            )
        if self.seasons.daily and years > 1 and 1 < len(self.by_season) < _FEWEST_DAYS:
            lines.append(
                "The baseline holds too few days of each year to follow the season, so the normals of its "
                "first and last days lag behind. Give whole years."
            )
        if self._is_subdaily:
            lines.append("A day's normal serves all its hours, so the daily cycle stays in the departures.")
        return lines

    def _pooled(self, season: int) -> list[InputStep]:
        return [step for near in self.seasons.pooled(season) for step in self.by_season.get(near, ())]


def _dated(steps: Sequence[InputStep]) -> list[tuple[Date, InputStep]]:
    return [(step.date, step) for step in steps if step.date is not None]

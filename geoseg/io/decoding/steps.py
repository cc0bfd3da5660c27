"""The steps of a field, and the step that a date or an index names."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.decoding.dates import Date, date_fields, date_text
from geoseg.io.reading import Reading, listing

DATE = re.compile(
    r"(\d{4})(?:[-/]?(\d\d?)(?:[-/]?(\d\d?)(?:[T ](\d\d?)(?::?(\d\d)(?::?(\d\d)[.\d]*)?)?Z?)?)?)?"
)


@dataclass
class Steps:
    """The dimensions along which time runs, and the date of each step, None where it is unknown."""

    dates: list[Date | None]
    sizes: dict[Hashable, int] = field(default_factory=dict)
    """Several for years by months. The last runs fastest."""

    @property
    def dim(self) -> Hashable | None:
        return next(iter(self.sizes), None)

    def place(self, index: int) -> dict[Hashable, int]:
        """Where a step lies along each of the dimensions."""
        return dict(
            zip(self.sizes, map(int, np.unravel_index(index, [*self.sizes.values()] or 1)), strict=False)
        )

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
            if date is not None and date_fields(date)[: len(wanted)] == wanted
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


def _wanted_fields(time: Any) -> tuple[int, ...]:
    if isinstance(time, xr.DataArray):
        time = time.values[()]
    match = DATE.fullmatch(str(time).strip())
    if not match:
        raise InputError(
            f"{str(time)!r} is not a time. Give a date such as 2014-01 or 2014-01-15, or an index."
        )
    return tuple(int(part) for part in match.groups() if part is not None)

"""The date of a field with no time of its own: from its scans, or the file's name or attributes."""

import contextlib
import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from geoseg.io.decoding.attributes import under_any
from geoseg.io.decoding.axes import units_of
from geoseg.io.decoding.dates import (
    UNREADABLE,
    Date,
    counts_from_epoch,
    date_text,
    decode_dates,
    written_date,
)
from geoseg.io.decoding.name_dates import plain_date_in, producers_date_in
from geoseg.io.decoding.values import coordinate_values
from geoseg.io.reading import Reading

SCAN_TIMES = ("time", "input_time", "scan_time", "scantime", "scan_start_time")
PERIOD_KEYS = (("timecoveragestart", "timecoverageend"), ("rangebeginningdate", "rangeendingdate"))
LONGEST_PASS = np.timedelta64(6, "h")  # a longer period is a composite, which its name dates better


def date_of_file(dataset: xr.Dataset, spatial: tuple[Hashable, ...], reading: Reading) -> Date | None:
    """The date in the file's name, or else that of the period it covers. A pass is dated by its start."""
    *folders, name = re.split(r"[/\\]", reading.name if reading.is_file else "")
    named = plain_date_in(name)
    if (period := _stated_period(dataset) or _scanned_period(dataset, spatial, reading)) is not None:
        start, end = period
        if named is None or (
            named < start < end < min(start + LONGEST_PASS, named + np.timedelta64(30, "h"))
        ):
            # A composite often starts some hours before its month does.
            date = start + (end - start) / 2 if end - start > np.timedelta64(2, "D") else start
            reading.note(f"The date, {date_text(date)}, comes from the period that it covers.")
            return date.astype("datetime64[ns]")
        if not start - np.timedelta64(31, "D") <= named <= end + np.timedelta64(31, "D"):
            reading.warn(
                f"It is dated by its name, but says that it covers a period from {date_text(start)}."
            )
    if named is None and (found := producers_date_in(name, "/".join(folders))):
        named = found.date
        if found.doubt:
            reading.warn(found.doubt)
    if named is not None:
        reading.note(f"The date, {date_text(named)}, comes from the file's name.")
    return named


def _stated_period(dataset: xr.Dataset) -> list[np.datetime64] | None:
    for keys in PERIOD_KEYS:
        texts = [*under_any(dataset.attrs, keys).values()]
        with contextlib.suppress(*UNREADABLE, AttributeError):
            if texts:
                return [np.datetime64(date_text(written_date(text)), "s") for text in (texts[0], texts[-1])]
    return None


def _scanned_period(
    dataset: xr.Dataset, spatial: tuple[Hashable, ...], reading: Reading
) -> list[np.datetime64] | None:
    for name, clock in dataset.variables.items():
        is_clock = clock.dtype.kind == "M" or counts_from_epoch(units_of(clock))
        if str(name).lower() in SCAN_TIMES and is_clock and clock.ndim and set(clock.dims) <= set(spatial):
            stamps = coordinate_values(clock, reading)
            stamps = stamps[~np.isnan(stamps)]
            with contextlib.suppress(*UNREADABLE):
                ends = decode_dates(np.array([stamps.min(), stamps.max()]), clock.attrs)
                return [np.datetime64(date_text(end), "s") for end in ends]
    return None

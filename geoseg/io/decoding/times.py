"""Find a field's dates: in its own coordinates, or else in the file's name or attributes."""

import contextlib
import datetime
import re
from collections.abc import Hashable

import cftime
import numpy as np
import xarray as xr

from geoseg.io.decoding.attributes import link
from geoseg.io.decoding.axes import units_of
from geoseg.io.decoding.dates import (
    UNREADABLE,
    Date,
    counts_from_epoch,
    decode_dates,
    plain_date,
)
from geoseg.io.decoding.file_dates import date_of_file
from geoseg.io.decoding.steps import Steps
from geoseg.io.decoding.units import SECONDS, size_of
from geoseg.io.decoding.values import coordinate_values
from geoseg.io.names import CLOCK
from geoseg.io.reading import Reading

TIME_NAMES = ("valid_time", "time", "t", "time_counter", "date", "times", "month")  # the best first
REFERENCE_NAMES = re.compile(r"(forecast_)?ref(erence)?_?time\d*|init(ial)?_?time.*|init|analysis_time")
LEAD_NAMES = re.compile(r"step|lead(_?time)?|forecast_(period|hour|time\d*)|prediction_timedelta")
DATE_UNITS = re.compile(r"|1|none|date|years?( a\.?d\.?)?|.*y{4}.*|.*%y.*")  # of digits that spell a date


def find_steps(
    dataset: xr.Dataset, field: xr.Variable, spatial: tuple[Hashable, ...], reading: Reading
) -> Steps:
    """The steps of a variable. A forecast is dated by the time for which it is valid."""
    others = [dim for dim in field.dims if dim not in spatial]
    own = _own_variables(dataset, field, others)
    _warn_of_grib_periods(field, own, reading)
    named = sorted((dim for dim in others if _is_time_dim(dataset, dim)), key=_rank)
    listed = link(field, "coordinates").split()

    def merit(name: Hashable) -> tuple[int, ...]:
        clock = own[name]
        is_tied = name in (*listed, link(field, CLOCK)) or bool(set(clock.dims) & set(others))
        is_valid_time = name == "valid_time" or clock.attrs.get("standard_name") == "time"
        is_spelled = clock.dtype.kind in "iuf" and not counts_from_epoch(units_of(clock))
        is_single = not any(field.sizes[dim] != 1 for dim in clock.dims if dim in others)
        is_aside = not (is_valid_time or name in dataset.dims or _rank(name) < len(TIME_NAMES))
        return (
            _is_reference(name, clock),
            is_single,
            not is_tied,
            is_spelled,
            is_aside,
            _rank(name),
            name not in others,
        )

    failed = []
    for name in sorted((name for name in own if _may_hold_dates(name, own[name])), key=merit):
        sizes = {dim: field.sizes[dim] for dim in own[name].dims if dim in others}
        if len(sizes) > 1 or (not sizes and any(field.sizes[dim] != 1 for dim in named)):
            continue
        try:
            steps = Steps(_decode(dataset, own[name], reading), sizes)
        except UNREADABLE:
            failed += [own[name].attrs["units"]] if counts_from_epoch(units_of(own[name])) else []
            continue
        if steps.dates == [None]:
            break
        is_start = _is_reference(name, own[name]) or not (
            name == "valid_time" or "standard_name" in own[name].attrs
        )
        return _with_lead(steps, own, reading) if is_start else steps
    if steps_by_year := _years_and_months(own, field, reading):
        return steps_by_year
    if failed:
        reading.warn(f"Its times, in {failed[0]!r}, cannot be read as dates.")
    sizes = {dim: field.sizes[dim] for dim in named[:1]}
    if named and field.sizes[named[0]] != 1:
        return Steps([None] * field.sizes[named[0]], sizes)
    return Steps([None if failed else date_of_file(dataset, spatial, reading)], sizes)


def steps_along(dataset: xr.Dataset, dim: Hashable, reading: Reading) -> Steps | None:
    """The dates that label a dimension, if dates do."""
    if dim in dataset.variables and _may_hold_dates(dim, dataset.variables[dim]):
        with contextlib.suppress(*UNREADABLE):
            return Steps(_decode(dataset, dataset.variables[dim], reading), {dim: dataset.sizes[dim]})
    return None


def _own_variables(
    dataset: xr.Dataset, field: xr.Variable, others: list[Hashable]
) -> dict[Hashable, xr.Variable]:
    """Those along the field's further dimensions, and the single values that are not another field's."""
    fields = [
        each for each in dataset.variables.values() if each.ndim >= field.ndim and each.dtype.kind in "iuf"
    ]
    theirs = {name for each in fields for name in (*each.dims, *link(each, "coordinates").split())}
    theirs -= {*field.dims, *link(field, "coordinates").split()}
    clocks = {link(each, CLOCK) for each in dataset.variables.values()} - {link(field, CLOCK)}
    own = {}
    for name, variable in dataset.variables.items():
        if name in clocks:
            continue
        if variable.dtype == "S1" and variable.ndim and variable.dims[-1] not in field.dims:
            if _rank(name) == len(TIME_NAMES):
                continue
            letters = np.ascontiguousarray(variable.values)  # text, as NetCDF-3 holds it
            variable = xr.Variable(variable.dims[:-1], letters.view(f"S{letters.shape[-1]}")[..., 0])
        is_along = variable.ndim and set(variable.dims) <= set(others)
        is_lone = variable.size == 1 and (not variable.ndim or _rank(name) < len(TIME_NAMES))
        if is_along or (is_lone and not theirs & {name, *variable.dims}):
            own[name] = variable
    return own


def _warn_of_grib_periods(field: xr.Variable, own: dict[Hashable, xr.Variable], reading: Reading) -> None:
    """cfgrib keeps only the end of a period."""
    is_period = field.attrs.get("GRIB_stepType") in ("accum", "avg", "max", "min")
    steps = own["step"].values if is_period and "step" in own else np.zeros(1)
    if steps.dtype.kind == "m" and steps.min() >= np.timedelta64(1, "D"):
        reading.warn("Its values are of periods, which are dated at their end. Give the GRIB file itself.")


def _rank(name: Hashable) -> int:
    word = str(name).lower().rpartition("/")[2]
    return (*TIME_NAMES, word).index(word)


def _is_time_dim(dataset: xr.Dataset, dim: Hashable) -> bool:
    attrs = dataset.variables[dim].attrs if dim in dataset.variables else {}
    is_marked = attrs.get("axis") == "T" or attrs.get("standard_name") == "time"
    return _rank(dim) < len(TIME_NAMES) or is_marked or counts_from_epoch(str(attrs.get("units", "")))


def _is_reference(name: Hashable, clock: xr.Variable) -> bool:
    is_marked = clock.attrs.get("standard_name") == "forecast_reference_time"
    return is_marked or bool(REFERENCE_NAMES.fullmatch(str(name).lower()))


def _may_hold_dates(name: Hashable, variable: xr.Variable) -> bool:
    if variable.dtype.kind == "M" or counts_from_epoch(units_of(variable)):
        return True
    is_named = _rank(name) < TIME_NAMES.index("month") or _is_reference(name, variable)
    is_named |= variable.attrs.get("axis") == "T" or variable.attrs.get("standard_name") == "time"
    if variable.dtype.kind in "iuf":
        return is_named and bool(DATE_UNITS.fullmatch(units_of(variable)))
    is_object = variable.dtype.kind == "O" and variable.size > 0
    if is_object and isinstance(variable.values.flat[0], cftime.datetime | datetime.date):
        return True
    return variable.dtype.kind in "OSUT" and (is_named or name == "month")


def _decode(dataset: xr.Dataset, clock: xr.Variable, reading: Reading) -> list[Date | None]:
    stamps = coordinate_values(clock, reading).ravel()
    dates = decode_dates(stamps, clock.attrs)
    bounds = dataset.variables.get(name := link(clock, "bounds"))
    if name and bounds is None:
        reading.warn(
            f"The bounds of its times, {name!r}, are absent. A period that is stamped at its end is then "
            "dated too late: give the whole Dataset or file."
        )
    elif bounds is not None and bounds.shape == (*clock.shape, 2):
        starts, ends = coordinate_values(bounds, reading).reshape(-1, 2).T
        if np.array_equal(ends, stamps) and None not in dates:
            middles = decode_dates(starts + (ends - starts) / 2, clock.attrs)
            gaps = [end - middle for end, middle in zip(dates, middles, strict=True)]  # type: ignore[operator]
            if gaps and min(map(np.timedelta64, gaps)) >= np.timedelta64(12, "h"):
                reading.note("Each time is stamped at its period's end, so the middle is used.")
                return middles
    return dates


def _with_lead(starts: Steps, own: dict[Hashable, xr.Variable], reading: Reading) -> Steps:
    """Add a forecast's steps to its start. With several of both, a step has yet to be selected."""
    for name, lead in own.items():
        is_lead = (
            LEAD_NAMES.fullmatch(str(name).lower()) or lead.attrs.get("standard_name") == "forecast_period"
        )
        if not is_lead or lead.ndim > 1:
            continue
        counts = coordinate_values(lead, reading).ravel()
        if counts.dtype.kind == "m":
            seconds = counts / np.timedelta64(1, "s")
        elif unit := size_of(units_of(lead), SECONDS):
            seconds = unit * counts.astype(float)
        else:
            reading.warn(f"Its {name} has no unit of time, so it is dated by the start of the forecast.")
            continue
        if min(len(starts.dates), len(seconds)) != 1 and lead.dims != tuple(starts.sizes):
            continue
        pairs = np.broadcast(np.array(starts.dates, object), seconds)
        reading.note(f"It is dated by the start of the forecast plus its {name}.")
        sizes = dict(lead.sizes) if len(seconds) > 1 else starts.sizes
        return Steps([_later(start, float(wait)) for start, wait in pairs], sizes)  # type: ignore[arg-type]
    return starts


def _later(date: Date | None, seconds: float) -> Date | None:
    if date is None or not np.isfinite(seconds):
        return None
    if isinstance(date, np.datetime64):
        return date + np.timedelta64(round(seconds), "s")
    return date + datetime.timedelta(seconds=round(seconds))


def _years_and_months(own: dict[Hashable, xr.Variable], field: xr.Variable, reading: Reading) -> Steps | None:
    """Dates from a coordinate of years, and perhaps one of months along the same or another dimension."""
    parts = {
        str(name).lower().removesuffix("s"): each for name, each in own.items() if each.dtype.kind in "iuf"
    }
    if "year" not in parts:
        return None
    found = [parts.get(name, xr.Variable((), 1)) for name in ("year", "month", "day")]
    sizes = {dim: size for dim, size in field.sizes.items() if any(dim in each.dims for each in found)}
    columns = [
        xr.Variable(each.dims, coordinate_values(each, reading)).set_dims(sizes).values.ravel()
        for each in found
    ]
    if any((column % 1 != 0).any() for column in columns) or (columns[0] < 1000).any():
        return None
    try:
        days = [cftime.datetime(int(y), int(m), int(d)) for y, m, d in zip(*columns, strict=True)]
    except ValueError:
        return None
    return Steps([plain_date(day) for day in days], sizes)

"""Open GRIB 1 and 2 through ecCodes. Messages are gathered into variables, and no index file is written."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count, product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.formats._format import Format
from geoseg.io.formats._grib_grids import GribGrid, Unplaced
from geoseg.io.formats._lazy import lazy_variable
from geoseg.io.names import CLOCK, DOUBT, NOTE
from geoseg.io.reading import Reading, listing

_MOST_HEADER_BYTES = 128  # of a bulletin's heading, before the first message
_KINDS = {
    "time": "time",
    "time_of_mean": "time",
    "reftime": "forecast_reference_time",
    "step": "forecast_period",
}


def _is_grib(_: Path, head: bytes) -> bool:
    start = head.find(b"GRIB", 0, _MOST_HEADER_BYTES)
    return start == 0 or (start > 0 and head[start + 7 : start + 8] in (b"\1", b"\2"))


@contextmanager
def _open(path: Path, reading: Reading) -> Iterator[xr.Dataset]:
    from geoseg.io.formats._grib_messages import list_messages, read_values  # ecCodes is slow to import
    from geoseg.io.formats._grib_times import dates_of

    messages, grids = list_messages(path, reading)
    for lost in dict.fromkeys(grid for grid in grids if isinstance(grid, Unplaced)):
        if all(isinstance(grid, Unplaced) for grid in grids):
            raise InputError(f"{reading.name} holds {lost.what} only. {lost.cure}")
        names = sorted({each.name for each in messages if grids[each.grid] == lost})
        reading.warn(f"{listing(names)} are {lost.what}, and are left out. {lost.cure}")
    groups, variables, coords = defaultdict(list), {}, dict[str, xr.Variable]()
    for each in messages:
        if isinstance(grid := grids[each.grid], GribGrid):
            groups[each.name, each.level_kind, each.step_kind, each.statistic, each.grid].append(each)
            coords |= grid.coords
    for name, group in zip(_names(list(groups)), groups.values(), strict=True):
        grid = grids[group[0].grid]
        assert isinstance(grid, GribGrid)
        dates, doubt = dates_of([each.times for each in group], group[0].step_kind)
        axes = {dim: np.unique(values, return_inverse=True) for dim, values in _labels(group, dates).items()}
        table = np.full([len(values) for values, _ in axes.values()], None)
        for at, message in enumerate(group):
            table[tuple(places[at] for _, places in axes.values())] = message
        dims = [_added(dim, _axis(dim, values), coords) for dim, (values, _) in axes.items()]
        attrs = group[0].attrs | grid.attrs | ({DOUBT: doubt} if doubt else {})
        if dates != [each.times.valid for each in group]:
            attrs[NOTE] = "Each period is dated at its middle."
            if "step" in axes:
                attrs[CLOCK] = _added("valid_time", _middles(axes, dates, dims), coords)
        sizes = dict(zip(dims, table.shape, strict=True)) | grid.sizes
        read = partial(_read, partial(read_values, path, grid), table)
        variables[name] = lazy_variable(sizes, np.float32, read, attrs)
        variables[name].encoding["path"] = group[0].attrs.get("GRIB_shortName")  # which --variable takes too
    yield xr.Dataset(variables, coords)


def _names(keys: list[tuple[Any, ...]]) -> list[str]:
    """The short name, and what else differs among the variables that share it."""
    names = []
    for key in keys:
        kin = [other for other in keys if other[0] == key[0]]
        differing = [str(part) for at, part in enumerate(key) if len({other[at] for other in kin}) > 1]
        names.append("_".join([key[0], *filter(None, differing)]))
    return names


def _labels(group: list[Any], dates: list[np.datetime64]) -> dict[str, list[Any]]:
    """Where each message lies along the dimensions of its variable."""
    times = [each.times for each in group]
    starts, steps = [each.start for each in times], [each.valid - each.start for each in times]
    is_mean = group[0].step_kind == "avg" and times[0].since < times[0].valid
    labels: dict[str, list[Any]] = {"time_of_mean" if is_mean else "time": dates}
    overlap = len(set(dates)) < len(set(zip(starts, steps, strict=True)))
    if np.isnat(starts).any():
        labels = {}
    elif overlap or (len(set(starts)) == 1 and any(steps) and not is_mean):
        labels = {"reftime": starts, "step": steps}
    labels |= {"number": [each.member for each in group], "level": [each.level for each in group]}
    # Messages that differ in some other way are counted.
    seen: Counter[tuple[Any, ...]] = Counter()
    labels["message"] = []
    for place in zip(*list(labels.values())[:-1], strict=True):
        labels["message"].append(seen[place])
        seen[place] += 1
    return {dim: values for dim, values in labels.items() if dim not in ("number", "message") or any(values)}


def _axis(dim: str, values: np.ndarray) -> xr.Variable:
    return xr.Variable(dim, values, {"standard_name": _KINDS[dim]} if dim in _KINDS else {})


def _middles(axes: dict[str, Any], dates: list[np.datetime64], dims: list[str]) -> xr.Variable:
    """The date of each forecast and step. One that the file lacks is dated like the others of its step."""
    (starts, rows), (steps, columns) = axes["reftime"], axes["step"]
    leads = np.empty_like(steps)
    leads[columns] = dates - starts[rows]
    table = starts[:, None] + leads
    table[rows, columns] = dates
    clock = xr.Variable(dims[:2], table, {"standard_name": "time"})
    return clock[0] if len(starts) == 1 else clock[:, 0] if len(steps) == 1 else clock


def _added(stem: str, coord: xr.Variable, coords: dict[str, xr.Variable]) -> str:
    """The name of a coordinate, which is numbered if `coords` has another of that name."""
    for number in count():
        name = f"{stem}{number or ''}"
        renamed = xr.Variable(name, coord.values, coord.attrs) if coord.dims == (stem,) else coord
        if coords.setdefault(name, renamed).equals(renamed):
            break
    return name


def _read(values_of: Any, table: np.ndarray, *ranges: range) -> np.ndarray:
    """A message that the file lacks is all missing."""
    within = tuple(slice(each.start, each.stop, each.step) for each in ranges[table.ndim :])
    absent = np.broadcast_to(np.float32(np.nan), [len(each) for each in ranges[table.ndim :]])
    messages = [table[place] for place in product(*ranges[: table.ndim])]
    return np.stack([absent if each is None else values_of(each)[within] for each in messages])


FORMATS = [Format("grib", (".grib", ".grb", ".grib1", ".grib2", ".grb1", ".grb2"), _is_grib, _open)]

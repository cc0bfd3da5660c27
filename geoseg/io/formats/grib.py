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
from geoseg.io.formats._lazy import lazy_variable
from geoseg.io.reading import Reading, listing

_MOST_HEADER_BYTES = 128  # of a bulletin's heading, before the first message


def _is_grib(_: Path, head: bytes) -> bool:
    start = head.find(b"GRIB", 0, _MOST_HEADER_BYTES)
    return start == 0 or (start > 0 and head[start + 7 : start + 8] in (b"\1", b"\2"))


@contextmanager
def _open(path: Path, reading: Reading) -> Iterator[xr.Dataset]:
    from geoseg.io.formats._grib_messages import list_messages, read_values  # ecCodes is slow to import

    messages, grids = list_messages(path, reading)
    if spectral := sorted({each.name for each in messages if grids[each.grid] is None}):
        cure = "Put them on a grid with cdo sp2gp."
        if all(grid is None for grid in grids):
            raise InputError(f"{reading.name} holds spherical harmonics only. {cure}")
        reading.warn(f"{listing(spectral)} are spherical harmonics, and are left out. {cure}")
    groups = defaultdict(list)
    for each in messages:
        if grids[each.grid] is not None:
            groups[each.name, each.level_kind, each.step_kind, each.grid].append(each)
    variables, coords = {}, {name: each for grid in grids if grid for name, each in grid.coords.items()}
    for name, group in zip(_names(list(groups)), groups.values(), strict=True):
        grid, labels = grids[group[0].grid], _labels(group)
        assert grid is not None
        axes = {dim: np.unique(values, return_inverse=True) for dim, values in labels.items()}
        table = np.full([len(values) for values, _ in axes.values()], None)
        for at, message in enumerate(group):
            table[tuple(places[at] for _, places in axes.values())] = message
        dims = [_dimension(dim, values, group, coords) for dim, (values, _) in axes.items()]
        sizes = dict(zip(dims, table.shape, strict=True)) | grid.sizes
        read = partial(_read, partial(read_values, path, grid), table)
        variables[name] = lazy_variable(sizes, np.float32, read, group[0].attrs | grid.attrs)
        variables[name].encoding["path"] = group[0].attrs.get("GRIB_shortName")  # which --variable takes too
    yield xr.Dataset(variables, coords)


def _names(keys: list[tuple[Any, ...]]) -> list[str]:
    """The short name, and what else differs among the variables that share it."""
    names = []
    for key in keys:
        kin = [other for other in keys if other[0] == key[0]]
        differing = [str(part) for at, part in enumerate(key) if len({other[at] for other in kin}) > 1]
        names.append("_".join([key[0], *differing]))
    return names


def _labels(group: list[Any]) -> dict[str, list[Any]]:
    """Where each message lies along the dimensions of its variable."""
    starts, steps = [each.start for each in group], [each.valid - each.start for each in group]
    labels: dict[str, list[Any]] = {"time": [each.valid for each in group]}
    overlap = len(set(labels["time"])) < len(set(zip(starts, steps, strict=True)))
    if overlap or (len(set(starts)) == 1 and any(steps) and not group[0].is_mean):
        labels = {"reftime": starts, "step": steps}
    labels |= {"number": [each.member for each in group], "level": [each.level for each in group]}
    # Messages that differ in some other way, such as a percentile, are counted.
    seen: Counter[tuple[Any, ...]] = Counter()
    labels["message"] = []
    for place in zip(*list(labels.values())[:-1], strict=True):
        labels["message"].append(seen[place])
        seen[place] += 1
    return {dim: values for dim, values in labels.items() if dim not in ("number", "message") or any(values)}


def _dimension(dim: str, values: np.ndarray, group: list[Any], coords: dict[str, xr.Variable]) -> str:
    """The name of a dimension with these values, which is added to `coords` if it is new."""
    kinds = {"time": "time", "reftime": "forecast_reference_time", "step": "forecast_period"}
    attrs = {"standard_name": kinds[dim]} if dim in kinds else {}
    has_periods = dim == "time" and group[0].is_mean
    stem = "time_of_mean" if has_periods else dim
    names = (f"{stem}{number or ''}" for number in count())
    name = next(name for name in names if name not in coords or np.array_equal(coords[name].values, values))
    if has_periods:
        periods = {each.valid: each.since for each in group}
        attrs["bounds"] = f"{name}_bounds"
        coords[f"{name}_bounds"] = xr.Variable((name, "bnds"), [[periods[end], end] for end in values])
    coords[name] = xr.Variable(name, values, attrs)
    return name


def _read(values_of: Any, table: np.ndarray, *ranges: range) -> np.ndarray:
    """A message that the file lacks is all missing."""
    within = tuple(slice(each.start, each.stop, each.step) for each in ranges[table.ndim :])
    absent = np.broadcast_to(np.float32(np.nan), [len(each) for each in ranges[table.ndim :]])
    messages = [table[place] for place in product(*ranges[: table.ndim])]
    return np.stack([absent if each is None else values_of(each)[within] for each in messages])


FORMATS = [Format("grib", (".grib", ".grb", ".grib1", ".grib2", ".grb1", ".grb2"), _is_grib, _open)]

"""The one pass over the source, which decodes it into the spool. Each worker opens the source itself."""

import math
import os
import warnings
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import GeosegWarning, InputError
from geoseg._notices import collected_warnings
from geoseg.api.area import Area
from geoseg.api.options.declared import RASTER_OPTIONS, READING
from geoseg.api.options.scenes import SCENES
from geoseg.chunks.frame import Frame
from geoseg.chunks.layers import Layers
from geoseg.chunks.sample import sample_of
from geoseg.chunks.spool import Spool
from geoseg.chunks.tasks import Progress, count_threads, run_each
from geoseg.io.decoding.crop import Elsewhere
from geoseg.io.places import blank_field, field_like
from geoseg.io.scenes.members import files_of, is_scene, members_of
from geoseg.io.scenes.open import open_windows
from geoseg.io.windows import Windows

READING_OPTIONS = (*(each.name for each in READING + SCENES), "bbox")
_TILES_A_TASK = 8  # opening the source costs about as much as reading one

Tile = tuple[slice, slice]


class Extreme(NamedTuple):
    value: float
    pixel: tuple[int, int]


class Intake(NamedTuple):
    layers: Layers
    example: xr.DataArray  # with the field's name, attributes, date and bands
    extremes: list[Extreme]  # the least and the greatest value, unless there are none
    least_positive: float
    checksums: list[int]  # of the values of each tile

    def check_values(self, area: Area) -> None:
        if not self.extremes:
            area.check_meets(not area, str(self.example.name))
            raise InputError(
                f"{self.example.name} has nothing but missing values. "
                "Choose another variable or time, or check --nodata and --valid."
            )

    def sample(self) -> xr.DataArray:
        """The field that is fitted, at a place on the raster that is made up unless it is all of it."""
        sample = sample_of(self.layers, [each.pixel for each in self.extremes])
        return field_like(
            self.example, sample.values, self.layers.frame.places.of(sample.rows, sample.columns)
        )


class _Seen(NamedTuple):
    """What one tile has shown."""

    extremes: list[Extreme]
    least_positive: float
    dtype: np.dtype
    checksum: int


class _Report(NamedTuple):
    tiles: list[_Seen]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    repairs: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class _Order:
    source: Any
    options: Mapping[str, Any]
    area: Area
    layers: Layers


def take_in(
    source: Any,
    options: Mapping[str, Any],
    windows: Windows,
    frame: Frame,
    area: Area,
    spool: Spool,
    progress: Progress,
    may_share: bool = True,
) -> Intake:
    """`windows` is the source, open. It is read here if there are no workers, or if they cannot see it."""
    tiles, bands = windows.tiles(), windows.example().size
    spool.clear("original", "overview", "inside")
    spool.check_room(math.prod(frame.shape) * (8 * bands + 4 + 24 * frame.places.is_projected))
    layers = Layers(spool, frame, bands, np.dtype(np.float32))
    order = _Order(portable(source), {name: options.get(name) for name in READING_OPTIONS}, area, layers)
    if may_share and _is_for_workers(order, windows):
        count = min(len(tiles), max(count_threads(), math.ceil(len(tiles) / _TILES_A_TASK)))
        shares = [[tiles[index] for index in each] for each in np.array_split(range(len(tiles)), count)]
        reports = run_each(_read_tiles, order, shares, "parts of the input read", progress)
    else:
        reports = []
        for tile in tiles:
            reports.append(_Report([_read_tile(windows, order, *tile)]))
            progress("tiles read", len(reports), len(tiles))
    spool.take_stock()
    example, seen = (
        _with_notes(windows.example(), reports, area),
        [each for one in reports for each in one.tiles],
    )
    ends = sorted(end for each in seen for end in each.extremes)
    layers = replace(layers, dtype=np.result_type(*{each.dtype for each in seen}))
    least_positive = min(each.least_positive for each in seen)
    return Intake(layers, example, ends[:1] + ends[-1:], least_positive, [each.checksum for each in seen])


def portable(source: Any) -> Any:
    """With absolute paths, since workers have their own working folders."""
    if is_scene(source):
        return [replace(each, source=portable(each.source)) for each in members_of(source)]
    is_file = isinstance(source, str | os.PathLike) and os.path.lexists(os.path.expanduser(source))  # noqa: PTH111
    return str(Path(source).expanduser().absolute()) if is_file else source


def with_absolute_paths(options: Mapping[str, Any]) -> dict[str, Any]:
    def absolute(path: str) -> str:
        return path if "://" in path else str(Path(path).expanduser().absolute())

    return {**options} | {each.name: each.with_paths(options[each.name], absolute) for each in RASTER_OPTIONS}


def _is_for_workers(order: _Order, windows: Windows) -> bool:
    """An array is read where it is."""
    members = members_of(order.source)
    if not count_threads() or not all(isinstance(each.source, str) for each in members):
        return False
    mask = order.area.mask
    files = [
        each for each in (*files_of(order.source), mask) if isinstance(each, str) and Path(each).exists()
    ]
    if files and not all(run_each(_sees, files, range(count_threads()), "workers", lambda *_: None)):
        windows.reading.note("The workers cannot see its files, so they were sent its values.")
        return False
    return True


def _sees(files: Sequence[str], _: int) -> bool:
    return all(Path(each).exists() for each in files)


def _read_tiles(order: _Order, tiles: Sequence[Tile]) -> _Report:
    order.layers.spool.check_shared()
    with collected_warnings() as heard, open_windows(order.source, order.options) as windows:
        known = list(heard)  # the main process has opened it too
        seen = [_read_tile(windows, order, *tile) for tile in tiles]
        notes = windows.example().attrs["geoseg_reading"].splitlines()
    return _Report(seen, notes, [line for line in heard if line not in known], order.area.repairs)


def _read_tile(windows: Windows, order: _Order, rows: slice, columns: slice) -> _Seen:
    layers, values, checksum = order.layers, windows.read(rows, columns), 0
    if (inside := _inside(order.area, layers.frame, rows, columns)) is not None:
        layers.spool.put("inside", rows.start, columns.start, inside)
        values, checksum = np.where(inside, values, np.nan), zlib.crc32(np.ascontiguousarray(inside).data)
    checksum = zlib.crc32(np.ascontiguousarray(values).data, checksum)
    if np.isnan(values).all():
        return _Seen([], np.inf, values.dtype, checksum)
    layers.put_original(rows.start, columns.start, values)
    least_positive = float(values.min(where=values > 0, initial=np.inf))
    return _Seen(_extremes(values, rows.start, columns.start), least_positive, values.dtype, checksum)


def _inside(area: Area, frame: Frame, rows: slice, columns: slice) -> NDArray[np.bool_] | None:
    """None if all is: a box has cut rows of latitude already."""
    if area.mask is None and not (area and frame.places.is_projected):
        return None
    field = blank_field(frame.places, rows, columns)
    try:
        return area.within(frame.places, rows, columns).cells(field, frame.body)
    except Elsewhere:  # the mask is a raster that does not reach this tile
        return np.zeros(field.shape, bool)


def _with_notes(example: xr.DataArray, reports: Sequence[_Report], area: Area) -> xr.DataArray:
    """What the workers have noted, warned of and mended is said once."""
    for line in dict.fromkeys(line for each in reports for line in each.warnings):
        warnings.warn(line, GeosegWarning, stacklevel=2)
    area.repairs[:] = area.repairs or reports[0].repairs
    lines = [
        *example.attrs["geoseg_reading"].splitlines(),
        *(line for each in reports for line in each.notes),
    ]
    return example.assign_attrs(geoseg_reading="\n".join(dict.fromkeys(lines)))


def _extremes(values: NDArray, top: int, left: int) -> list[Extreme]:
    found = []
    for value in (np.nanmin(values), np.nanmax(values)):
        _, row, column = np.unravel_index(np.argmax(values == value), values.shape)
        found.append(Extreme(float(value), (top + int(row), left + int(column))))
    return found

"""Read a grid from delimited text, as NEO wrote it or as a spreadsheet saved it again."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.decoding.dates import UNREADABLE, Date, written_date
from geoseg.io.formats._archives import ARCHIVES
from geoseg.io.formats._cells import Cells, split_cells
from geoseg.io.formats._format import Format
from geoseg.io.formats._globe import degree_coordinates, whole_globe
from geoseg.io.names import LATITUDE_NAMES, LONGITUDE_NAMES
from geoseg.io.reading import Reading
from geoseg.io.text import decode_text

_DATE_COLUMNS = ("valid_time", "time", "date", "datetime")
_DATE_FORMS = (
    *("%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%b %d %Y", "%B %d %Y"),
)
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "s")


def _is_text(_: Path, head: bytes) -> bool:
    text = decode_text(head, "replace").strip()
    return (
        not head.startswith(tuple(ARCHIVES))
        and not text.startswith(("<", "{"))
        and not re.search(r"[\0-\x08]", text)
    )


@contextmanager
def _open(path: Path, reading: Reading) -> Iterator[xr.Dataset]:
    yield _read_table(path, reading)


def _read_table(path: Path, reading: Reading) -> xr.Dataset:
    """A bare world map, a grid under a row of longitudes, or a list of points with named columns."""
    cells = split_cells(path, reading)
    if names := _column_names(cells.heading):
        return _from_points(cells, names, reading)
    numbers = _trim(cells.numbers)
    if _has_axes(numbers, cells.corner):
        cells.refuse_words(reading, skip=bool(cells.corner))
        values, coords = _labelled_grid(numbers, cells.corner, reading)
    else:
        cells.refuse_words(reading)
        values = _bare_grid(cells.numbers)
        cure = "If it is whole, add a first row of longitudes and a first column of latitudes."
        coords = whole_globe(values.shape, reading, cure)
    return xr.Dataset({"value": (("lat", "lon"), _narrow(values))}, coords)


def _trim(numbers: np.ndarray) -> np.ndarray:
    """Without the rows and columns that are wholly empty."""
    filled = ~np.isnan(numbers)
    return numbers[np.ix_(filled.any(axis=1), filled.any(axis=0))]


def _has_axes(numbers: np.ndarray, corner: str) -> bool:
    """Whether the first row and column are coordinates: the corner says so, or each runs one way."""
    if min(numbers.shape) < 2:
        return False
    if re.search("lat|lon", corner, re.I):
        return True
    across, down = np.diff(numbers[0, 1:]), np.diff(numbers[1:, 0])
    across = np.where(np.abs(across) > 180, across - 360 * np.sign(across), across)
    if not all((steps > 0).all() or (steps < 0).all() for steps in (across, down)):
        return False
    spans_globe = 300 < abs(across.sum()) <= 360 and 140 < abs(down.sum()) <= 180
    return bool(np.isnan(numbers[0, 0]) or spans_globe)


def _labelled_grid(
    numbers: np.ndarray, corner: str, reading: Reading
) -> tuple[np.ndarray, dict[str, xr.Variable]]:
    values, down, across = numbers[1:, 1:], numbers[1:, 0], numbers[0, 1:]
    if not corner and _counts(down) and _counts(across):  # a data frame's labels
        return values, whole_globe(values.shape, reading, "Put coordinates in place of its numbering.")
    is_turned = np.abs(down).max() > 90
    if not is_turned and np.abs(across).max() <= 90 and corner.strip().lower().startswith("lon"):
        reading.warn(f"Its corner says {corner!r}, so longitudes are taken to run down the side.")
        is_turned = True
    if is_turned and np.abs(across).max() <= 90:
        return values.T, degree_coordinates(across, down)
    return values, degree_coordinates(down, across)


def _counts(labels: np.ndarray) -> bool:
    return labels[0] in (0, 1) and bool((np.diff(labels) == 1).all())


def _bare_grid(numbers: np.ndarray) -> np.ndarray:
    """An empty row or column is either missing data or padding. The shape of a world map tells which."""
    filled = ~np.isnan(numbers)
    rows, columns = filled.any(axis=1), filled.any(axis=0)
    for grid in (numbers, numbers[rows], numbers[:, columns]):
        if grid.shape[1] == 2 * grid.shape[0]:
            return grid
    return _trim(numbers)


def _column_names(heading: list[str]) -> list[str]:
    """The heading's names, with "lat" and "lon" for the coordinates, or none if it lacks those."""
    names = []
    for cell in heading:
        word = re.split(r"[\s(\[]", cell.strip().lower())[0]
        is_lat, is_lon = word in LATITUDE_NAMES, word in LONGITUDE_NAMES
        names.append("lat" if is_lat else "lon" if is_lon else cell.strip())
    return names if names.count("lat") == names.count("lon") == 1 else []


def _from_points(cells: Cells, names: list[str], reading: Reading) -> xr.Dataset:
    filled = ~np.isnan(cells.numbers).all(axis=1)
    numbers = cells.numbers[filled]
    columns = {name: column for name, column in zip(names, numbers.T, strict=False) if name}
    dated = [name for name in columns if name.lower() in _DATE_COLUMNS]
    time = _time_of(cells, names.index(dated[0]), reading) if dated else {}
    columns = {name: each for name, each in columns.items() if name not in dated and not np.isnan(each).all()}
    cells.refuse_words(reading, columns=[names.index(name) for name in columns])
    if not {"lat", "lon"} < set(columns):
        raise InputError(f"{reading.name} needs columns of latitudes, longitudes and values, all numbers.")
    if (unplaced := ~np.isfinite(columns["lat"] + columns["lon"])).any():
        line = np.array(cells.lines)[filled][unplaced][0]
        raise InputError(
            f"{reading.name}, line {line}: the latitude or longitude is missing. Remove the line."
        )
    latitudes, row = np.unique(columns.pop("lat"), return_inverse=True)
    longitudes, column = np.unique(columns.pop("lon"), return_inverse=True)
    if len(np.unique(row * len(longitudes) + column)) < len(row):
        raise InputError(f"{reading.name} lists some points twice. Keep one date or level in a file.")
    axes = [_fill_axis(latitudes, reading), _fill_axis(longitudes, reading)]
    reading.check_size(len(axes[0]), len(axes[1]), len(columns))
    row, column = np.searchsorted(axes[0], latitudes)[row], np.searchsorted(axes[1], longitudes)[column]
    if len(row) < len(axes[0]) * len(axes[1]) / 100:
        raise InputError(f"{reading.name} lists scattered points. Put them on a grid first, with gdal_grid.")
    variables = {}
    for name, values in columns.items():
        grid = np.full((len(axes[0]), len(axes[1])), np.nan)
        grid[row, column] = values
        variables[name] = (("lat", "lon"), _narrow(grid))
    return xr.Dataset(variables, degree_coordinates(*axes) | time)


def _time_of(cells: Cells, column: int, reading: Reading) -> dict[str, xr.Variable]:
    numbers = np.unique(cells.numbers[:, column][np.isfinite(cells.numbers[:, column])])
    text = f"{numbers[0]:.15g}" if len(numbers) == 1 else cells.sole_words.get(column, "")
    try:
        return {"time": xr.Variable((), _typed_date(text))}
    except UNREADABLE:
        reading.warn(
            f"Its column {cells.heading[column]!r} is not one date like 2014-01-15, and is not used."
        )
        return {}


def _typed_date(text: str) -> Date | None:
    """Also as a spreadsheet saves one, unless its day and its month could be swapped."""
    if re.fullmatch(r"[2-6]\d{4}(\.\d+)?", text):  # days, from 1954 to 2091
        return _SPREADSHEET_EPOCH + np.timedelta64(round(86400 * float(text)), "s")
    day, _, clock = re.sub(r" (?=\d\d?:)", "|", text.strip()).partition("|")
    found = set()
    for form in _DATE_FORMS:
        with suppress(ValueError):
            found.add(datetime.strptime(day.replace(",", ""), form).date())
    is_clear = len(found) == 1 and not re.search("[ap]m", clock, re.I)
    return written_date(f"{found.pop()} {clock}".strip() if is_clear else text)


def _fill_axis(listed: np.ndarray, reading: Reading) -> np.ndarray:
    """The coordinates with those put back that no line names, so that no cell grows over a gap."""
    if len(listed) < 2:
        return listed
    gaps = np.diff(listed)
    steps = gaps / np.median(gaps[gaps < 1.5 * gaps.min()])
    if np.abs(steps - np.rint(steps)).max() > 0.25 or steps.sum() > 100_000:
        raise InputError(f"{reading.name} lists scattered points. Put them on a grid first, with gdal_grid.")
    places = np.concatenate([[0], np.cumsum(np.rint(steps))])
    return np.interp(np.arange(places[-1] + 1), places, listed)


def _narrow(values: np.ndarray) -> np.ndarray:
    """Single precision, unless that would lose a visible part of the differences between values."""
    with np.errstate(over="ignore", invalid="ignore"):
        single = values.astype(np.float32)
        error = np.fmax.reduce(np.abs(single - values), axis=None)
        spread = np.fmax.reduce(values, axis=None) - np.fmin.reduce(values, axis=None)
    return values if error > 1e-6 * spread else single


FORMATS = [Format("csv", (".csv",), _is_text, _open, is_guess=True)]

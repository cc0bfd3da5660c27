"""A scene as a lazy dataset on one grid. Each window is read, computed and masked when it is asked for."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import ndimage

from geoseg._errors import InputError
from geoseg.io.decoding.dates import Date, date_text
from geoseg.io.decoding.layout import Layout
from geoseg.io.decoding.steps import Steps
from geoseg.io.formats._lazy import lazy_variable
from geoseg.io.names import COLORS
from geoseg.io.reading import Reading, listing
from geoseg.io.scenes.choice import Choice
from geoseg.io.scenes.formulas import Term, bands_under, holds, value_of
from geoseg.io.scenes.mosaic import Mosaic

_STRIP_PIXELS = 1 << 22  # an expression holds several copies of so many doubles


class Scene:
    def __init__(self, choice: Choice, margin: float, reading: Reading) -> None:
        self._choice, self._margin, self.reading = choice, margin, reading
        self._valued = bands_under(choice.results.values())
        self._tiles = {
            name: [file.band(variable, name in choice.codes) for file, variable in choice.bands[name].tiles]
            for name in choice.used
        }
        self._mosaic = Mosaic(self._tiles, self._valued)
        self._pending: dict[tuple[str, range, range], NDArray] = {}
        self._describe()

    @property
    def has_steps(self) -> bool:
        """Whether a time has been chosen from any of its files."""
        return any(tile.has_steps for tiles in self._tiles.values() for tile in tiles)

    def layout(self) -> Layout:
        mosaic, results = self._mosaic, self._choice.results
        if taken := set(results) & {*mosaic.coords, *mosaic.dims, "time", "band"}:
            raise InputError(
                f"{listing(sorted(taken))} is the name of a coordinate. Call the band otherwise."
            )
        sizes, variables = dict(zip(mosaic.dims, mosaic.shape, strict=True)), {}
        for name, term in results.items():
            band = lazy_variable(sizes, self._dtype(term), partial(self._block, name), self._attributes(term))
            variables[name] = band.T if mosaic.is_transposed else band
        meaning = "rgb" if tuple(results) == COLORS else "variables"
        dataset = xr.Dataset(variables, mosaic.coords, {"geoseg_image": meaning})
        layout = Layout.of(dataset, list(results), None, self.reading)
        layout.steps = Steps([self._date()])
        return layout

    def _block(self, name: str, rows: range, columns: range) -> NDArray:
        """All bands of a window are made at once, and each is kept until it is fetched."""
        if (name, rows, columns) not in self._pending:
            across, results = slice(columns[0], columns[-1] + 1), self._choice.results
            made = {key: np.empty((len(rows), len(columns)), self._dtype(results[key])) for key in results}
            tall = max(1, _STRIP_PIXELS // (rows.step * (across.stop - across.start)))
            for top in range(0, len(rows), tall):
                strip = rows[top : top + tall]
                for key, values in self._window(slice(strip[0], strip[-1] + 1), across).items():
                    with np.errstate(over="ignore"):
                        made[key][top : top + tall] = values[:: rows.step, :: columns.step]
            self._pending = {(key, rows, columns): values for key, values in made.items()}
            self._gather_notes()
        return self._pending.pop((name, rows, columns))

    def _window(self, rows: slice, columns: slice) -> dict[str, NDArray]:
        bands = self._read(self._valued, rows, columns)
        made = {name: value_of(term, bands) for name, term in self._choice.results.items()}
        if not self._choice.conditions:
            return made
        valid = self._clear(rows, columns) if self._margin else self._valid(rows, columns, bands)
        return {name: np.where(valid, values, np.nan) for name, values in made.items()}

    def _read(self, names: Sequence[str], rows: slice, columns: slice) -> dict[str, NDArray]:
        return {name: self._mosaic.read(name, rows, columns, name in self._choice.codes) for name in names}

    def _valid(self, rows: slice, columns: slice, known: Mapping[str, NDArray]) -> NDArray[np.bool_]:
        conditions = self._choice.conditions
        bands = {**known, **self._read([n for n in bands_under(conditions) if n not in known], rows, columns)}
        for each in (each for each in conditions if each.expression.is_bare):
            values = each.evaluate(bands)
            if len(np.unique(values[np.abs(values) > 0])) > 1:
                self.reading.warn(
                    f"{each.expression.text} holds several codes, and all but 0 count as valid. "
                    f"Name the good ones, as in --valid '{each.expression.text} in (4, 5, 6)'."
                )
        return holds(conditions, bands)

    def _clear(self, rows: slice, columns: slice) -> NDArray[np.bool_]:
        """Valid, as is all within the margin. That looks beyond the window, and round the globe."""
        (height, width), lattice = self._mosaic.shape, self._mosaic.lattice
        reach = math.floor(self._margin)
        down = slice(max(rows.start - reach, 0), min(rows.stop + reach, height))
        left, right = columns.start - min(reach, width), columns.stop + min(reach, width)
        if not (lattice and lattice.wraps):
            left, right = max(left, 0), min(right, width)
        runs = [slice(max(left - turn, 0), min(right - turn, width)) for turn in (-width, 0, width)]
        valid = np.hstack([self._valid(down, run, {}) for run in runs if run.start < run.stop])
        if valid.any() and not valid.all():
            valid = ndimage.distance_transform_edt(valid) > self._margin
        return valid[
            rows.start - down.start : rows.stop - down.start, columns.start - left : columns.stop - left
        ]

    def _dtype(self, term: Term) -> np.dtype:
        return np.result_type(*{tile.dtype for name in bands_under([term]) for tile in self._tiles[name]})

    def _attributes(self, term: Term) -> dict[str, Any]:
        own = self._tiles[term][0].attrs if isinstance(term, str) else {"long_name": term.expression.text}
        return own | {"geoseg_reading": ""}  # so that no fill value is guessed a second time

    def _date(self) -> Date | None:
        """Of the latest band, as the second of a pair is."""
        dates = [
            tile.date for name in self._valued for tile in self._tiles[name][:1] if tile.date is not None
        ]
        return max(dates, key=date_text, default=None)

    def _describe(self) -> None:
        reading, choice = self.reading, self._choice
        self._gather_notes()
        for name, tiles in self._tiles.items():
            if len(choice.files) > 1:
                overlaps = " Where they overlap, the first counts." * (len(tiles) > 1)
                reading.note(f"{name} is read from {listing([tile.label for tile in tiles], 6)}.{overlaps}")
            if self._mosaic.is_resampled(name):
                reading.note(f"{name} takes its nearest pixel on the grid of {self._mosaic.finest}.")
            if (
                len(days := sorted({date_text(each.date)[:10] for each in tiles if each.date is not None}))
                > 1
            ):
                reading.warn(f"Its tiles are of several days: {listing(days, 6)}. A batch keeps days apart.")
            if len(units := {str(each.attrs["units"]) for each in tiles if "units" in each.attrs}) > 1:
                raise InputError(
                    f"The tiles of {name} differ in units: {listing(sorted(units))}. Convert them."
                )
        for name, term in choice.results.items():
            if not isinstance(term, str):
                reading.note(f"{name} is {term.expression.text}.")
        for text in dict.fromkeys(each.expression.text for each in choice.conditions):
            margin = f", and more than {self._margin:g} pixels from any other" if self._margin else ""
            reading.note(f"Pixels are valid where {text}{margin}.")

    def _gather_notes(self) -> None:
        for file in self._choice.files:
            for line in file.reading.lines:
                self.reading.note(line)

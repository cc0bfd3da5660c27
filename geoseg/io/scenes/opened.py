"""One file of a scene while it is open: the bands that it offers, and any window of each."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pyproj
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.grids.recognise import coordinate
from geoseg.io.decoding.coordinates import Coordinates
from geoseg.io.decoding.dates import Date
from geoseg.io.decoding.georeference import with_cf_place
from geoseg.io.decoding.layout import Layout
from geoseg.io.decoding.variables import BAND_DIMS, choose_variables, grid_variables, levels
from geoseg.io.names import COLORS
from geoseg.io.reading import Reading
from geoseg.io.scenes.file import SceneFile
from geoseg.io.scenes.lattice import Lattice
from geoseg.io.windows import Windows

_DEGREES = "EPSG:4326"


class OpenFile:
    """`options` are those of `open_raster`."""

    def __init__(self, file: SceneFile, dataset: xr.Dataset, reading: Reading, options: Mapping[str, Any]):
        self.file, self.reading, self._options = file, reading, options
        dataset = with_cf_place(dataset, reading)
        chosen = grid_variables(dataset) if file.variable is None else []
        chosen = chosen or choose_variables(dataset, file.variable, {}, reading)
        self.holds_bands = "geoseg_image" in dataset.attrs or len(chosen) == 1
        """Whether all its bands are meant if none is chosen, as those of an image are."""
        self.dataset, self.variables = _one_band_each(dataset, chosen, reading)
        self._bands: dict[tuple[str, bool], FileBand] = {}
        if file.asset:
            for name, attrs in zip(self.variables, file.asset.band_attrs, strict=False):
                self.dataset.variables[name].attrs.update(attrs)

    @property
    def is_color(self) -> bool:
        return tuple(self.variables) == COLORS and self.dataset.attrs.get("geoseg_image") != "variables"

    def layout(self, names: list[str], is_quiet: bool = False) -> Layout:
        """The levels that are chosen apply to the variables that have them."""
        dims = self.dataset.variables[names[0]].dims
        select = {dim: level for dim, level in (self._options.get("select") or {}).items() if dim in dims}
        reading = replace(self.reading, lines=[], is_quiet=True) if is_quiet else self.reading
        return Layout.of(self.dataset, names, select, reading)

    def band(self, name: str, holds_codes: bool = False) -> "FileBand":
        if (name, holds_codes) not in self._bands:
            if self.file.asset and self.file.asset.doubt:
                self.reading.warn(self.file.asset.doubt)
            # A colour is missing only where all three bands say so.
            names = self.variables if self.is_color else [name]
            layout, nodata = self.layout(names), self._options.get("nodata")
            if holds_codes:  # they are as stored: 0 is a code, and a table of colours is no scale
                layout = replace(layout, dataset=_with_plain_codes(layout.dataset, name))
                nodata = np.nan
            time = self._options.get("time") if self.file.step is None else self.file.step
            time = time if len(layout.steps.dates) > 1 else None
            self._bands[name, holds_codes] = FileBand(self.file, layout, names.index(name), time, nodata)
        return self._bands[name, holds_codes]

    @cached_property
    def footprint(self) -> Lattice | None:
        """Its grid, whatever the time and the levels. None for a curvilinear one."""
        layout = self.layout(self.variables[:1], is_quiet=True)
        first = replace(layout, dataset=layout.dataset.isel(dict.fromkeys(layout.open_dims(), 0)))
        try:
            return _lattice_of(Windows(first, 0, None, None))
        except InputError:
            return None


class FileBand:
    """One band at one time, by row and column. A grid that has no rows of a map is read whole."""

    def __init__(self, file: SceneFile, layout: Layout, index: int, time: Any, nodata: float | None):
        self.label, self._index = file.label, index
        self.has_steps = len(layout.steps.dates) > 1
        stored = layout.dataset.variables[layout.names[index]].dtype
        self.dtype = np.promote_types(stored, np.float32)
        self.lattice: Lattice | None = None
        self.coords: Coordinates
        try:
            self._windows = Windows(layout, time, nodata, None)
        except InputError:  # any other fault is raised again
            self._whole = example = layout.read(time, nodata)
            self.dims, self.shape, self.is_transposed = example.dims[-2:], example.shape[-2:], False
            self.coords = {name: each.variable for name, each in example.coords.items()}
            self.coords = {name: each for name, each in self.coords.items() if name not in ("time", "band")}
        else:
            places, example = self._windows.places, self._windows.example()
            self.dims, self.shape, self.is_transposed = places.dims, places.shape, places.is_transposed
            self.coords, self.lattice = places.coords, _lattice_of(self._windows)
        self.attrs = {name: value for name, value in example.attrs.items() if name != "geoseg_bands"}
        self.date: Date | None = cast(Date, example["time"].values[()]) if "time" in example.coords else None
        if file.asset and not self.has_steps:
            self.date = file.asset.date

    def read(self, rows: slice, columns: slice) -> NDArray[np.floating]:
        if self.lattice:
            return self._windows.read(rows, columns)[self._index]
        return self._whole.values.reshape(-1, *self.shape)[self._index, rows, columns].copy()

    def shares_cells(self, other: "FileBand") -> bool:
        """Whether two bands with no lattice are on one grid."""
        if self.lattice or other.lattice or self.shape != other.shape:
            return False
        pairs = (
            [coordinate(each._whole, units).values for each in (self, other)]
            for units in ("degrees_north", "degrees_east")
        )
        return all(one.shape == two.shape and np.allclose(one, two, equal_nan=True) for one, two in pairs)


def _lattice_of(windows: Windows) -> Lattice:
    places = windows.places
    y, x = (
        (places.coords[dim] if places.is_projected else _degrees_along(places.coords, dim)).values
        for dim in places.dims
    )
    crs = pyproj.CRS(places.crs if "spatial_ref" in places.coords else _DEGREES)
    x = x.astype(float)
    return Lattice(y.astype(float), np.unwrap(x, period=360) if crs.is_geographic else x, crs)


def _degrees_along(coords: Coordinates, dim: Hashable) -> xr.Variable:
    return next(
        each
        for name, each in coords.items()
        if each.dims == (dim,) and not str(name).endswith(("_lower", "_upper"))
        if str(each.attrs.get("units")).startswith("degrees_")
    )


def _one_band_each(
    dataset: xr.Dataset, names: list[Hashable], reading: Reading
) -> tuple[xr.Dataset, list[str]]:
    """A variable with a dimension of bands becomes a variable for each."""
    found = []
    for name in names:
        variable = dataset.variables[name]
        dim = next((dim for dim in variable.dims if dim in BAND_DIMS), None)
        if dim is None:
            found.append(str(name))
            continue
        labels = levels(dataset, dim, reading)
        labels = labels if len(set(labels)) == len(labels) else list(range(1, len(labels) + 1))
        for index, label in enumerate(labels):
            own = f"band_{label}" if isinstance(label, int) else str(label)
            found.append(own if len(names) == 1 and own not in dataset.variables else f"{name}_{label}")
            dataset = dataset.assign({found[-1]: variable.isel({dim: index})})
    return dataset, found


def _with_plain_codes(dataset: xr.Dataset, name: str) -> xr.Dataset:
    dataset = dataset.copy()
    for key in ("geoseg_indices", "flag_values", "flag_masks", "flag_meanings"):
        dataset.variables[name].attrs.pop(key, None)
    return dataset

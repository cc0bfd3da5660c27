"""What a source holds once the caller's choices are applied, before any of its values are read."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.box import Box
from geoseg.io.decoding.axes import Axes, find_axes
from geoseg.io.decoding.codes import land_of
from geoseg.io.decoding.coordinates import UNITS, Coordinates
from geoseg.io.decoding.crop import confined, cropped
from geoseg.io.decoding.dates import Date, date_text
from geoseg.io.decoding.georeference import with_cf_place
from geoseg.io.decoding.packing import packing
from geoseg.io.decoding.place import spatial_coordinates
from geoseg.io.decoding.producers import in_cf_terms
from geoseg.io.decoding.stated_cells import check_stated_cells
from geoseg.io.decoding.steps import Steps
from geoseg.io.decoding.times import find_steps, steps_along
from geoseg.io.decoding.values import decode_values, kept_attributes, load
from geoseg.io.decoding.variables import BAND_DIMS, choose_variables, level_index, levels
from geoseg.io.names import COLORS, DOUBT, NOTE
from geoseg.io.reading import Reading, listing
from geoseg.io.writers.fields import RESULT_NAMES

# A grid's own axes cannot go by these names: a swath may well run along "time".
RESERVED_NAMES = {"time", "band", "bnds", "spatial_ref", *RESULT_NAMES}


@dataclass
class Layout:
    """The chosen variables of a dataset, with the selections applied and the time still open."""

    dataset: xr.Dataset
    names: list[Hashable]
    axes: Axes
    steps: Steps
    reading: Reading

    @classmethod
    def of(
        cls,
        dataset: xr.Dataset,
        variable: str | Sequence[str] | None,
        select: Mapping[str, Any] | None,
        reading: Reading,
    ) -> "Layout":
        if not isinstance(select, Mapping | None):
            raise InputError(f"select must be a dict such as {{'level': 500}}, not {select!r}.")
        given, select = select, dict(select or {})
        dataset = with_cf_place(dataset, reading)
        names = choose_variables(dataset, variable, select, reading)
        if "geoseg_image" in dataset.attrs:
            select.pop("band", None)
        axes = find_axes(dataset, names[0])
        assert axes is not None
        if taken := RESERVED_NAMES & {*axes.dims, axes.latitude, axes.longitude}:
            renamed = dataset.rename({name: f"input_{name}" for name in taken})
            reading.note(f"The prefix input_ is put before {listing(sorted(taken))}, which a result uses.")
            return cls.of(renamed, variable, given, reading)
        widest = max(names, key=lambda name: dataset.variables[name].ndim)
        for name in names:
            other = find_axes(dataset, name)
            if other is None or set(other.dims) != set(axes.dims):
                raise InputError(
                    f"{names[0]!r} and {name!r} lie on different grids. Choose variables on one."
                )
            _add_cf_terms(dataset.variables[name], str(name))
            for key, say in ((NOTE, reading.note), (DOUBT, reading.warn)):
                for line in dataset.variables[name].attrs.get(key, "").splitlines():
                    say(line)
        layout = cls(dataset, names, axes, Steps([None]), reading)
        for dim, wanted in select.items():
            layout._select(dim, wanted, widest)
        layout.steps = find_steps(layout.dataset, layout.dataset.variables[widest], axes.dims, reading)
        return layout

    def open_dims(self) -> list[Hashable]:
        """The dimensions, other than time and bands, along which a value has yet to be chosen."""
        return [
            dim
            for dim in self._extra_dims()
            if dim not in self.steps.sizes and dim not in BAND_DIMS and self.dataset.sizes[dim] != 1
        ]

    def read(self, time: Any, nodata: float | None, box: Box | None = None) -> xr.DataArray:
        """Load and decode one step, or the part of it that is in a box."""
        reading = self.reading
        nodata = self.checked_nodata(nodata)
        dataset, date = self.at(time)
        if box:
            dataset = cropped(dataset, self.names, self.axes, box, reading)

        bands = self.bands(dataset)
        rows, columns = (dataset.sizes[dim] for dim in self.axes.dims)
        reading.check_size(rows, columns, len(bands))
        coords = spatial_coordinates(dataset, self.axes, reading)
        check_stated_cells(dataset, self.axes, reading)
        is_color = self.is_color(bands)
        values = self.values(list(bands.values()), nodata, is_color)
        values = self.without_land(values, dataset, nodata)
        for coord in coords.values():
            if coord.ndim == 2 and coord.attrs.get("units") in UNITS.values():
                unplaced = np.isnan(coord.values)
                if not np.isnan(values[..., unplaced]).all():
                    values = np.where(unplaced, np.nan, values)
                    reading.note("Pixels that have no place on the globe are missing.")
        if box:
            values, coords = confined(values, coords, box, reading)
        return self.assembled(values, coords, bands, date)

    @staticmethod
    def checked_nodata(nodata: Any) -> float | None:
        try:
            return None if nodata is None else float(nodata)
        except (TypeError, ValueError):
            raise InputError(f"nodata must be a number, not {nodata!r}.") from None

    def at(self, time: Any) -> tuple[xr.Dataset, Date | None]:
        """One step, not yet loaded, and its date."""
        reading = self.reading
        if open_dims := self.open_dims():
            choices = [
                f"--select {dim}= one of {listing(levels(self.dataset, dim, reading), 20)}"
                for dim in open_dims
            ]
            if time is None and len(self.steps.dates) > 1:
                choices.append(f"--time, for one of its {len(self.steps.dates)} steps along {self.steps.dim}")
            raise InputError(
                f"{reading.name} has more than one {open_dims[0]}. Give {'; and '.join(choices)}."
            )
        step = self.steps.index(time, reading)
        date = self.steps.dates[step]
        if len(self.steps.dates) > 1:
            reading.note(f"Time index {step} is used" + ("." if date is None else f": {date_text(date)}."))
        places = {dim: 0 for dim in self._extra_dims() if self.dataset.sizes[dim] == 1}
        return self.dataset.isel(places | self.steps.place(step)), date

    def assembled(
        self, values: np.ndarray, coords: Coordinates, bands: dict[str, xr.Variable], date: Date | None
    ) -> xr.DataArray:
        is_color = self.is_color(bands)
        if date is not None:
            coords["time"] = xr.Variable((), date)
        dims = self.axes.dims
        if len(bands) > 1:
            dims, coords["band"] = ("band", *dims), xr.Variable("band", list(COLORS if is_color else bands))
        name = self.names[0] if len(self.names) == 1 else "rgb" if is_color else "bands"
        return xr.DataArray(values, coords, dims, name, self._attributes(list(bands.values()), is_color))

    def _extra_dims(self) -> list[Hashable]:
        dims = (dim for name in self.names for dim in self.dataset.variables[name].dims)
        return [dim for dim in dict.fromkeys(dims) if dim not in self.axes.dims]

    def _select(self, dim: str, wanted: Any, widest: Hashable) -> None:
        dataset, reading = self.dataset, self.reading
        if dim in dataset.variables and dataset.variables[dim].ndim == 0:  # chosen earlier: it must agree
            level_index(dataset[[dim]].expand_dims(dim), dim, wanted, reading)
            return
        if dim not in self._extra_dims():
            cure = f"It has {listing(self._extra_dims())}." if self._extra_dims() else "Leave out --select."
            raise InputError(f"{reading.name} has no dimension {dim!r} to select along. {cure}")
        steps = steps_along(dataset, dim, reading)
        if dim not in dataset.variables:  # its dates may be in another variable, as WRF's are
            steps = find_steps(dataset, dataset.variables[widest], self.axes.dims, reading)
        if steps and [*steps.sizes] == [dim] and any(date is not None for date in steps.dates):
            index = steps.index(wanted, reading)
        else:
            index = level_index(dataset, dim, wanted, reading)
        reading.note(f"Selected {dim} = {wanted}.")
        self.dataset = dataset.isel({dim: index})

    def bands(self, dataset: xr.Dataset) -> dict[str, xr.Variable]:
        """Each band by name, as a two-dimensional variable that is not yet loaded."""
        bands = {}
        for name in self.names:
            variable = dataset.variables[name]
            dim = next((dim for dim in variable.dims if dim in BAND_DIMS), None)
            if dim is None:
                bands[str(name)] = variable.transpose(*self.axes.dims)
                continue
            labels = levels(dataset, dim, self.reading)
            if len(set(labels)) < len(labels):
                labels = list(range(len(labels)))
            if variable.chunks:  # compute the step once, and not once for each band
                rows, columns = (variable.sizes[side] for side in self.axes.dims)
                self.reading.check_size(rows, columns, len(labels))
                variable = variable.compute()
            for index, label in enumerate(labels):
                key = str(label) if len(self.names) == 1 else f"{name}_{label}"
                bands[key] = variable.isel({dim: index}).transpose(*self.axes.dims)
        return bands

    def is_color(self, bands: dict[str, xr.Variable]) -> bool:
        first = next(iter(bands.values()))
        if len(bands) != 3:
            return False
        if meaning := self.dataset.attrs.get("geoseg_image"):
            return meaning == "rgb" and tuple(bands) == COLORS
        if meaning := first.attrs.get("geoseg_bands"):
            return meaning == "rgb" and (tuple(bands) == COLORS or set(bands) != set(COLORS))
        names = tuple(name.lower() for name in bands)
        is_numbered = len(self.names) == 1 and all(name.isdigit() for name in names)
        return names in (COLORS, ("r", "g", "b")) or (is_numbered and first.dtype == np.uint8)

    def values(self, bands: list[xr.Variable], nodata: float | None, is_color: bool) -> np.ndarray:
        # A field that geoseg has read is not guessed at again: its fill values may have been overruled.
        guess_fills = "geoseg_reading" not in bands[0].attrs
        decoded = [
            decode_values(band, self.reading, nodata=nodata, guess_fills=guess_fills, is_color=is_color)
            for band in bands
        ]
        # Pure red has no blue, so a colour is missing only where every band holds the fill value.
        everywhere = np.logical_and.reduce([is_fill for _, is_fill in decoded]) if is_color else None
        for values, is_fill in decoded:
            if is_fill.any():
                values[is_fill if everywhere is None else everywhere] = np.nan
        return decoded[0][0] if len(bands) == 1 else np.stack([values for values, _ in decoded])

    def without_land(self, values: np.ndarray, dataset: xr.Dataset, nodata: float | None) -> np.ndarray:
        """Ocean models write 0 on land, and say where that is in a variable of its own."""
        masks = land_of(dataset, self.names[0], self.axes.dims)
        for name, mask in masks.items() if nodata is None or not np.isnan(nodata) else ():
            values = np.where(load(mask, self.reading) == 0, np.nan, values)
            self.reading.note(f"Land is missing, where {name} is 0.")
        return values

    def _attributes(self, bands: list[xr.Variable], is_color: bool) -> dict[Hashable, Any]:
        attrs = {
            key: value
            for key, value in kept_attributes(bands[0].attrs).items()
            if all(key in band.attrs and str(band.attrs[key]) == str(value) for band in bands)
        }
        product = self.reading.product
        if "geoseg_indices" in bands[0].attrs and not (product and product.palette):
            attrs |= {
                "units": "1",
                "long_name": f"{product.title}, palette index" if product else "palette index",
            }
        if product:
            attrs["geoseg_product"] = product.id
            attrs.setdefault("long_name", product.title)
            if not attrs.get("units") and len(bands) == 1:
                attrs["units"] = product.units
        attrs.pop("geoseg_bands", None)
        if len(bands) > 1:
            attrs["geoseg_bands"] = "rgb" if is_color else "variables"
        return attrs | {"geoseg_reading": "\n".join(self.reading.lines)}


def _add_cf_terms(variable: xr.Variable, name: str) -> None:
    """rioxarray hands a GeoTIFF's tags on as attributes."""
    if "geoseg_reading" not in variable.attrs:
        is_packed = {packing(variable.attrs), packing(variable.encoding)} != {(1, 0)}
        stored = np.dtype(variable.encoding.get("dtype", variable.dtype))  # masking makes floats of counts
        name = f"{name} {variable.attrs.get('long_name', '')}"
        variable.attrs = variable.attrs | in_cf_terms(variable.attrs, stored, name, is_packed)

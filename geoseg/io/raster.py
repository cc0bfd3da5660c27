"""Read any raster as one decoded field."""

import os
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.box import Box
from geoseg.io.addresses import is_address
from geoseg.io.catalog import find_product, product_of_file, products
from geoseg.io.decoding.coordinates import UNITS
from geoseg.io.decoding.dates import Date, date_text
from geoseg.io.decoding.georeference import with_cf_place
from geoseg.io.decoding.layout import Layout
from geoseg.io.decoding.variables import grid_variables, levels
from geoseg.io.fetch import fetch
from geoseg.io.files import open_file
from geoseg.io.formats._remote import open_address
from geoseg.io.formats._tags import with_gdal_tags
from geoseg.io.paths import checked_path
from geoseg.io.reading import Reading, TooLarge
from geoseg.io.stores import address_of
from geoseg.io.windows import Windows

Source = str | os.PathLike[str] | xr.DataArray | xr.Dataset


def open_raster(
    source: Source,
    *,
    variable: str | Sequence[str] | None = None,
    time: Any = None,
    select: Mapping[str, Any] | None = None,
    product: str | None = None,
    nodata: float | None = None,
    crs: Any = None,
    bbox: Any = None,
) -> xr.DataArray:
    """Read one field as floats, NaN where missing, with latitude and longitude in degrees.

    Parameters
    ----------
    source
        The path of a file such as NetCDF, GRIB, HDF, Zarr, GeoTIFF, PNG or CSV, the id of a catalog
        product that has an address, the address of a GeoTIFF or a Zarr store, a DataArray or a Dataset.
    variable
        Which variable or image band to read. Several become the bands of the result.
    time
        A date as short as "2014-01", or an index from 0.
    select
        One value for each further dimension, such as ``{"level": 500}``.
    product
        The catalog id of a file whose name does not tell it.
    nodata
        The value that marks missing data, in place of any guess. NaN turns the guessing off.
    crs
        The CRS of a source that names none: a code such as "EPSG:3413", a PROJ string, WKT or a pyproj CRS.
    bbox
        West, south, east and north in degrees. Only the cells whose centres are in this box are read.

    Returns
    -------
    The field on its own grid, after a leading ``band`` dimension if it has several.
    Its attribute ``geoseg_reading`` lists what was decided on the way.
    """
    box = None if bbox is None else Box.of(bbox)
    with opened(source, product, crs) as (dataset, reading):
        field = Layout.of(dataset, _unless_applied(variable, source), select, reading).read(time, nodata, box)
    if path := path_of(source, reading):
        field.encoding["source"] = path
    return field


def path_of(source: Source, reading: Reading) -> str | None:
    """The file that was read, or the one that an array says it came from."""
    return reading.name if reading.is_file else getattr(source, "encoding", {}).get("source")


@contextmanager
def open_windows(source: Source, options: Mapping[str, Any]) -> Iterator[Windows]:
    """A field of any size, to be read tile by tile. `options` holds the arguments of `open_raster`."""
    box = None if options.get("bbox") is None else Box.of(options["bbox"])
    with opened(source, options.get("product"), options.get("crs")) as (dataset, reading):
        layout = Layout.of(
            dataset, _unless_applied(options.get("variable"), source), options.get("select"), reading
        )
        yield Windows(layout, options.get("time"), options.get("nodata"), box)


def list_times(
    source: Source,
    *,
    variable: str | Sequence[str] | None = None,
    select: Mapping[str, Any] | None = None,
    product: str | None = None,
    crs: Any = None,
) -> list[Date | None]:
    """The date of each step, None where unknown, without loading it. `time=i` opens step i."""
    with opened(source, product, crs) as (dataset, reading):
        return Layout.of(dataset, _unless_applied(variable, source), select, reading).steps.dates


def describe_raster(
    source: Source,
    *,
    variable: str | Sequence[str] | None = None,
    time: Any = None,
    select: Mapping[str, Any] | None = None,
    product: str | None = None,
    nodata: float | None = None,
    crs: Any = None,
) -> dict[str, Any]:
    """What was understood of a source, as plain values. An ambiguous one is described, not refused.

    `variables` lists all that it offers. The keys from `variable` on describe one field: the chosen one,
    with the first of whatever is still open. `open_choices` names the options that were left open, and
    `shown` holds the arguments with which `open_raster` reads that field.
    """
    with opened(source, product, crs) as (dataset, reading):
        available = grid_variables(with_cf_place(dataset, reading))
        offered = [_describe_variable(dataset, name) for name in available]
        open_choices = []
        has_default = "geoseg_image" in dataset.attrs or (
            reading.product and reading.product.variable in available
        )
        if variable is None and len(available) > 1 and not has_default:
            open_choices.append("--variable")
            variable = str(available[0])
        layout = Layout.of(dataset, _unless_applied(variable, source), select, reading)
        times = _texts(layout.steps.dates)
        extra = {str(dim): levels(dataset, dim, reading) for dim in layout.open_dims()}
        if time is None and len(times) > 1:
            open_choices.append("--time")
            time = 0
        open_choices += [f"--select {dim}" for dim in extra]
        select = {**(select or {}), **{dim: values[0] for dim, values in extra.items() if values}}
        layout = Layout.of(dataset, _unless_applied(variable, source), select, reading)
        described = describe_step(layout, time, nodata)
    return {
        "source": reading.name,
        "variables": offered,
        "times": times,
        "levels": extra,
        "open_choices": open_choices,
        "shown": {"variable": variable, "time": time, "select": select, "product": product, "nodata": nodata}
        | ({} if crs is None else {"crs": crs}),
        **described,
    }


def describe_step(layout: Layout, time: Any, nodata: float | None) -> dict[str, Any]:
    """One that is too large for memory is described from a sample."""
    try:
        return _describe_field(layout.read(time, nodata))
    except TooLarge:
        windows = Windows(layout, time, nodata, None)
        return _describe_field(windows.glimpse()) | {"shape": list(windows.places.shape)}


@contextmanager
def opened(source: Source, product: str | None, crs: Any) -> Iterator[tuple[xr.Dataset, Reading]]:
    """Any source as a Dataset whose values are neither loaded nor decoded."""
    entry = None if product is None else find_product(str(product))
    if isinstance(source, xr.DataArray):
        name = "value" if source.name is None or source.name in source.coords else source.name
        lines = str(source.attrs.get("geoseg_reading", "")).splitlines()
        yield source.to_dataset(name=name), Reading("The array", entry, lines, is_file=False, crs=crs)
        return
    if isinstance(source, xr.Dataset):
        yield with_gdal_tags(source), Reading("The dataset", entry, is_file=False, crs=crs)
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A raster is a path, a DataArray or a Dataset, not {type(source).__name__}. "
            "Wrap an array in a DataArray with lat and lon coordinates."
        )
    path = checked_path(source)
    address = address_of(str(source)) if is_address(source) else None
    # An id wins over a folder of that name, which is often the output of an earlier run.
    if str(source).lower() in (known.id.lower() for known in products()) and not path.is_file():
        entry = entry or find_product(str(source))
        path = fetch(find_product(str(source)))
    reading = Reading(address.name if address else str(path), entry, crs=crs)
    if entry is None and (named := product_of_file(Path(reading.name).name)):
        reading.product = named
        reading.note(f"Its name is that of the product {named.id}.")
    with open_address(address, reading, open_file) if address else open_file(path, reading) as dataset:
        yield dataset, reading


def _unless_applied(variable: str | Sequence[str] | None, source: Source) -> str | Sequence[str] | None:
    """No variables, if they are already the bands of an array."""
    is_list = variable is not None and not isinstance(variable, str)
    if is_list and isinstance(source, xr.DataArray) and "band" in source.coords:
        return None if np.array_equal(source["band"].values, np.asarray(variable)) else variable
    return variable


def _texts(dates: Sequence[Date | None]) -> list[str | None]:
    return [None if date is None else date_text(date) for date in dates]


def _describe_variable(dataset: xr.Dataset, name: Hashable) -> dict[str, Any]:
    variable = dataset.variables[name]
    return {
        "name": str(name),
        "long_name": str(variable.attrs.get("long_name", "")),
        "units": str(variable.attrs.get("units", "")),
        "sizes": {str(dim): size for dim, size in variable.sizes.items()},
    }


def _describe_field(field: xr.DataArray) -> dict[str, Any]:
    def extent(values: np.ndarray) -> list[float] | None:
        known = values[~np.isnan(values)]
        return [float(known.min()), float(known.max())] if known.size else None

    place = {
        kind: next(coord for coord in field.coords.values() if coord.attrs.get("units") == units)
        for kind, units in UNITS.items()
    }
    crs = field["spatial_ref"].attrs["crs_wkt"] if "spatial_ref" in field.coords else None
    is_projected = crs is not None and "GeoTransform" in field["spatial_ref"].attrs
    return {
        "product": field.attrs.get("geoseg_product"),
        "variable": str(field.name),
        "long_name": str(field.attrs.get("long_name", "")),
        "units": str(field.attrs.get("units", "")),
        "time": date_text(field["time"].values[()]) if "time" in field.coords else None,
        "bands": field["band"].values.tolist() if "band" in field.dims else [],
        "grid": "regular" if place["latitude"].ndim == 1 else "projected" if is_projected else "curvilinear",
        "shape": list(field.shape[-2:]),
        "crs": crs and _crs_name(crs),
        "latitude": extent(place["latitude"].values),
        "longitude": extent(place["longitude"].values),
        "range": extent(field.values),
        "missing_share": float(np.isnan(field.values).mean()),
        "reading": field.attrs["geoseg_reading"].splitlines(),
    }


def _crs_name(wkt: str) -> str:
    """The name of a CRS, or of its projection's method if it has none."""
    name, method = wkt.split('"')[1], re.search(r'(?:METHOD|PROJECTION)\["([^"]*)', wkt)
    return method[1] if method and name in ("unknown", "undefined", "unnamed") else name

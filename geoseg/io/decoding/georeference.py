"""Put a CRS and a transform that are held in attributes or scalars into CF's form.

That is how stackstac, Open Data Cube, salem and older rasterio leave them.
"""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from geoseg.io.decoding.attributes import numbers_in, plain_name, under_any
from geoseg.io.decoding.axes import CRS_KEYS, Axes, find_axes, mapping_of, units_of
from geoseg.io.reading import Reading
from geoseg.io.transforms import Transform, plane_coordinates

TRANSFORM_KEYS = ("transform", "geotransform", "affine", "projtransform", "spatialtransform")
PLACE_KEYS = (*CRS_KEYS, *TRANSFORM_KEYS, "res", "resolution", "spec")
_MOST_PIXELS_A_SIDE = 200_000
_NO_UNITS = ("", "1", "none", "pixel", "pixels")
# Attributes such as "projection" as often hold a few words for people.
CRS_TEXT = re.compile(r"\s*(\d{4,6}|[a-z_\d]+:+\w+|urn:.*|.*proj=.*|.*init=.*|\w+\[.*|\{.*)\s*", re.I | re.S)


def with_cf_place(dataset: xr.Dataset, reading: Reading) -> xr.Dataset:
    """The dataset with a grid mapping, and the centres of its pixels, wherever it states them otherwise."""
    dataset = dataset.copy()
    mappings: dict[str, str] = {}
    for name in [name for name in dataset.data_vars if dataset.variables[name].ndim >= 2]:
        field = dataset.variables[name]
        mapping = mapping_of(dataset, field)
        if mapping is None and (crs := _stated_crs(dataset, field)) is not None:
            mapping = mappings.setdefault(str(crs), f"geoseg_crs_{len(mappings)}")
            dataset.coords[mapping] = xr.Variable((), 0, {"crs": crs})
            dataset.variables[name].attrs["grid_mapping"] = mapping
        if mapping is not None or reading.crs is not None:
            dataset = _with_centres(dataset, name, mapping, reading)
    return dataset


def _stated_crs(dataset: xr.Dataset, field: xr.Variable) -> Any:
    scalars = {
        name: variable.values.item()
        for name, variable in dataset.variables.items()
        if variable.ndim == 0 and plain_name(name) in CRS_KEYS
    }
    axes = [dataset.variables[dim].attrs for dim in field.dims if dim in dataset.variables]
    for holder in (field.attrs, scalars, *axes, dataset.attrs):
        for value in under_any(holder, CRS_KEYS).values():
            if isinstance(value, dict) or hasattr(value, "to_wkt") or CRS_TEXT.fullmatch(str(value)):
                return value
    return None


def _with_centres(
    dataset: xr.Dataset, name: Hashable, mapping: Hashable | None, reading: Reading
) -> xr.Dataset:
    field = dataset.variables[name]
    own = _transform(field.attrs) or _transform(dataset.attrs)
    transform = own or (None if mapping is None else _transform(dataset.variables[mapping].attrs))
    axes = find_axes(dataset, name)
    numbers = _pixel_numbers(dataset, axes) if axes else {}
    if transform is None:
        if numbers and all(each[0] <= 1 and each[1] - each[0] == 1 for each in numbers.values()):
            reading.warn("Its x and y look like pixel numbers, and it has no transform. It may be misplaced.")
        return dataset
    if numbers and not _could_be_places(numbers, transform):
        reading.warn("Its x and y are pixel numbers, so it is placed by its transform.")
        (a, b, c, d, e, f), (down, across) = (
            transform,
            (float(each[1] - each[0]) for each in numbers.values()),
        )
        row, column = (np.floor(each[0]) + 0.5 - (each[1] - each[0]) / 2 for each in numbers.values())
        moved = a * across, b * down, c + a * column + b * row, d * across, e * down, f + d * column + e * row
        sizes = {dataset.variables[axis].dims[0]: len(each) for axis, each in numbers.items()}
        return dataset.drop_vars(list(numbers)).assign_coords(plane_coordinates(moved, sizes))
    if axes is None:
        dims = ("y", "x") if {"y", "x"} <= set(field.dims) else field.dims[-2:]
        reading.note("Its coordinates come from its transform.")
        return dataset.assign_coords(plane_coordinates(transform, {dim: field.sizes[dim] for dim in dims}))
    if own is None:  # beside a grid mapping, CF's rule holds: coordinates are centres
        return dataset
    width, row_shear, left, column_shear, height, top = own
    sides = {axes.x or axes.longitude: (left, width), axes.y or axes.latitude: (top, height)}
    if any(dataset.variables[axis].ndim > 1 for axis in sides):
        return dataset
    if row_shear or column_shear:
        reading.warn("Its transform is turned, which its x and y cannot show. The x and y are used.")
    elif all(_names_corners(dataset.variables[axis].values, *side) for axis, side in sides.items()):
        reading.note(
            "By its transform, its coordinates are the pixels' corners. They are moved to the centres."
        )
        for axis, (_, step) in sides.items():
            old = dataset.variables[axis]
            dataset = dataset.assign_coords({axis: (old.dims, old.values + step / 2, old.attrs)})
    return dataset


def _pixel_numbers(dataset: xr.Dataset, axes: Axes) -> dict[Hashable, np.ndarray]:
    """The y and the x, if they have no units and count in even steps, as they do when thinned or flipped."""
    if axes.latitude is not None:
        return {}
    found = {name: dataset.variables[name] for name in (axes.y, axes.x)}
    if any(each.ndim > 1 or each.size < 2 or units_of(each) not in _NO_UNITS for each in found.values()):
        return {}
    numbers = {name: each.values.astype(float) for name, each in found.items()}
    for each in numbers.values():
        steps = np.diff(each)
        if (
            not 0 <= each.min() <= each.max() < _MOST_PIXELS_A_SIDE
            or 2 * each[0] % 1
            or steps[0] % 1
            or np.ptp(steps)
        ):
            return {}
    return numbers


def _could_be_places(numbers: dict[Hashable, np.ndarray], transform: Transform) -> bool:
    """True places lie on the near side of the first corner, and are no closer together than pixels."""
    (a, _, c, _, e, f), (y, x) = transform, numbers.values()
    if not a * e:
        return False
    sides = ((x - c) / a, (y - f) / e)
    return all(
        -1 <= each.min() <= each.max() < _MOST_PIXELS_A_SIDE and abs(each[1] - each[0]) > 0.99
        for each in sides
    )


def _transform(attrs: dict[Any, Any]) -> Transform | None:
    """In the order of an Affine, though it may be stated in GDAL's."""
    for key, value in under_any(attrs, TRANSFORM_KEYS).items():
        terms = numbers_in([getattr(value, term) for term in "abcdef"] if hasattr(value, "f") else value)
        if len(terms) not in (6, 9):
            continue
        a, b, c, d, e, f = terms[:6]
        if plain_name(key) == "geotransform" or (c == e == 0 and b != 0 and f != 0):
            a, b, c, d, e, f = b, c, a, e, f, d
        if a * e != b * d:
            return a, b, c, d, e, f
    return None


def _names_corners(values: np.ndarray, start: float, step: float) -> bool:
    """Also true of a window cut from the grid. Means of an even number of centres only look like corners."""
    places = (values.astype(float) - start) / step
    on_corners = np.allclose(places, np.rint(places), 0, 0.01)
    strides = np.abs(np.rint(np.diff(places)))
    could_be_means = (
        len(strides) and strides[0] % 2 == 0 and (np.rint(2 * places / strides[0]) % 2 == 1).all()
    )
    return bool(on_corners and not could_be_means)

"""The cells of projected and curvilinear grids come from their centres. Say so if the file states others."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from geoseg.earth.body import WGS84
from geoseg.io.decoding.attributes import link
from geoseg.io.decoding.axes import Axes, units_of
from geoseg.io.decoding.values import coordinate_values
from geoseg.io.reading import Reading

_SAME_SIZE = 0.02
_PROBES_A_SIDE = 16


def check_stated_cells(dataset: xr.Dataset, axes: Axes, reading: Reading) -> None:
    ratios = [_width_ratios(dataset, name, reading) for name in (axes.y, axes.x) if name is not None]
    ratios.append(_area_ratios(dataset, axes, reading))
    ratio = np.prod([np.median(known) for each in ratios if len(known := each[np.isfinite(each)])])
    if abs(ratio - 1) > _SAME_SIZE:
        reading.warn(
            f"Its bounds are not used. They give cells {ratio:.2g} times the area between its centres."
        )


def _bounds_of(dataset: xr.Dataset, name: Hashable, count: int) -> xr.Variable | None:
    centres = dataset.variables[name]
    bounds = dataset.variables.get(link(centres, "bounds"))
    fits = bounds is not None and bounds.dims[:-1] == centres.dims and bounds.shape[-1] == count
    return bounds if fits and min(centres.shape) > 1 else None


def _width_ratios(dataset: xr.Dataset, name: Hashable, reading: Reading) -> np.ndarray:
    if dataset.variables[name].ndim > 1 or (bounds := _bounds_of(dataset, name, 2)) is None:
        return np.empty(0)
    steps = np.gradient(coordinate_values(dataset.variables[name], reading).astype(float))
    return np.ptp(coordinate_values(bounds, reading), axis=1) / np.where(steps, np.abs(steps), np.nan)


def _area_ratios(dataset: xr.Dataset, axes: Axes, reading: Reading) -> np.ndarray:
    names = [name for name in (axes.longitude, axes.latitude) if name and dataset.variables[name].ndim == 2]
    bounds = [found for name in names if (found := _bounds_of(dataset, name, 4)) is not None]
    if len(bounds) < 2 or units_of(dataset.variables[names[0]]).startswith("rad"):
        return np.empty(0)

    def probes(pair: list[xr.Variable], down: int = 0, across: int = 0) -> np.ndarray:
        rows, columns = pair[0].shape[:2]
        chosen = tuple(
            slice(start, size - 1 + start, size // _PROBES_A_SIDE + 1)
            for start, size in ((down, rows), (across, columns))
        )
        return WGS84.to_sphere(*(coordinate_values(each[chosen], reading) for each in pair))

    centres = [dataset.variables[name] for name in names]
    here, (a, b, c, d) = probes(centres), np.moveaxis(probes(bounds), 2, 0)
    spanned = np.linalg.norm(np.cross(probes(centres, 1, 0) - here, probes(centres, 0, 1) - here), axis=-1)
    return (np.linalg.norm(np.cross(c - a, d - b), axis=-1) / 2 / np.where(spanned, spanned, np.nan)).ravel()

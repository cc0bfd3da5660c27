"""A second process that helps with the first run's compiling: `python -m geoseg._precompile`.

It rehearses a tiny run in plain Python, to learn which kernels are called and with what types. Then it
compiles those into the cache from the last to the first, and so meets the main process about halfway.
"""

import functools
import sys
import warnings
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import numba
import numpy as np
import xarray as xr
from numba.core.dispatcher import Dispatcher

from geoseg.api.raster import segment
from geoseg.compiled.prefetch import prefetch


def rehearse() -> list[tuple[Dispatcher, tuple]]:
    """Each kernel that a run on a raster needs, with the types of its arguments, in order of first use."""
    calls: dict[tuple[Dispatcher, tuple], None] = {}

    def noted(kernel: Dispatcher, *arguments: Any) -> Any:
        calls[kernel, tuple(map(numba.typeof, arguments))] = None
        return kernel.py_func(*arguments)

    with ExitStack() as undoing, warnings.catch_warnings(action="ignore"):
        for module, name, compiled in _compiled_functions():
            undoing.callback(setattr, module, name, compiled)
            if compiled is prefetch:
                setattr(module, name, lambda array, index: None)
            elif compiled.targetoptions.get("no_cpython_wrapper"):
                setattr(module, name, compiled.py_func)
            else:
                setattr(module, name, functools.partial(noted, compiled))
        result = segment(_three_regions(), 3, level=2, max_steps=3)
        result.to_geodataframe(), result.restore()
    return list(calls)


def _compiled_functions() -> list[tuple[ModuleType, str, Any]]:
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("geoseg.")]
    return [
        (module, name, value)
        for module in modules
        for name, value in vars(module).items()
        if isinstance(value, Dispatcher) or value is prefetch
    ]


def _three_regions() -> xr.DataArray:
    lat, lon = np.arange(-84.0, 90, 12), np.arange(-174.0, 180, 12)
    regions = np.where(lat[:, None] > 20, 0, 1 + (lon > 0))
    values = regions + 0.1 * np.random.default_rng(0).normal(size=regions.shape)
    return xr.DataArray(values.astype(np.float32), {"lat": lat, "lon": lon}, ("lat", "lon"))


if __name__ == "__main__":
    for kernel, types in reversed(rehearse()):
        kernel.compile(types)

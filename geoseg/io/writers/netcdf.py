"""NetCDF 4."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geoseg.io.netcdf_lock import netcdf_file, store_of
from geoseg.io.reading import MOST_PIXELS
from geoseg.io.writers.strips import strips_of

# Noise hardly compresses, and trying would take longer than everything else here.
_NOISY = ("original", "restored")
# Of a variable's encoding. The rest tells only how one file stored it.
_MEANINGFUL = ("grid_mapping", "bounds", "cell_measures", "units", "calendar", "dtype")


def write_netcdf(path: Path, dataset: xr.Dataset, *, in_strips: bool = False) -> None:
    """Write a dataset from `fields_dataset`, compressing what compresses well.

    `in_strips`, its dask arrays are computed a few rows at a time. They must not read NetCDF themselves.
    """

    dataset = _without_groups(numbered_bands(dataset))
    dataset = dataset if in_strips else dataset.compute()
    for name, variable in dataset.variables.items():
        if variable.ndim >= 2 and name in dataset.data_vars and name not in _NOISY:
            rows = max(1, min(variable.shape[-2], 2**17 // variable.shape[-1]))
            chunks = (*[1] * (variable.ndim - 2), rows, variable.shape[-1])
            variable.encoding = {
                "zlib": True,
                "complevel": 1,
                "shuffle": False,
                "chunksizes": chunks,
            } | variable.encoding
        elif variable.dtype == np.int64 and np.array_equal(variable.values, variable.values.astype(np.int32)):
            variable.encoding["dtype"] = "int32"  # CF 1.8 has no 64-bit integers
    for array in dataset.data_vars.values():
        # Left to itself, xarray omits a coordinate whose name is part of the name of its bounds.
        linked = (*array.dims, array.encoding.get("grid_mapping"))
        array.encoding["coordinates"] = (
            " ".join(str(name) for name in array.coords if name not in linked) or None
        )
    # `to_netcdf` would import distributed, which takes several times as long as the writing.
    with netcdf_file(path, "w") as file:
        dataset.dump_to_store(store_of(file), writer=_StripWriter())


def read_netcdf(path: Path) -> xr.Dataset:
    """The dataset that was written. One that is too large for memory stays on disk, as dask arrays."""
    decoding: dict[str, Any] = {"decode_coords": "all", "mask_and_scale": False, "decode_timedelta": False}
    with netcdf_file(path, "r") as file:
        fits = file["region"].size <= MOST_PIXELS
        dataset = xr.open_dataset(store_of(file), **decoding).load() if fits else None
    if dataset is None:
        dataset = xr.open_dataset(path, chunks={}, **decoding).chunk("auto")
    for variable in dataset.variables.values():
        kept = {key: variable.encoding[key] for key in _MEANINGFUL if key in variable.encoding}
        variable.encoding = kept | {"_FillValue": variable.attrs.pop("_FillValue", None)}
    # xarray takes a measure for a coordinate, which it is not in `fields_dataset`.
    dataset = dataset.reset_coords("cell_area")
    for variable in dataset.variables.values():
        if "cell_measures" in variable.encoding:
            variable.attrs["cell_measures"] = variable.encoding.pop("cell_measures")
    if "band_name" not in dataset.coords:
        return dataset
    return dataset.assign_coords(band=dataset["band_name"].values.astype(str)).drop_vars("band_name")


def _without_groups(dataset: xr.Dataset) -> xr.Dataset:
    """A copy in which a name such as NS/Latitude, from a group of the input, is NS_Latitude."""
    names = [name for name in (*dataset.variables, *dataset.dims) if "/" in str(name)]
    dataset = dataset.rename({name: str(name).replace("/", "_") for name in names}).copy()
    for variable in dataset.variables.values():
        if "bounds" in variable.encoding:
            variable.encoding["bounds"] = variable.encoding["bounds"].replace("/", "_")
    return dataset


class _StripWriter:
    def add(self, source: Any, target: Any) -> None:
        if not hasattr(source, "dask"):
            target[...] = source
            return
        for rows, strip in strips_of(source):
            target[..., rows, :] = strip


def numbered_bands(dataset: xr.Dataset) -> xr.Dataset:
    """CF wants numbers along a dimension, so names of bands move to `band_name`."""
    if "band" not in dataset.indexes or dataset["band"].dtype.kind not in "OSU":
        return dataset
    numbers = np.arange(1, dataset.sizes["band"] + 1, dtype=np.int32)
    return dataset.assign_coords(
        band=("band", numbers, {"long_name": "band", "units": "1"}),
        band_name=("band", dataset["band"].values.astype(str), {"long_name": "name of the band"}),
    )

"""Zarr, in version 2 of the format, which every reader knows."""

from pathlib import Path

import xarray as xr

from geoseg.io.writers.netcdf import numbered_bands

BLOCK_SIDE = 1024
_MOST_THREADS = 4


def write_zarr(path: Path | str, dataset: xr.Dataset, values: bool = True) -> None:
    """Write a dataset from `fields_dataset`, block by block. Its metadata can be read from an address.

    Without `values`, the blocks of the arrays on the grid are left for the caller to fill.
    """
    blocks = dict.fromkeys(dataset["region"].dims, BLOCK_SIDE)
    dataset = numbered_bands(dataset)
    large = {
        name: each.chunk(blocks) for name, each in dataset.variables.items() if set(blocks) <= set(each.dims)
    }
    writing = dataset.assign(large).to_zarr(path, zarr_format=2, consolidated=True, compute=False)
    if values:
        writing.compute(scheduler="threads", num_workers=_MOST_THREADS)

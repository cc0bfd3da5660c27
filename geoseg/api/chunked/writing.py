"""The files of a result in chunks, each written by a task, and a Zarr store by many."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg.api.results.raster_fields import Writer
from geoseg.chunks.layers import Layers
from geoseg.chunks.spool import Spool
from geoseg.chunks.tasks import Progress, run_each, silent, trim_heap
from geoseg.io.writers.folder import writing_to
from geoseg.io.writers.store_folder import move_into
from geoseg.io.writers.zarr_store import BLOCK_SIDE, write_zarr

_ZARR = "fields.zarr"
_BLOCKS_A_TASK = 16


@dataclass(frozen=True, eq=False)
class _Delivery:
    """Tasks write to a `folder` in the spool, which all of them see."""

    dataset: Callable[[], xr.Dataset]
    spool: Spool
    folder: str

    def write(self, writer: Callable[[xr.Dataset, Path], Any]) -> Any:
        """In a folder of its own, since a task that is cut short and run again must leave nothing."""
        self.spool.check_shared()
        trim_heap()
        with self.spool.workbench() as bench, writing_to(bench):
            answer = writer(self.dataset(), bench)
            self.spool.adopt(bench, self.folder)
        return answer


def write_on_workers(
    dataset: Callable[[], xr.Dataset],
    writers: Mapping[str, Writer],
    layers: Layers,
    folder: Path,
    progress: Progress,
) -> None:
    """Have each of the `writers` write the `dataset`, and move their files into the result's `folder`."""
    delivery = _Delivery(dataset, layers.spool, f"out-{uuid.uuid4().hex}")
    tasks = [each for name, each in writers.items() if name != _ZARR]
    try:
        if _ZARR in writers:
            (arrays,) = run_each(_Delivery.write, delivery, [_write_metadata], "zarr", silent)
            places, wide = layers.frame.places, BLOCK_SIDE * _BLOCKS_A_TASK
            height, width = places.shape[::-1] if places.is_transposed else places.shape
            tasks += [
                partial(_write_blocks, arrays, slice(top, top + BLOCK_SIDE), slice(left, left + wide))
                for top in range(0, height, BLOCK_SIDE)
                for left in range(0, width, wide)
            ]
        run_each(_Delivery.write, delivery, tasks, "parts written", progress)
        move_into(folder, f"{layers.spool.home}/{delivery.folder}")
    finally:
        layers.spool.clear(delivery.folder)


def _write_metadata(dataset: xr.Dataset, folder: Path) -> dict[str, bytes]:
    """Returns those of each array that is left to fill."""
    write_zarr(folder / _ZARR, dataset, values=False)
    plane = set(dataset["region"].dims)
    names = [str(name) for name, each in dataset.variables.items() if plane <= set(each.dims)]
    return {name: (folder / _ZARR / name / ".zarray").read_bytes() for name in names}


def _write_blocks(
    arrays: Mapping[str, bytes], rows: slice, columns: slice, dataset: xr.Dataset, folder: Path
) -> None:
    import zarr

    window = dict(zip(dataset["region"].dims, (rows, columns), strict=True))
    for name, metadata in arrays.items():
        variable, home = dataset.variables[name], folder / _ZARR / name
        home.mkdir(parents=True)
        (home / ".zarray").write_bytes(metadata)
        place = tuple(window.get(dim, slice(None)) for dim in variable.dims)
        values = variable.isel(window).compute(scheduler="synchronous").values
        zarr.open_array(home, mode="r+", zarr_format=2)[place] = values
        (home / ".zarray").unlink()

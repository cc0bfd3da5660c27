"""Open Zarr stores, with nothing decoded."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from geoseg.io.formats._format import Format
from geoseg.io.reading import Reading

ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")


def _is_store(path: Path, head: bytes) -> bool:
    return not head and any((path / marker).exists() for marker in ZARR_MARKERS)


@contextmanager
def _open(path: Path, reading: Reading) -> Iterator[xr.Dataset]:
    """The variables of the store's top group, lazily."""
    try:
        dataset = xr.open_zarr(path, chunks=None, decode_cf=False, consolidated=False)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise reading.damaged(error) from error
    with dataset:
        yield dataset


FORMATS = [Format("zarr", (".zarr",), _is_store, _open)]

"""The lock to hold while a NetCDF file is open: the netCDF and HDF5 libraries are not safe under threads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from xarray.backends import DummyFileManager, NetCDF4DataStore
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK


class _Reentrant(threading.local):
    """xarray's own lock, since dask may read and write the caller's files in other threads meanwhile."""

    depth = 0

    def __enter__(self) -> None:
        if not self.depth:
            NETCDF4_PYTHON_LOCK.acquire()
        self.depth += 1

    def __exit__(self, *_: object) -> None:
        self.depth -= 1
        if not self.depth:
            NETCDF4_PYTHON_LOCK.release()


NETCDF_LOCK = _Reentrant()


@contextmanager
def netcdf_file(path: Path, mode: str) -> Iterator[Any]:
    """The open file, under the lock."""
    import netCDF4

    with NETCDF_LOCK:
        file = netCDF4.Dataset(path, mode)  # type: ignore[arg-type]
        try:
            yield file
        finally:
            try:
                file.close()
            except (OSError, RuntimeError):
                # After a full disk, the collector would close it again, in any thread, and crash.
                netCDF4.Dataset._isopen.__set__(file, 0)  # type: ignore[attr-defined]
                raise


def store_of(group: Any) -> NetCDF4DataStore:
    """An open file or group for xarray to use while NETCDF_LOCK is held. It must not take that again."""
    return NetCDF4DataStore(DummyFileManager(group), lock=False)

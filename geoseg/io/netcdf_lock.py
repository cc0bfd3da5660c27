"""The lock to hold while a NetCDF file is open: the netCDF and HDF5 libraries are not safe under threads."""

import threading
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


def store_of(group: Any) -> NetCDF4DataStore:
    """An open file or group for xarray to use while NETCDF_LOCK is held. It must not take that again."""
    return NetCDF4DataStore(DummyFileManager(group), lock=False)

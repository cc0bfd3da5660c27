"""Open NetCDF files and Zarr stores, with nothing decoded."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg.io.netcdf_lock import NETCDF_LOCK
from geoseg.io.readers.netcdf_length import promised_length
from geoseg.io.readers.reading import Reading


@contextmanager
def open_netcdf(path: Path, reading: Reading) -> Iterator[xr.Dataset]:
    """The variables of every group, lazily. The lock is held until the file is closed."""
    import netCDF4

    with NETCDF_LOCK:
        try:
            # The netCDF library reads zeros from the missing end of a classic file, and says nothing.
            if (promised := promised_length(path)) > (actual := path.stat().st_size):
                raise reading.damaged(f"it has {actual:,} of {promised:,} bytes")
            file = netCDF4.Dataset(path.resolve())
        except (OSError, EOFError, UnicodeError) as error:
            raise reading.damaged(getattr(error, "strerror", None) or error) from error
        with file:
            yield _flatten({group.path: _open_group(group) for group in _groups(file)})


@contextmanager
def open_zarr(path: Path, reading: Reading) -> Iterator[xr.Dataset]:
    """The variables of the store's top group, lazily."""
    try:
        dataset = xr.open_zarr(path, chunks=None, decode_cf=False, consolidated=False)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise reading.damaged(error) from error
    with dataset:
        yield dataset


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def _open_group(group: Any) -> xr.Dataset:
    return xr.open_dataset(xr.backends.NetCDF4DataStore(group), decode_cf=False, cache=False)


def _flatten(groups: dict[str, xr.Dataset]) -> xr.Dataset:
    """One dataset. A variable or dimension whose name is taken by another gets its group's path in front."""
    flat = groups.pop("/")
    for path, group in groups.items():
        clashes = {name for name in group.variables if name in flat.variables}
        clashes |= {name for name, size in group.sizes.items() if flat.sizes.get(name, size) != size}
        renamed = group.rename({name: f"{path[1:]}/{name}" for name in clashes})
        flat = flat.assign(renamed.variables)
    return flat

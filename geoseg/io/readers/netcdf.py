"""Open NetCDF files and Zarr stores, with nothing decoded."""

from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg.io.netcdf_lock import NETCDF_LOCK, store_of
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
            try:
                dataset = _flatten(file)
            except (OSError, RuntimeError, ValueError, AttributeError) as error:
                raise reading.damaged(error) from error
            yield dataset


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
    return xr.open_dataset(store_of(group), decode_cf=False, cache=False)


def _flatten(file: Any) -> xr.Dataset:
    """One dataset. A name that several groups define gets its group's path in front."""
    groups = list(_groups(file))
    uses = Counter(name for group in groups for name in {*group.variables, *group.dimensions})
    flat = _open_group(file)
    for group in groups[1:]:
        dataset = _open_group(group)
        owners = {name: _owner(group, name) for name in {*dataset.variables, *dataset.dims} if uses[name] > 1}
        paths = {
            name: f"{owner.path[1:]}/{name}" for name, owner in owners.items() if owner.parent is not None
        }
        flat = flat.assign(dataset.rename(paths).variables)
    return flat


def _owner(group: Any, name: Hashable) -> Any:
    """The group that defines a name: a dimension may be inherited."""
    return group if name in {*group.variables, *group.dimensions} else _owner(group.parent, name)

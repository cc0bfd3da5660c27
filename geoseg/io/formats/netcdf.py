"""Open NetCDF and HDF5 files, with nothing decoded."""

from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.io.formats._format import Format
from geoseg.io.formats._hdf5 import refuse_other_files, with_places
from geoseg.io.formats._netcdf_length import promised_length
from geoseg.io.formats._odim import is_odim, odim_dataset
from geoseg.io.formats._tags import with_gdal_tags
from geoseg.io.netcdf_lock import NETCDF_LOCK, store_of
from geoseg.io.reading import Reading

HDF5 = b"\x89HDF\r\n\x1a\n"


def _is_netcdf(_: Path, head: bytes) -> bool:
    is_hdf5 = any(
        head.startswith(HDF5, offset) for offset in (0, 512, 1024, 2048)
    )  # perhaps after a user block
    return is_hdf5 or head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05"))


@contextmanager
def open_netcdf(path: Path, reading: Reading) -> Iterator[xr.Dataset]:
    """The variables of every group, lazily. The lock is held until the file is closed."""
    import h5py
    import netCDF4

    with NETCDF_LOCK:
        try:
            # The netCDF library reads zeros from the missing end of a classic file, and says nothing.
            if (promised := promised_length(path)) > (actual := path.stat().st_size):
                raise reading.damaged(f"it has {actual:,} of {promised:,} bytes")
            if h5py.is_hdf5(path):
                refuse_other_files(path, reading)
            file = netCDF4.Dataset(path.resolve())
        except (OSError, EOFError, UnicodeError, RuntimeError, KeyError) as error:
            raise reading.damaged(getattr(error, "strerror", None) or error) from error
        with file:
            try:
                if is_odim(file):
                    dataset = odim_dataset(file, reading)
                else:
                    dataset = with_gdal_tags(with_places(_flatten(file), reading))
            except InputError:
                raise
            except (OSError, RuntimeError, ValueError, AttributeError) as error:
                raise reading.damaged(error) from error
            yield dataset


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def _open_group(group: Any) -> xr.Dataset:
    dataset = xr.open_dataset(store_of(group), decode_cf=False, cache=False)
    for name, variable in dataset.variables.items():
        variable.encoding["path"] = f"{group.path}/{name}".lstrip("/")
    return dataset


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


FORMATS = [
    Format(
        "netcdf", (".nc", ".nc3", ".nc4", ".cdf", ".netcdf", ".h5", ".he5", ".hdf5"), _is_netcdf, open_netcdf
    )
]

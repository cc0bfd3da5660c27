"""Open HDF4 files, with the grids of HDF-EOS, as MODIS products come."""

import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.formats._format import Format, starting_with
from geoseg.io.formats._hdfeos import eos_grids, metadata, offset_rule, stated_period
from geoseg.io.formats._lazy import lazy_variable
from geoseg.io.reading import Reading

_TYPES = {3: "u1", 5: "f4", 6: "f8", 20: "i1", 21: "u1", 22: "i2", 23: "u2", 24: "i4", 25: "u4"}
_EMPTY_TAG, _SPECIAL_TAGS, _EXTERNAL = 1, range(0x4000, 0x8000), b"\0\2"
_LOCK = threading.RLock()  # the library is not safe under threads


@contextmanager
def _open(path: Path, reading: Reading) -> Iterator[xr.Dataset]:
    try:
        from pyhdf.error import HDF4Error
        from pyhdf.SD import SD
    except ImportError:
        raise InputError(f"{reading.name} is HDF4, which needs pyhdf. Install geoseg[hdf4].") from None

    _check_blocks(path, reading)
    with _LOCK:
        try:
            file = SD(str(path.resolve()))
        except HDF4Error as error:
            raise reading.damaged(error) from error
    try:
        with _LOCK:
            try:
                dataset = _dataset(file, reading)
            except HDF4Error as error:
                raise reading.damaged(error) from error
        yield dataset
    finally:
        with _LOCK:
            file.end()


def _check_blocks(path: Path, reading: Reading) -> None:
    """Go through the file's directory. The library would follow a block that lies in another file."""
    size, start, seen = path.stat().st_size, 4, set()
    with path.open("rb") as file:
        while start and start not in seen:
            seen.add(start)
            file.seek(start)
            try:
                count, start = struct.unpack(">HI", file.read(6))
                blocks = struct.unpack(">" + "HHii" * count, file.read(12 * count))
            except struct.error:
                raise reading.damaged("its directory is cut short") from None
            for tag, offset, length in zip(blocks[::4], blocks[2::4], blocks[3::4], strict=True):
                if tag != _EMPTY_TAG and offset + length > size:
                    raise reading.damaged(f"it has {size:,} of at least {offset + length:,} bytes")
                if tag in _SPECIAL_TAGS and offset > 0 and file.seek(offset) and file.read(2) == _EXTERNAL:
                    raise reading.names_others("Keep all values in the one file.")


def _dataset(file: Any, reading: Reading) -> xr.Dataset:
    attrs = file.attributes()
    core, grids = metadata(attrs, "CoreMetadata"), eos_grids(metadata(attrs, "StructMetadata"), reading)
    coords = {name: coord for grid in grids.values() for name, coord in grid.coords.items()}
    variables, lengths = {}, {name: coord.size for name, coord in coords.items()}
    for index in range(file.info()[0]):
        stored = file.select(index)
        name, rank, shape, kind, _ = stored.info()
        dims, own = [stored.dim(axis).info()[0] for axis in range(rank)], _attributes(stored, core)
        homes = [key for key, grid in grids.items() if len(grid.fields.get(name, ())) == rank]
        if home := next((key for key in homes if dims[0].endswith(f":{key}")), next(iter(homes), None)):
            dims, mapping = grids[home].fields[name], grids[home].mapping
            own |= {"grid_mapping": mapping} if mapping else {}
            name = f"{home}/{name}" if len(homes) > 1 else name
        else:
            name, dims = (name.partition(":")[0] if name in dims else name), _plain(dims, shape, lengths)
        sizes = dict(zip(dims, np.ravel(shape).tolist(), strict=True))
        if any(lengths.setdefault(dim, size) != size for dim, size in sizes.items()):
            raise reading.damaged(f"{name} is not shaped like its grid")
        if kind in _TYPES and name not in coords:
            variables[name] = lazy_variable(sizes, _TYPES[kind], partial(_read, file, index), own)
        stored.endaccess()
    return xr.Dataset(variables, coords, stated_period(core))


def _plain(dims: list[str], shape: Any, lengths: dict[str, int]) -> list[str]:
    """Without the swath's name. Unnamed dimensions are one if they are equally long, and so are shared."""
    names: list[str] = []
    for dim, size in zip(dims, np.ravel(shape), strict=True):
        name = f"dim_{size}" if dim.startswith("fakeDim") else dim.partition(":")[0]
        while name in names or lengths.get(name, size) != size:
            name += "_"
        names.append(name)
    return names


def _attributes(stored: Any, core: str) -> dict[str, Any]:
    attrs = {
        key: np.array(value, _TYPES[kind])[()] if kind in _TYPES else value.strip("\0")
        for key, (value, _, kind, _) in stored.attributes(full=1).items()
    }
    if "scale_factor" in attrs or "add_offset" in attrs:
        attrs["geoseg_hdf4"] = offset_rule(f"{core} {attrs}")
    return attrs


def _read(file: Any, index: int, *ranges: range) -> np.ndarray:
    with _LOCK:
        stored = file.select(index)
        try:
            # The library's own strides unpack a compressed block anew for each value.
            block = stored.get([each[0] for each in ranges], [each[-1] - each[0] + 1 for each in ranges])
        finally:
            stored.endaccess()
    return block[tuple(slice(None, None, each.step) for each in ranges)]


FORMATS = [Format("hdf4", (".hdf", ".hdf4", ".h4", ".he4"), starting_with(b"\x0e\x03\x13\x01"), _open)]

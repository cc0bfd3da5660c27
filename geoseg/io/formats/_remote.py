"""Open a GeoTIFF or a Zarr store at an address. Only the parts that are then read are fetched."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.io.addresses import Address, RemoteFile, Unreachable
from geoseg.io.formats._format import TIFF_STARTS
from geoseg.io.reading import Reading
from geoseg.io.stores import StoreAddress

_HEAD_BYTES = 1 << 14
_NAME = "remote.tif"


@contextmanager
def open_address(address: Address, reading: Reading, open_copy: Callable[..., Any]) -> Iterator[xr.Dataset]:
    """As `open_file`, which `open_copy` is. A server may answer anything for a Zarr store's folder."""
    with closing(address):
        is_folder = ".zarr" in address.name.lower() or address.name.endswith("/")
        if is_folder or (head := address.get("", 0, _HEAD_BYTES)) is None:
            yield _open_store(address, reading)
        elif head.startswith(TIFF_STARTS):
            with _open_tiff(address, head, reading) as dataset:
                yield dataset
        elif isinstance(address, StoreAddress):
            with address.copied() as copy, open_copy(copy, reading) as dataset:
                yield dataset
        else:
            raise InputError(f"{address.name} is neither a GeoTIFF nor a Zarr store. Download it first.")
        address.confirm()


@contextmanager
def _open_tiff(address: Address, head: bytes, reading: Reading) -> Iterator[xr.Dataset]:
    from geoseg.io.formats._gdal import open_image

    failures: list[BaseException] = []

    def opener(path: str, mode: str = "rb") -> Any:
        if Path(path).name != _NAME:  # GDAL looks for side files
            raise FileNotFoundError(path)
        return RemoteFile(address, head, failures)

    try:
        with open_image(Path(_NAME), reading, "GTiff", opener) as dataset:
            yield dataset
    finally:
        if failures:  # whatever GDAL has made of them
            raise failures[0] from None


def _open_store(address: Address, reading: Reading) -> xr.Dataset:
    from geoseg.io.formats._remote_store import RemoteStore
    from geoseg.io.formats._zarr_metadata import open_group

    store = RemoteStore(address)

    def opened(version: int | None) -> xr.Dataset:
        try:
            return open_group(store, reading, version=version)
        except InputError:
            raise
        except Exception as error:  # each codec has errors of its own
            raise reading.damaged(error) from error

    for version, key in ((3, "zarr.json"), (2, ".zmetadata")):
        try:
            listing = address.get(key)
        except Unreachable as error:
            if version == 2 or "answered 403" not in str(error):  # what some servers say of an absent file
                raise
            continue
        if listing is None:
            continue
        if version == 3 and not re.search(rb'"consolidated_metadata"\s*:\s*{', listing):
            break
        return opened(version)
    if store.supports_listing:
        return opened(None)
    raise InputError(
        f"There is no GeoTIFF at {address.name}, and no Zarr store with consolidated metadata. "
        "Check the address, or run zarr.consolidate_metadata on the store."
    )

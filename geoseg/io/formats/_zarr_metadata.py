"""Open a Zarr group through xarray, with what other writers leave in their metadata put right."""

import base64
import json
import struct
from collections.abc import AsyncIterator
from typing import Any

import xarray as xr
import zarr
from zarr.storage import WrapperStore

from geoseg._errors import InputError
from geoseg.io.decoding.packing import packing
from geoseg.io.formats._tags import band_attributes
from geoseg.io.names import DEFAULT_FILL
from geoseg.io.reading import Reading

SIDECAR = "pam.aux.xml"  # GDAL's, within a store
_GDAL_MARKS = {"_CRS", "AREA_OR_POINT", "COLOR_INTERPRETATION"}


def open_group(store: Any, reading: Reading, path: str | None = None, version: Any = None) -> xr.Dataset:
    """Given the `version` of the format, the consolidated metadata are used, and nothing is listed."""
    store, consolidated = _MendedStore(store), version is not None
    group = zarr.open_group(store, mode="r", path=path, zarr_format=version, use_consolidated=consolidated)
    arrays = dict(group.arrays())
    for name, array in arrays.items():
        if "pickle" in str(array.metadata.to_dict() | {"attributes": None}).lower():
            raise InputError(f"{reading.name} holds {name} as a pickle, which could run code. Leave it out.")
    dataset = xr.open_zarr(
        store, group=path, chunks=None, decode_cf=False, consolidated=consolidated, zarr_format=version
    )
    for name, array in arrays.items():
        if array.ndim and array.dtype.kind in "iuf":
            _settle_fill(variable := dataset.variables[name], array)
            if _GDAL_MARKS & set(variable.attrs):
                variable.attrs |= band_attributes(variable.attrs, array.dtype, name, packing(variable.attrs))
    return dataset


def _settle_fill(variable: xr.Variable, array: Any) -> None:
    """A fill value stands for what was never written. 0 is also the library's default, and may be data."""
    fill, attrs = array.fill_value, variable.attrs
    variable.encoding.pop("fill_value", None)
    is_stated = "_FillValue" in array.attrs
    if fill is None or (fill == 0 and is_stated):
        return
    if array.metadata.zarr_format == 2:
        if fill == 0 and not _GDAL_MARKS & set(attrs):  # GDAL writes none unless it has a nodata value
            del attrs["_FillValue"]
            attrs[DEFAULT_FILL] = 2
    elif fill == 0:
        attrs[DEFAULT_FILL] = 3
    elif array.ndim > 1:
        attrs["nodata" if is_stated else "_FillValue"] = fill


class _MendedStore(WrapperStore):
    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        async for key in self._store.list_dir(prefix):
            if key != SIDECAR:  # of which zarr would warn
                yield key

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        found = await self._store.get(key, prototype, byte_range)
        if found is None or key.rpartition("/")[2] != "zarr.json":
            return found
        return prototype.buffer.from_bytes(
            json.dumps(json.loads(found.to_bytes(), object_hook=_mended)).encode()
        )


def _mended(node: dict[str, Any]) -> dict[str, Any]:
    if "metadata_encoding" in node:
        raise InputError(
            "The store is in a draft of Zarr 3. Write it again as Zarr 2, or with GDAL 3.8 or later."
        )
    if node.get("node_type") != "array":
        return node
    attrs, codecs = node.get("attributes") or {}, node.get("codecs") or []
    # GDAL leaves out the codec that turns numbers into bytes, and a fill value if it has no nodata.
    if all(isinstance(codec, dict) and codec.get("name") in ("gzip", "blosc", "zstd") for codec in codecs):
        node["codecs"] = [{"name": "bytes", "configuration": {"endian": "little"}}, *codecs]
    if node.get("fill_value") is None:
        node["fill_value"] = 0
    elif _GDAL_MARKS & set(attrs) and node["fill_value"] == 0:
        attrs.setdefault("_FillValue", 0)
    fill = attrs.get("_FillValue")
    is_plain = isinstance(fill, int | float) or fill in ("NaN", "nan", "Infinity", "-Infinity")
    if is_plain and str(node.get("data_type")).startswith("float"):  # xarray wants its bytes, in base 64
        attrs["_FillValue"] = base64.standard_b64encode(struct.pack("<d", float(fill))).decode()  # type: ignore[arg-type]
    return node

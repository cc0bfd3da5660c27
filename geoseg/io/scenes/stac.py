"""The raster assets of STAC items, with the scale, the offset and the nodata that the items state."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import closing
from datetime import UTC
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit
from urllib.request import url2pathname

import numpy as np

from geoseg._errors import InputError
from geoseg.io.addresses import is_address
from geoseg.io.paths import checked_path
from geoseg.io.scenes.file import Asset, SceneFile
from geoseg.io.scenes.names import identifier
from geoseg.io.stores import address_of

_RASTER = re.compile(r"tiff?\b|jp2|netcdf|hdf|zarr|grib|\.nc$", re.IGNORECASE)
_FOR_PEOPLE = {"thumbnail", "overview", "visual", "metadata"}
_IN_CF = {"scale": "scale_factor", "offset": "add_offset", "nodata": "_FillValue", "unit": "units"}
_ITEM_ADDRESS = re.compile(r"/items/[^/]+$")  # as an API serves them, with no ending
_APPLIED = "earthsearch:boa_offset_applied"


def is_stac(source: object) -> bool:
    """Whether it is a pystac object, or names a JSON file, which no raster is."""
    if not isinstance(source, str | os.PathLike):
        is_table = isinstance(source, dict) and "stac_version" in source
        return is_table or type(source).__module__.startswith("pystac")
    path = os.fspath(source).partition("?")[0] if is_address(source) else os.fspath(source)
    return path.lower().endswith((".json", ".geojson")) or bool(
        is_address(source) and _ITEM_ADDRESS.search(path)
    )


def stac_files(source: Any) -> list[SceneFile]:
    """Of an item, or of a collection of items such as a search returns."""
    import pystac

    home = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    label = SceneFile(home).label if home else "The STAC object"
    try:
        if isinstance(source, pystac.Item | pystac.ItemCollection):
            items = [source] if isinstance(source, pystac.Item) else list(source)
        else:
            table = json.loads(_content(home)) if home else source
            items = [pystac.Item.from_dict(each, migrate=False) for each in table.get("features", [table])]
        files = [each for item in items for each in _files_of(item, home or item.get_self_href() or "")]
    except InputError:
        raise
    except (pystac.STACError, pystac.STACTypeError, ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{label} is neither a raster nor a STAC item. Give an item's JSON file.") from None
    if not files:
        raise InputError(f"{label} has no raster among its assets. Give an item with GeoTIFF files.")
    return files


def _content(home: str) -> bytes:
    if is_address(home):
        with closing(address_of(home)) as address:
            if (content := address.get()) is None:
                raise InputError(f"There is no STAC item at {address.name}. Check the address.")
            return content
    try:
        return checked_path(home).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {home}: {error.strerror}. Check the path.") from None


def _files_of(item: Any, home: str) -> Iterator[SceneFile]:
    moment = item.datetime or item.common_metadata.start_datetime
    moment = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    date = np.datetime64(moment, "s").astype("datetime64[ns]")
    for key, asset in item.assets.items():
        if not _RASTER.search(asset.media_type or urlsplit(asset.href).path):
            continue
        bands = _bands(asset.extra_fields, item.properties)
        names = [
            tuple(identifier(each[word]) for word in ("name", "common_name") if each.get(word))
            for each in bands
        ]
        attrs = [_attributes(each) for each in bands]
        is_doubtful = item.properties.get(_APPLIED) and any(each.get("add_offset") for each in attrs)
        doubt = (
            f"Its item states an offset, which is used, but also {_APPLIED}. "
            "If dark ground comes out below 0, give the files without the item."
        )
        is_data = "data" in (asset.roles or ()) or not _FOR_PEOPLE & {key, *(asset.roles or ())}
        stated = Asset(item.id, date, is_data, tuple(names), tuple(attrs), doubt if is_doubtful else "")
        yield SceneFile(_located(asset.href, home), identifier(key), asset=stated)


def _bands(fields: Mapping[str, Any], of_item: Mapping[str, Any]) -> list[dict[str, Any]]:
    """STAC 1.0 lists an asset's bands in two extensions. 1.1 has one list, and defaults above it."""
    lists = [fields.get(name) or [] for name in ("eo:bands", "raster:bands", "bands")]
    bands = []
    for index in range(max(1, *map(len, lists))):
        levels = [of_item, fields, *(each[index] for each in lists if index < len(each))]
        bands.append({re.sub("^(eo|raster):", "", key): each[key] for each in levels for key in each})
    return bands


def _attributes(band: Mapping[str, Any]) -> dict[str, Any]:
    stated = {name: band[word] for word, name in _IN_CF.items() if band.get(word) is not None}
    return {name: str(value) if name == "units" else float(value) for name, value in stated.items()}


def _located(href: str, home: str) -> str:
    if is_address(home):
        # Whoever serves an item has no say in what is read from this machine.
        if urlsplit(href).scheme == "file":
            raise InputError(
                f"{SceneFile(home).label} names a file on this machine. Download the item first."
            )
        scheme, _, rest = home.partition("://")
        return href if is_address(href) else scheme + urljoin(f"https://{rest}", href).removeprefix("https")
    if href.startswith("file:"):
        return url2pathname(urlsplit(href).path)
    return href if is_address(href) else os.path.normpath(Path(home).expanduser().absolute().parent / href)

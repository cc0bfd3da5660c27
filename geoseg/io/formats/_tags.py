"""The attributes of a band, from the tags that its producer wrote or that GDAL carried over."""

import html
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from geoseg.io.decoding.attributes import numbers_in, plain_name, under_any
from geoseg.io.decoding.missing import FILL_KEYS
from geoseg.io.decoding.packing import packing
from geoseg.io.decoding.producers import in_cf_terms
from geoseg.io.formats._hdfeos import offset_rule
from geoseg.io.names import DOUBT

_PACKING = ("scale_factor", "add_offset")
_TEXTS = ("units", "long_name", "flag_meanings")
_NUMBERS = (
    *("scale_factor", "add_offset", "reflectance_scale_factor", "_FillValue", "missing_value"),
    *("valid_range", "valid_min", "valid_max", "flag_values", "flag_masks"),
)
_LEAST_FLOAT_FILL = 99  # a smaller one may have become a true value since
_CARRIED = "NC_GLOBAL#GDAL_"  # before the tags of a source that has been through NetCDF
_SCALE = re.compile(r"scal(e|ing)|gain|slope|multipl|mult(band|$)|quantification")
_OFFSET = re.compile(r"offset|intercept|addband")
# Scales and offsets of other things than the values.
_OTHER = re.compile(
    r"#|err$|^(header|map|block|ifd|utc|time|[xy]|spatial|pixel)|meridian|origin|percent", re.I
)


def band_attributes(
    tags: Mapping[str, Any], stored: np.dtype, name: str, stated: tuple[float, float]
) -> dict[str, Any]:
    """`stated` is the scale and the offset in GDAL's own terms, which go before any tag."""
    # Some weather services put a whole block of tags into one.
    items = re.findall(
        r'<Item name="([^"]*)"[^>]*>([^<]*)<', html.unescape(str(tags.get("GDAL_METADATA", "")))
    )
    carried = {key.removeprefix(_CARRIED): value for key, value in tags.items() if key.startswith(_CARRIED)}
    tags = dict(items) | dict(tags) | carried
    attrs = {key: tags[key] for key in _TEXTS if key in tags}
    fills = [fill for value in under_any(tags, FILL_KEYS).values() for fill in numbers_in(value)]
    if stored.kind in "iu":  # floats may have been unpacked or computed since
        for key in _NUMBERS:
            values = [*under_any(tags, (plain_name(key),)).values()]
            if values and len(numbers := np.array(numbers_in(tags.get(key, values[0])))):
                attrs[key] = numbers if (numbers % 1).any() else numbers.astype(int)
    if fills := [fill for fill in fills if stored.kind in "iu" or abs(fill) >= _LEAST_FLOAT_FILL]:
        attrs["missing_value"] = np.array(fills)
    is_hdf4 = "HDFEOSVersion" in tags or "calibrated_nt" in tags
    # Whoever has given GDAL another scale or offset than the tags' has applied HDF4's rule already.
    is_corrected = (
        stated != (1, 0) and "scale_factor" in tags and not np.allclose(stated, packing(tags), 1e-6, 0)
    )
    if is_hdf4 and not is_corrected:
        attrs["geoseg_hdf4"] = offset_rule(str(tags))
    if stated != (1, 0):
        attrs |= {"scale_factor": stated[0], "add_offset": stated[1]}
    is_packed = packing(attrs) != (1, 0) or "reflectance_scale_factor" in attrs
    own = in_cf_terms(tags, stored, name, is_packed)
    if not is_packed and not {"scale_factor", DOUBT} & set(own):
        own |= _unapplied(tags, stored, is_hdf4)
    return attrs | own


def _unapplied(tags: Mapping[str, Any], stored: np.dtype, is_hdf4: bool) -> dict[str, str]:
    if stored.kind == "f" and is_hdf4 and (packing(tags)[0] > 1 or packing(tags)[1]):
        return {
            DOUBT: "If GDAL has unscaled it, it did so by CF's rule, and not by HDF4's. Check the values."
        }
    if "SPECIAL_VALUE_NODATA" in tags:  # a layer of Sentinel-2 among the tags of all the others
        return {}
    found = [
        f"{key} = {value}"
        for key, value in tags.items()
        for pattern, neutral in ((_SCALE, 1), (_OFFSET, 0))
        if pattern.search(plain_name(key)) and not _OTHER.search(key) and set(numbers_in(value)) - {neutral}
        if stored.kind in "iu" or key not in _NUMBERS
    ]
    return (
        {DOUBT: f"Its tags {', '.join(found[:4])} are not applied: producers differ on them."}
        if found
        else {}
    )


def with_gdal_tags(dataset: xr.Dataset) -> xr.Dataset:
    """In a NetCDF file, GDAL keeps its source's tags as global attributes, with GDAL_ before each name."""
    dataset = dataset.copy()
    tags = {key[5:]: value for key, value in dataset.attrs.items() if str(key).startswith("GDAL_")}
    for name, band in dataset.variables.items() if tags else ():
        if re.fullmatch(r"Band\d+", str(name)):
            own = {key: value for key, value in band.attrs.items() if key not in _PACKING}
            if "long_name" in tags and str(own.get("long_name")).startswith("GDAL Band Number"):
                del own["long_name"]
            stated = packing(band.attrs | band.encoding)  # xarray may have unpacked it
            added = band_attributes(own | tags, np.dtype(band.encoding.get("dtype", band.dtype)), "", stated)
            is_unpacked = packing(band.encoding) != (1, 0)
            band.attrs = {
                key: each for key, each in added.items() if not (is_unpacked and key in _PACKING)
            } | own
    return dataset.assign_attrs(tags | dataset.attrs)

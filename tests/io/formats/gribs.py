"""GRIB messages made from ecCodes' own templates."""

import eccodes
import numpy as np


def message(sample, values=None, **keys):
    """The bytes of a message. `values` is a function of longitude and latitude, or the values themselves."""
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, value in {"dataDate": 20240131, "dataTime": 1200, **keys}.items():
        (eccodes.codes_set_array if np.ndim(value) else eccodes.codes_set)(handle, key, value)
    if callable(values):
        values = values(*(eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes")))
    if values is not None:
        eccodes.codes_set(handle, "bitsPerValue", 24)
        eccodes.codes_set_values(handle, np.nan_to_num(np.ravel(values).astype(float), nan=9999))
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def corners(lat, lon):
    return {
        f"{name}Of{end}GridPointInDegrees": float(value)
        for name, ends in (("latitude", lat), ("longitude", lon))
        for end, value in zip(("First", "Last"), ends, strict=False)
    }


def regular(values, edition=2, lat=(60, 40), lon=(350, 20), **keys):
    """Of 3 rows and 4 columns, 10° apart."""
    grid = {"Ni": 4, "Nj": 3, "iDirectionIncrementInDegrees": 10, "jDirectionIncrementInDegrees": 10}
    return message(f"regular_ll_pl_grib{edition}", values, **grid | corners(lat, lon) | keys)


def written(folder, *messages, name="in.grib"):
    (folder / name).write_bytes(b"".join(messages))
    return folder / name

"""Weather radar composites in EUMETNET's ODIM layout of HDF5."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.decoding.dates import written_date
from geoseg.io.formats._lazy import lazy_variable
from geoseg.io.names import NOTE
from geoseg.io.reading import Reading
from geoseg.io.transforms import plane_coordinates

_REFLECTIVITIES = ("DBZH", "DBZV", "DBZ", "TH", "TV")
_UNITS = {"RATE": "mm/h", "ACRR": "mm", "VIL": "kg m-2", "HGHT": "km", "QIND": "1"}
_UNITS |= dict.fromkeys(_REFLECTIVITIES, "dBZ")
# The value where the radar looked and saw nothing. Any other quantity, such as a speed, then has none.
_NO_ECHO = {"RATE": 0.0, "ACRR": 0.0, "VIL": 0.0} | dict.fromkeys(_REFLECTIVITIES, -32.0)


def is_odim(file: Any) -> bool:
    is_named = str(getattr(file, "Conventions", "")).startswith("ODIM")
    return is_named or {"what", "where", "dataset1"} <= set(file.groups)


def odim_dataset(file: Any, reading: Reading) -> xr.Dataset:
    """A variable for each quantity of a file that netCDF4 has opened."""
    layers = [(group, _inherited(group, "what")) for group in _layers(file)]
    if not layers or "projdef" not in (where := _inherited(layers[0][0], "where")):
        raise InputError(
            f"{reading.name} is ODIM radar data of the kind {_inherited(file, 'what').get('object')}, "
            "and no map. Give a composite or an image, or put it on a grid with Py-ART or wradlib."
        )
    sizes = dict(zip(("y", "x"), layers[0][0]["data"].shape, strict=True))
    uses, variables = Counter(what.get("quantity") for _, what in layers), {}
    for group, what in layers:
        quantity, path = str(what.get("quantity", "data")), group.path[1:]
        if group["data"].shape != tuple(sizes.values()):
            reading.warn(f"{path} is on another grid than the first, and is left out.")
            continue
        attrs = {"long_name": quantity, "units": _UNITS.get(quantity, ""), "grid_mapping": "crs"}
        attrs[NOTE] = f"Where the radars saw no echo, it is {_NO_ECHO.get(quantity, 'missing')}."
        name = quantity if uses[what.get("quantity")] == 1 else f"{path}/{quantity}"
        variables[name] = lazy_variable(sizes, np.float32, partial(_read, group["data"], what), attrs)
    coords = _place(where, sizes, reading) | {"crs": xr.Variable((), 0, {"crs": where["projdef"]})}
    return xr.Dataset(variables, coords | _time(layers[0][1]))


def _layers(group: Any) -> Iterator[Any]:
    if "data" in group.variables and group["data"].ndim == 2:
        yield group
    for name, child in group.groups.items():
        if re.fullmatch(r"(dataset|data)\d+", name):
            yield from _layers(child)


def _inherited(group: Any, kind: str) -> dict[str, Any]:
    """The attributes of the nearest group of that kind go before those further up."""
    own = vars(group.groups[kind]) if kind in group.groups else {}
    return ({} if group.parent is None else _inherited(group.parent, kind)) | own


def _read(data: Any, what: dict[str, Any], rows: range, columns: range) -> np.ndarray:
    data.set_auto_maskandscale(False)
    stored = data[tuple(slice(each.start, each.stop, each.step) for each in (rows, columns))]
    values = stored * np.float64(what.get("gain", 1)) + np.float64(what.get("offset", 0))
    for key, value in (("nodata", np.nan), ("undetect", _NO_ECHO.get(str(what.get("quantity")), np.nan))):
        if key in what and (key == "nodata" or what[key] != what.get("nodata")):
            values[stored == (stored.dtype.type(what[key]) if stored.dtype.kind == "f" else what[key])] = (
                value
            )
    return values


def _place(where: dict[str, Any], sizes: dict[Any, int], reading: Reading) -> dict[Any, xr.Variable]:
    import pyproj

    from geoseg.io.crs import parsed_crs

    pairs = [pair for pair in (("UL", "LR"), ("LL", "UR")) if all(f"{each}_lat" in where for each in pair)]
    if (crs := parsed_crs(where["projdef"], reading.name)) is None or not pairs:
        raise InputError(
            f"{reading.name} is an ODIM map, and lacks its corners or a projdef that PROJ reads. "
            "Correct its group 'where'."
        )
    corners = np.array([[where[f"{each}_{axis}"] for each in pairs[0]] for axis in ("lon", "lat")], float)
    x, y = pyproj.Proj(crs)(*corners) if crs.is_projected else corners
    steps, margins = [], []
    for span, count, key in ((np.ptp(x), sizes["x"], "xscale"), (np.ptp(y), sizes["y"], "yscale")):
        # The standard means the outer corners. Some services give the centres of the corner pixels.
        metres = span * crs.axis_info[0].unit_conversion_factor
        are_centres = count > 1 and abs(metres / (where.get(key) or np.inf) - (count - 1)) < 0.25
        steps.append(span / (count - are_centres))
        margins.append(steps[-1] / 2 * are_centres)
    return plane_coordinates((steps[0], 0, min(x) - margins[0], 0, -steps[1], max(y) + margins[1]), sizes)


def _time(what: dict[str, Any]) -> dict[str, xr.Variable]:
    """The nominal time, or the middle of a period of a day or more."""
    dates: dict[str, Any] = {
        key: written_date(f"{what[f'{key}date']}T{what.get(f'{key}time', '00')}")
        for key in ("", "start", "end")
        if re.fullmatch(r"\d{8}", str(what.get(f"{key}date")))
    }
    if {"start", "end"} <= set(dates) and (length := dates["end"] - dates["start"]) >= np.timedelta64(1, "D"):
        dates[""] = dates["start"] + length // 2
    return {"time": xr.Variable((), dates[""])} if "" in dates else {}

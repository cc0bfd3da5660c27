"""The headers and values of a GRIB file's messages."""

import threading
from collections.abc import Generator
from contextlib import closing
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import eccodes
import numpy as np

from geoseg.io.formats._grib_grids import Get, GribGrid, Unplaced, grib_grid
from geoseg.io.formats._grib_times import Times, times_of
from geoseg.io.reading import Reading

_LOCK = threading.Lock()  # the switch for messages with several fields is global
_MISSING = float(np.finfo(np.float32).max)
# WMO's code tables 4.9 and 4.7. The mean of an ensemble passes for the parameter.
_EVENTS = {
    **{0: "below {lower:g}", 1: "above {upper:g}", 2: "from {lower:g} to {upper:g}"},
    **{3: "above {lower:g}", 4: "below {upper:g}", 5: "of {lower:g}"},
}
_DERIVED = {
    **{2: "standard deviation", 3: "normalised standard deviation", 4: "spread", 5: "large anomaly index"},
    **{7: "interquartile range", 8: "least member", 9: "greatest member"},
}


class Message(NamedTuple):
    offset: int
    field: int  # within the message
    name: str
    level_kind: str
    step_kind: str
    statistic: str
    grid: int
    level: float
    member: int
    times: Times
    attrs: dict[str, str]


Listing = tuple[list[Message], list[GribGrid | Unplaced]]


def list_messages(path: Path, reading: Reading) -> Listing:
    """The messages, and the grids that they number. A batch asks at each step, so the answer is kept."""
    status = path.stat()
    try:
        messages, grids = _listed(path.resolve(), status.st_ino, status.st_size, status.st_mtime_ns)
    except (eccodes.GribInternalError, ValueError) as error:
        raise reading.damaged(error) from error
    if not messages:
        raise reading.damaged("it holds no whole message")
    return messages, grids


def read_values(path: Path, grid: GribGrid, message: Message) -> np.ndarray:
    with closing(_handles(path, message.offset)) as handles:
        handle = next(islice(handles, message.field, None))
        eccodes.codes_set(handle, "missingValue", _MISSING)
        values = eccodes.codes_get_values(handle).astype(np.float32).reshape([*grid.sizes.values()])
    if grid.zigzags:
        values[1::2] = values[1::2, ::-1]
    return np.where(values == _MISSING, np.nan, values)


@lru_cache(4)
def _listed(path: Path, *_state: int) -> Listing:
    messages: list[Message] = []
    grids: list[GribGrid | Unplaced] = []
    numbers: dict[str, int] = {}
    with closing(_handles(path, 0)) as handles:
        for handle in handles:
            get = partial(_get, handle)
            if (grid := numbers.setdefault(get("md5GridSection"), len(numbers))) == len(grids):
                grids.append(grib_grid(get, str(grid or "")))
            offset = int(get("offset"))
            is_further = messages and messages[-1].offset == offset
            messages.append(_message(handle, offset, messages[-1].field + 1 if is_further else 0, grid))
    return messages, grids


def _message(handle: int, offset: int, field: int, grid: int) -> Message:
    get = partial(_get, handle)
    name = get("cfVarName") if get("cfVarName") not in (None, "unknown", "~") else get("shortName")
    if name in (None, "unknown", "~"):
        codes = (
            "discipline",
            "parameterCategory",
            "parameterNumber",
            "table2Version",
            "indicatorOfParameter",
        )
        name = "_".join(["p", *(str(code) for key in codes if (code := get(key, int)) is not None)])
    attrs = {"long_name": get("name"), "units": get("units"), "standard_name": get("cfName")}
    attrs["GRIB_shortName"] = get("shortName")
    attrs = {key: text for key, text in attrs.items() if text not in (None, "unknown", "~")}
    if statistic := _statistic(get, attrs.get("units", "")):
        attrs.pop("standard_name", None)
        attrs["long_name"] = f"{attrs.get('long_name', name)}, {statistic}"
        attrs |= {"units": "%"} if statistic.startswith("probability") else {}
    kinds = get("typeOfLevel"), get("stepType"), statistic.replace(" ", "_")
    return Message(offset, field, name, *kinds, grid, _level(get), get("number") or 0, times_of(get), attrs)


def _statistic(get: Get, units: str) -> str:
    """What the values are of an ensemble, if they are not the parameter itself."""
    if (kind := get("probabilityType", int)) is not None:
        if "probab" in str(get("name")).lower() and units == "%":  # a parameter of its own
            return ""
        lower, upper = (_scaled(get, f"{end}Limit") for end in ("Lower", "Upper"))
        event = _EVENTS.get(kind, "").format(lower=lower, upper=upper)
        return f"probability {event}".strip()
    if (percentile := get("percentileValue", int)) is not None:
        return f"percentile {percentile}"
    return _DERIVED.get(get("derivedForecast", int), "")


def _level(get: Get) -> float:
    """ecCodes cuts a pressure to whole hPa."""
    if get("typeOfLevel") == "isobaricInhPa" and get("edition") == 2:
        return _scaled(get, "FirstFixedSurface") / 100
    return get("level", float) or 0.0


def _scaled(get: Get, name: str) -> float:
    factor = get(f"scaleFactorOf{name}", int)
    return float(
        f"{get(f'scaledValueOf{name}', int)}e{0 if factor == eccodes.CODES_MISSING_LONG else -factor}"
    )


def _handles(path: Path, offset: int) -> Generator[int, None, None]:
    with _LOCK, path.open("rb", buffering=0) as file:
        file.seek(offset)
        eccodes.codes_grib_multi_support_on()
        try:
            eccodes.codes_grib_multi_support_reset_file(file)
            while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
                try:
                    yield handle
                finally:
                    eccodes.codes_release(handle)
        finally:
            eccodes.codes_grib_multi_support_reset_file(file)
            eccodes.codes_grib_multi_support_off()


def _get(handle: int, key: str, kind: type | None = None) -> Any:
    """A key's value or values; None if the message lacks it."""
    if not eccodes.codes_is_defined(handle, key):
        return None
    if kind is np.ndarray:
        return eccodes.codes_get_array(handle, key)
    return eccodes.codes_get(handle, key, kind)

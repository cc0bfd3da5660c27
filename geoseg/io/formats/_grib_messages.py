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

from geoseg.io.formats._grib_grids import GribGrid, grib_grid
from geoseg.io.reading import Reading

_LOCK = threading.Lock()  # the switch for messages with several fields is global
_MISSING = float(np.finfo(np.float32).max)


class Message(NamedTuple):
    offset: int
    field: int  # within the message
    name: str
    level_kind: str
    step_kind: str
    grid: int
    level: float
    member: int
    start: np.datetime64  # of the forecast
    since: np.datetime64  # the start of a mean's period
    valid: np.datetime64
    attrs: dict[str, str]

    @property
    def is_mean(self) -> bool:
        return self.step_kind == "avg" and bool(self.since < self.valid)


Listing = tuple[list[Message], list[GribGrid | None]]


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
    grids: list[GribGrid | None] = []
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
    start, valid = (_date(get(f"{kind}Date"), get(f"{kind}Time")) for kind in ("data", "validity"))
    since = start
    if get("stepType") == "avg":
        eccodes.codes_set(handle, "stepUnits", "m")
        since = start + np.timedelta64(get("startStep", int), "m")
    attrs = {"long_name": get("name"), "units": get("units"), "standard_name": get("cfName")}
    attrs["GRIB_shortName"] = get("shortName")
    attrs = {key: text for key, text in attrs.items() if text not in (None, "unknown", "~")}
    kinds, level = (get("typeOfLevel"), get("stepType")), get("level", float) or 0.0
    return Message(offset, field, name, *kinds, grid, level, get("number") or 0, start, since, valid, attrs)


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


def _date(day: int, clock: int) -> np.datetime64:
    text = f"{day // 10000:04}-{day // 100 % 100:02}-{day % 100:02}T{clock // 100:02}:{clock % 100:02}"
    return np.datetime64(text, "s")

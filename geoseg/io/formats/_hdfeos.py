"""The grids and dates of HDF-EOS files, which both HDF4 and HDF5 hold as text."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from geoseg.io.decoding.attributes import numbers_in
from geoseg.io.reading import Reading

# GCTP's projections. Its parameters 2 to 5 are angles, and 6 and 7 the false origin.
_PROJECTIONS = {
    "SNSOID": "sinu +lon_0={4}",
    "PS": "stere +lon_0={4} +lat_ts={5} +lat_0={pole}",
    "LAMAZ": "laea +lon_0={4} +lat_0={5}",
    "CEA": "cea +lon_0={4} +lat_ts={5}",
    "BCEA": "cea +lon_0={4} +lat_ts={5}",
    "MERCAT": "merc +lon_0={4} +lat_ts={5}",
    "ALBERS": "aea +lat_1={2} +lat_2={3} +lon_0={4} +lat_0={5}",
    "LAMCC": "lcc +lat_1={2} +lat_2={3} +lon_0={4} +lat_0={5}",
    "TM": "tmerc +k_0={scale} +lon_0={4} +lat_0={5}",
}
_FIGURES = {
    **{0: "+ellps=clrk66", 8: "+ellps=GRS80", 12: "+datum=WGS84"},
    **{19: "+R=6370997", 20: "+R=6371228", 21: "+R=6371007.181"},
}
# MODIS's land surface temperatures add their offset last, against HDF4's rule.
_ADDS_LAST = re.compile(r'["\']M[OYC]D(11|21)\w*["\']|\*\s*scale_factor\s*\+\s*add_offset')


class EosGrid(NamedTuple):
    coords: dict[str, xr.Variable]
    """Its y, its x and its grid mapping, if it has one."""
    mapping: str | None
    fields: dict[str, list[str]]
    """The dimensions of each field."""


def metadata(attrs: Mapping[str, Any], name: str) -> str:
    """A text that is stored in numbered parts."""
    parts = {key.lower(): value for key, value in attrs.items()}
    return "".join(str(parts.get(f"{name}.{number}".lower(), "")).strip("\0") for number in range(len(parts)))


def offset_rule(text: str) -> str:
    """How a product packs its values, by what its metadata say."""
    return "adds last" if _ADDS_LAST.search(text) else "subtracts first"


def stated_period(core: str) -> dict[str, str]:
    """The period that the inventory gives, as the attributes that CF files have for it."""
    found = dict(re.findall(r'\bOBJECT\s*=\s*(RANGE\w+)\s[^"]*?VALUE\s*=\s*"([^"]*)"', core))
    return {
        f"time_coverage_{key}": f"{found[f'RANGE{end}DATE']}T{found.get(f'RANGE{end}TIME', '00:00')}"
        for key, end in (("start", "BEGINNING"), ("end", "ENDING"))
        if f"RANGE{end}DATE" in found
    }


def eos_grids(structure: str, reading: Reading) -> dict[str, EosGrid]:
    blocks = re.findall(r"\bGROUP=(GRID_\d+)\s(.*?)END_GROUP=\1\b", structure, re.S)
    try:
        stated = [(dict(re.findall(r'(\w+)="?([^"\r\n]*)', text)), text) for _, text in blocks]
        return {
            keys["GridName"]: _grid(keys, text, f"_{keys['GridName']}" * (len(blocks) > 1), reading)
            for keys, text in stated
        }
    except (LookupError, ValueError) as error:
        raise reading.damaged(f"its HDF-EOS grid lacks or garbles {error}") from error


def _grid(keys: dict[str, str], text: str, suffix: str, reading: Reading) -> EosGrid:
    kind = keys["Projection"].rpartition("GCTP_")[2]
    y, x, mapping = (re.sub(r"\W", "_", name + suffix) for name in ("y", "x", "crs"))
    corners = np.array([numbers_in(keys[key]) for key in ("UpperLeftPointMtrs", "LowerRightMtrs")])
    crs = None if kind == "GEO" else _crs(kind, keys)
    if kind == "GEO":
        corners = corners if corners.size else np.array([[-180, 90], [180, -90]])  # "DEFAULT"
        corners = _degrees(corners) if np.abs(corners).max() > 360 else corners
        corners[1, 0] += 360 * (corners[1, 0] < corners[0, 0])
    elif kind == "BCEA":
        import pyproj

        corners = np.column_stack(pyproj.Proj(crs)(*_degrees(corners).T))
    coords = {}
    origin = keys.get("GridOrigin", "UL")[-2:]
    if origin != "UL":
        reading.warn(
            f"By its GridOrigin, its first pixel is at the corner {origin}. Some readers ignore that."
        )
    for name, letter, (first, last), is_turned in zip(
        (x, y), "XY", corners.T, (origin[1] == "R", origin[0] == "L"), strict=True
    ):
        centres = np.linspace(first, last, 2 * int(keys[f"{letter}Dim"]) + 1)[1::2]
        units = "m" if crs else "degrees_east" if letter == "X" else "degrees_north"
        coords[name] = xr.Variable(name, centres[:: -1 if is_turned else 1], {"axis": letter, "units": units})
    if crs:
        coords[mapping] = xr.Variable((), 0, {"crs": crs})
    fields = {
        name: [{"XDim": x, "YDim": y}.get(dim, dim + suffix) for dim in re.findall(r'"([^"]*)"', dims)]
        for name, dims in re.findall(r'DataFieldName="([^"]*)".*?\bDimList=\((.*?)\)', text, re.S)
    }
    return EosGrid(coords, mapping if crs else None, fields)


def _crs(kind: str, keys: dict[str, str]) -> str:
    """A PROJ string, or else words that name what is unknown."""
    numbers = [*numbers_in(keys.get("ProjParams")), *[0.0] * 8]
    major, minor = abs(numbers[0]), abs(numbers[1])
    if major and kind != "UTM":  # the second is 0 for a sphere, or else an eccentricity or an axis
        figure = f"+a={major} +{'b' if minor > 1 else 'es'}={minor}"
    elif not (figure := _FIGURES.get(int(keys.get("SphereCode", 0)), "")):
        return f"GCTP_{kind} with SphereCode {keys['SphereCode']}"
    if kind == "UTM":
        zone = int(keys["ZoneCode"])
        return f"+proj=utm +zone={abs(zone)} {'+south' * (zone < 0)} {figure}"
    if kind not in _PROJECTIONS:
        return f"GCTP_{kind}"
    angles = _degrees(np.array(numbers))
    projection = _PROJECTIONS[kind].format(*angles, pole=np.copysign(90, angles[5]), scale=numbers[2])
    return f"+proj={projection} +x_0={numbers[6]} +y_0={numbers[7]} {figure}"


def _degrees(packed: np.ndarray) -> np.ndarray:
    """From the digits DDDMMMSSS.SS."""
    size = np.abs(packed)
    return np.sign(packed) * (size // 1e6 + size % 1e6 // 1e3 / 60 + size % 1e3 / 3600)

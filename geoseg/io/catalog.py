"""The catalog: what is known about each product, read from one TOML file apiece."""

import fnmatch
import math
import os
import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from geoseg._errors import InputError
from geoseg.io.toml_file import check_table, read_toml, suggestion

FORMAT_VERSION = 1
MISSING_INDEX = 255
ENTRY_KEYS = {
    "id": str,
    "title": str,
    "units": str,
    "credit": str,
    "source": str,
    "files": list[str],
    "missing": float,
    "variable": str,
    "url": str,
    "format": str,
    "palette": dict,
    "suggested": dict,
}
PALETTE_KEYS = {"scale": str, "low": float, "high": float, "low_index": int, "high_index": int}
SUGGESTED_KEYS = {
    "n_regions": int,
    "log": bool,
    "thresholds": list[float],
    "scale_km": float,
    "smooth_km": float,
}
DOWNLOAD_FORMATS = ("netcdf", "tiff", "png", "jpeg", "csv")
DATE_IN_NAME = r"\d{4}(?:[-_]?\d\d){1,2}"


@dataclass(frozen=True)
class Palette:
    """How the indices of an 8-bit image stand for values: `low` at `low_index`, `high` at `high_index`."""

    scale: str
    low: float
    high: float
    low_index: int = 0
    high_index: int = MISSING_INDEX - 1

    def values(self, indices: np.ndarray) -> np.ndarray:
        """The value of each index, in the product's units. Indices past an end take the end's value."""
        share = np.clip((indices.astype(float) - self.low_index) / (self.high_index - self.low_index), 0, 1)
        if self.scale == "log":
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share


@dataclass(frozen=True)
class Product:
    """One entry of the catalog. docs/catalog.md describes each field."""

    id: str
    title: str
    units: str
    credit: str
    source: str
    files: tuple[str, ...] = ()
    missing: float | None = None
    variable: str | None = None
    url: str | None = None
    format: str | None = None
    palette: Palette | None = None
    suggested: dict[str, Any] = field(default_factory=dict, hash=False)


def products() -> list[Product]:
    """Every entry, by id. One in a GEOSEG_CATALOG folder replaces a shipped one of the same id."""
    found = dict(_shipped())
    for name in filter(None, os.environ.get("GEOSEG_CATALOG", "").split(os.pathsep)):
        folder = Path(name).expanduser()
        if not folder.is_dir():
            raise InputError(f"GEOSEG_CATALOG names {name!r}, which is not a folder. Correct or unset it.")
        found |= _read_folder(folder)
    return [found[key] for key in sorted(found)]


def find_product(id: str) -> Product:
    """The entry with this id, in either case."""
    known = {product.id.lower(): product for product in products()}
    if id.lower() not in known:
        ids = [product.id for product in known.values()]
        raise InputError(f"The catalog has no product {id!r}. {suggestion(id, ids)}")
    return known[id.lower()]


def product_of_file(name: str) -> Product | None:
    """The entry with a pattern that this file name fits. The longest pattern wins."""
    fits = {
        len(pattern): product
        for product in products()
        for pattern in product.files
        if re.match(fnmatch.translate(pattern).replace(re.escape("{date}"), DATE_IN_NAME), name, re.I)
    }
    return fits[max(fits)] if fits else None


@cache
def _shipped() -> dict[str, Product]:
    package = Path(__file__).parents[1]
    # A wheel holds the entries inside the package; a checkout holds them beside it.
    return _read_folder(package / "catalog" if (package / "catalog").is_dir() else package.parent / "catalog")


def _read_folder(folder: Path) -> dict[str, Product]:
    found: dict[str, Product] = {}
    paths: dict[str, Path] = {}
    for path in sorted(folder.glob("[!.]*.toml")):
        product = _read_entry(path)
        key = product.id.lower()
        if key in paths:
            raise InputError(f"{paths[key]} and {path} both have the id {product.id!r}. Change one.")
        paths[key], found[key] = path, product
    return found


def _read_entry(path: Path) -> Product:
    entry = read_toml(path, format_version=FORMAT_VERSION)
    check_table(entry, ENTRY_KEYS, where=str(path), required=("id", "title", "units", "credit", "source"))
    if not re.fullmatch(r"\w[\w.-]*", entry["id"]):
        raise InputError(f"{path}: id may hold letters, digits, '_', '.' and '-', not {entry['id']!r}.")
    if "url" in entry and not entry["url"].startswith(("https://", "http://")):
        raise InputError(f"{path}: url must start with https:// or http://, not {entry['url']!r}.")
    if "url" in entry and entry.get("format") not in DOWNLOAD_FORMATS:
        raise InputError(f"{path}: an entry with a url needs a format, one of {', '.join(DOWNLOAD_FORMATS)}.")
    if "palette" in entry:
        entry["palette"] = _read_palette(entry["palette"], f"{path}, [palette]")
    _check_suggested(entry.get("suggested", {}), f"{path}, [suggested]")
    return Product(**{**entry, "files": tuple(entry.get("files", ()))})


def _read_palette(table: dict[str, Any], where: str) -> Palette:
    check_table(table, PALETTE_KEYS, where=where, required=("scale", "low", "high"))
    palette = Palette(**table)
    if palette.scale not in ("linear", "log"):
        raise InputError(f"{where}: scale must be 'linear' or 'log', not {palette.scale!r}.")
    if not math.isfinite(palette.high - palette.low) or palette.low == palette.high:
        raise InputError(
            f"{where}: low and high must be finite and differ, not {palette.low}, {palette.high}."
        )
    if palette.scale == "log" and min(palette.low, palette.high) <= 0:
        raise InputError(f"{where}: a log scale needs ends above 0, not {palette.low} and {palette.high}.")
    if not 0 <= palette.low_index < palette.high_index < MISSING_INDEX:
        raise InputError(f"{where}: low_index must be below high_index, and both from 0 to 254.")
    return palette


def _check_suggested(table: dict[str, Any], where: str) -> None:
    check_table(table, SUGGESTED_KEYS, where=where)
    for key, least in (("n_regions", 1), ("scale_km", 0), ("smooth_km", 0)):
        if not least <= table.get(key, least) < math.inf:
            raise InputError(f"{where}: {key} must be {least} or more, not {table[key]}.")
    if not np.all(np.diff(table.get("thresholds", [])) > 0):
        raise InputError(f"{where}: thresholds must rise, and {table['thresholds']} do not.")

"""The options that a series hands on to `segment`."""

import numbers
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from dask.base import tokenize

from geoseg._errors import InputError
from geoseg.api.fit import number_of_regions
from geoseg.api.options.option import check_options
from geoseg.api.options.paths import file_and_variable, names_file
from geoseg.earth.grids.base import digest
from geoseg.io.toml_file import suggestion
from geoseg.io.writers.json_file import plain
from geoseg.series.batch_options import STEP_OPTIONS

# These bring a field for each step. Their files may grow, so the steps hash their values, not the settings.
OTHER_FIELDS = ("stats", "error")
_SHAPEFILE = (".shp", ".dbf", ".prj", ".cpg")
_OPTIONS = {each.name: each for each in STEP_OPTIONS}


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that differ from the defaults, in a form that means the same on a worker."""
    for name in options:
        if name not in _OPTIONS:
            raise InputError(f"A series has no option {name!r}. {suggestion(name, _OPTIONS)}")
    check_options(STEP_OPTIONS, options)
    given = {
        name: _OPTIONS[name].with_paths(value, lambda path: str(Path(path).expanduser().absolute()))
        for name, value in options.items()
        if value is not None and (_OPTIONS[name].default is None or value != _OPTIONS[name].default)
    }
    start = given.get("start")
    if hasattr(start, "to_dataset") and hasattr(start, "labels"):  # a result, which holds its whole mesh
        given["start"] = start.labels  # type: ignore[union-attr]
    return given


def described(options: Mapping[str, Any]) -> dict[str, Any]:
    """As plain values. Data that were given as objects are only said to be given."""
    objects = [name for name in _with_data(options) if not _is_plain(options[name])]
    return plain(dict(options) | dict.fromkeys(objects, "given"))


def region_count(options: Mapping[str, Any]) -> int:
    """The number of regions that was asked for, or that thresholds or region values imply."""
    thresholds = np.ravel(options["thresholds"]) if "thresholds" in options else None
    return number_of_regions(options.get("n_regions"), thresholds, options.get("region_values"), None) or 2


def settings_key(options: Mapping[str, Any], fit_each: bool) -> str:
    """A hash of all that the user chose. It is the same from Python, from a recipe and from flags."""
    options = {**options, **{name: _named(options[name]) for name in OTHER_FIELDS if name in options}}
    files = [name for name in _with_data(options) if name not in OTHER_FIELDS]
    data = {name: tokenize(_OPTIONS[name].with_paths(options[name], _content)) for name in files}
    chosen = plain({name: value for name, value in options.items() if name not in data})
    if (start := data.pop("start", None)) is None:
        chosen["n_regions"] = "auto" if options.get("n_regions") == "auto" else region_count(options)
    return digest(_canonical(chosen | data), start, fit_each)


def _with_data(options: Mapping[str, Any]) -> list[str]:
    return [name for name in options if name in _OPTIONS and _OPTIONS[name].is_path]


def _is_plain(value: Any) -> bool:
    texts = isinstance(value, list | tuple) and all(isinstance(each, str) for each in value)
    return texts or isinstance(value, str | int | float)


def _content(text: str) -> Any:
    name, variable = (text, None) if Path(text).exists() else file_and_variable(text)
    file = Path(name) / "regions.geojson" if Path(name).is_dir() else Path(name)
    if not file.is_file():
        return text
    if file.suffix.lower() == ".shp":
        parts = sorted(each for each in file.parent.iterdir() if each.stem == file.stem)
        return [each.read_bytes() for each in parts if each.suffix.lower() in _SHAPEFILE]
    return (file.read_bytes(), variable) if variable else file.read_bytes()


def _named(value: Any) -> Any:
    """Other fields by their names alone, wherever their files are."""
    if isinstance(value, list | tuple) or type(value) is dict:
        return list(map(_named, value))
    if isinstance(value, str):
        return Path(value).name
    return value if isinstance(value, numbers.Real) else str(getattr(value, "name", "given"))


def own_variables(options: Mapping[str, Any]) -> set[str]:
    """The further variables of the input that options name."""
    values = [options.get(name) for name in OTHER_FIELDS]
    lists = [
        each.values() if type(each) is dict else each if isinstance(each, list | tuple) else [each]
        for each in values
    ]
    return {each for named in lists for each in named if isinstance(each, str) and not names_file(each)}


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return sorted((name, _canonical(each)) for name, each in value.items())
    if isinstance(value, list):
        return _canonical(value[0]) if len(value) == 1 else [_canonical(each) for each in value]
    return str(float(value) if type(value) is int else value).removesuffix(".0")

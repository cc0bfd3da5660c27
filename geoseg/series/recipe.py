"""Recipes: the options of a batch, kept in a TOML file."""

import glob
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.api.options.declared import OUTPUT
from geoseg.io.catalog import products
from geoseg.io.scenes.members import name_and_file
from geoseg.io.toml_file import check_table, read_toml, suggestion
from geoseg.series.batch_options import SERIES_OPTIONS
from geoseg.series.inputs.example import drifting_discs

FORMAT_VERSION = 1
_COUNTS = {"n_regions", "thresholds", "percentiles"}  # ways to say one thing
_EXAMPLES = {"drifting-discs": drifting_discs}
# Files often state no units. A highest value in one of these ranges tells them.
_HIGHEST = {"%": (2, 100), "K": (200, 400)}
_OPTIONS = {each.recipe_key: each for each in SERIES_OPTIONS + OUTPUT if each.kind}
_KINDS: dict[str, Any] = {
    "description": str,
    "inputs": str | list[str],
    "example": str,
    "output": str,
    "thresholds_in": dict,
} | {key: option.kind for key, option in _OPTIONS.items()}


@dataclass(frozen=True)
class Recipe:
    source: Any  # for `segment_series`, or None if the recipe leaves it to the command
    output: str
    options: dict[str, Any]  # of `segment_series` and of `save`
    thresholds_in: dict[str, Any]  # those that take the place of `thresholds` for inputs in other units

    def thresholds_for(self, field: xr.DataArray) -> Any:
        """Those for the field's units, or None if the usual ones apply."""
        units = str(field.attrs.get("units", "")).strip()
        if not units:
            highest = float(field.max())
            units = next((name for name, (low, high) in _HIGHEST.items() if low < highest <= high), "")
        thresholds = self.thresholds_in.get(units.lower())
        if thresholds is not None:
            logging.getLogger("geoseg").info(
                "The values are taken to be in %s, so the thresholds are %s.", units, thresholds
            )
        return thresholds

    def overridden(self, inputs: Sequence[str], output: str | None, flags: dict[str, Any]) -> "Recipe":
        """What the command gives wins."""
        options, by_units = self.options, self.thresholds_in
        if flags.keys() & _COUNTS:
            unusual = {"anomaly": True} if "percentiles" in options else {}
            options = unusual | {name: each for name, each in options.items() if name not in _COUNTS}
            by_units = {}
        return Recipe(inputs or self.source, output or self.output, options | flags, by_units)


def load_recipe(path: Path) -> Recipe:
    """Paths in a recipe start from its own folder. The output defaults to its name, in the working folder."""
    table = read_toml(path, format_version=FORMAT_VERSION)
    check_table(table, _KINDS, where=str(path))
    output = _beside(path, table.pop("output")) if "output" in table else path.stem
    by_units = table.pop("thresholds_in", {})
    check_table(by_units, dict.fromkeys(by_units, _KINDS["thresholds"]), where=f"{path}, thresholds_in")
    source = _source(path, table.pop("inputs", None), table.pop("example", None))
    options = {
        option.name: option.with_paths(table[key], partial(_beside, path))
        for key, option in _OPTIONS.items()
        if key in table
    }
    if isinstance(count := options.get("n_regions"), str) and count != "auto":
        raise InputError(f'{path}: regions must be a whole number or "auto", not {count!r}.')
    return Recipe(source, output, options, {units.lower(): each for units, each in by_units.items()})


def _source(path: Path, inputs: str | list[str] | None, example: str | None) -> Any:
    if example is not None:
        if inputs is not None:
            raise InputError(f"{path}: an example takes the place of inputs. Remove one of them.")
        if example not in _EXAMPLES:
            raise InputError(f"{path}: unknown example {example!r}. {suggestion(example, _EXAMPLES)}")
        return _EXAMPLES[example]()
    if not inputs:
        return None
    return [_input(path, entry) for entry in ([inputs] if isinstance(inputs, str) else inputs)]


def _input(recipe: Path, entry: str) -> str:
    if Path(found := _beside(recipe, entry)).exists():
        return found
    name, file = name_and_file(entry)
    if name and not glob.glob(entry, root_dir=recipe.parent):  # noqa: PTH207
        return f"{name}={_input(recipe, file)}"
    if "://" in entry or entry in (product.id for product in products()):
        return entry
    # Only the entry is a pattern: the recipe's folder may have brackets in its name.
    return _beside(Path(glob.escape(str(recipe))), entry)


def _beside(recipe: Path, entry: str) -> str:
    if "://" in entry:
        return entry
    return str(recipe.parent / (Path(entry).expanduser() if entry.startswith("~/") else entry))

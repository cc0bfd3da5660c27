"""Opening a model that was fitted before, and checking that it suits the input and the options."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.api.observations import Observations
from geoseg.io.paths import checked_path
from geoseg.io.reading import listing
from geoseg.stats.laws.thresholds import Thresholds
from geoseg.stats.model import Model, paper_parameters, sigma_per_scale
from geoseg.stats.probabilities import Probabilities, with_true_gaps

_FILE = "model.json"
# The options that a fit has used up, and that must not be given again with its model.
SETTLED_BY_A_MODEL = (
    *("n_regions", "region_values", "sigma", "lam", "mu", "scale_km"),
    *("examples", "class_column", "probabilities"),
)


def open_model(source: Any) -> Model:
    """From a model, its `to_dict()`, a model.json or the folder that holds one."""
    if isinstance(source, Model):
        return source
    if isinstance(source, Mapping):
        return Model.from_dict(dict(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The model is a {type(source).__name__}. Give a result's `model`, or its {_FILE}.")
    path = checked_path(source)
    path = path / _FILE if path.is_dir() else path
    try:
        return Model.from_dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        raise InputError(
            f"There is no {path}. Give the {_FILE} of a result, or its folder. "
            "One that was saved without it, as by an earlier release, must be run again."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the model {path}: {error}") from error


def applied(model: Model, observed: Observations) -> tuple[Observations, Model, NDArray]:
    """The observations as the model compares them, the model at the wanted scale, and its bands."""
    observed = as_probabilities(observed) if isinstance(model.laws, Probabilities) else observed
    inputs, values = model.inputs, observed.values
    own, known = list(values.band_names), list(inputs.bands)
    if sorted(own) != sorted(known):
        raise InputError(
            f"The model was fitted to {_bands(known)}, and {values.name} has {_bands(own)}. "
            "Choose the same bands with --variable, or fit anew without --model."
        )
    if inputs.units and values.units and inputs.units != values.units:
        observed.journal.warn(
            f"The model was fitted to values in {inputs.units}, and these are in {values.units}. "
            "If those differ, convert the values or fit anew."
        )
    _check_options(model, observed)
    values = replace(values, log=inputs.log, color=inputs.color)  # type: ignore[arg-type]
    compared, limits = values.compared_with(inputs.thresholds)
    if isinstance(model.laws, Thresholds) and limits is not None:
        # Their rounding follows the precision of each input.
        model = replace(model, laws=replace(model.laws, limits=limits))
    bands = compared.T if own == known else compared.T[[own.index(name) for name in known]]
    if isinstance(model.laws, Probabilities) and observed.source:  # a chunk's window is too small to judge
        model = replace(model, laws=model.laws.checked(bands))
    return replace(observed, values=values), replace(model, scale=_scale(model, observed)), bands


def as_probabilities(observed: Observations) -> Observations:
    values = replace(observed.values, rows=with_true_gaps(observed.values.rows.T).T, log=False)
    return replace(observed, values=values)


def _bands(names: list[str]) -> str:
    return f"the bands {listing(names)}" if names else "one band"


def _check_options(model: Model, observed: Observations) -> None:
    """An option may repeat what the model says, as a result's `parameters` do."""
    inputs = model.inputs
    said = paper_parameters(model) | {
        "n_regions": model.n_regions,
        "thresholds": inputs.thresholds,
        "color": inputs.color,
        "log": inputs.log,
        "by": inputs.by,
        "background": inputs.background and inputs.background * observed.length_unit,
        "examples": None,
        "class_column": None,
        "probabilities": isinstance(model.laws, Probabilities),
    }
    for name, value in said.items():
        given = observed.option(name)
        is_default = given is None or given is False or (name == "by" and given == "mean")
        if name != "sigma" and not is_default and not _is_same(given, value):
            flag = "--regions" if name == "n_regions" else name
            raise InputError(f"The model has settled {flag}. Leave that out, or fit anew without --model.")


def _scale(model: Model, observed: Observations) -> float:
    scale, sigma, scales = observed.option("scale"), observed.option("sigma"), []
    if scale is not None:
        scales.append(scale / observed.length_unit)
    if sigma is not None:
        scales.append(sigma / sigma_per_scale(model.paper.contrast(), model.coverage))
    if not scales and model.inputs.on_globe != (observed.body is not None):
        raise InputError("The model's scale is not in the units of this surface. Give a scale with it.")
    changed = [each for each in scales if not _is_same(each, model.scale)]
    if len(changed) > 1:
        raise InputError("The scale sets sigma, so give one of them, not both.")
    if changed == [0] and model.inputs.thresholds is None:
        raise InputError("The scale must be above 0, unless thresholds are given. Leave it out.")
    return changed[0] if changed else model.scale


def _is_same(given: Any, known: Any) -> bool:
    try:
        return bool(np.allclose(np.ravel(given), np.ravel(known), rtol=1e-9, atol=0))
    except (TypeError, ValueError):
        return isinstance(given, str) and given == known

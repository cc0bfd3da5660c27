"""One model for a whole series, so that a region means the same thing in every step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dask.delayed import delayed

from geoseg._notices import collected_warnings
from geoseg.api.applying import SETTLED_BY_A_MODEL
from geoseg.api.chunked.examples import Gatherer, windows_of
from geoseg.api.examples.fit import gather
from geoseg.api.examples.learn import Gathered
from geoseg.api.fit import bands_to_learn, fit, sample_from
from geoseg.api.observations import Observations
from geoseg.api.options.classes import has_classes
from geoseg.chunks.tasks import Progress, is_death, run_tasks
from geoseg.series.inputs.beside import others_at
from geoseg.series.inputs.large import intake_of
from geoseg.series.inputs.reading import READING_OPTIONS, fingerprint, form_of, read_step, same_grid
from geoseg.series.inputs.steps import InputStep
from geoseg.series.run.engine import observe, segment
from geoseg.stats.laws.least_squares import LeastSquares
from geoseg.stats.sample import SIZE, Sample

Fit = dict[str, Any]
"""As in run.json: the `form` of the steps, the `sample`'s fingerprints, and the fitted `parameters`."""

_SAMPLE = 12
_SAMPLES_A_STEP = SIZE // 4
_FITTED = (
    "n_regions",
    "region_values",
    "sigma",
    "lam",
    "mu",
    "smooth_km",
    "adaptive_length",
    "scale_km",
    "color",
    "log",
    "model",
)


@dataclass(frozen=True, eq=False)
class _Glance:
    """What the fit keeps of one step."""

    name: str
    fingerprint: str
    form: dict[str, Any]
    sample: Sample | None  # if the regions are to be estimated
    examples: Gathered | None
    roughness: float  # the typical step between neighbours in the first band


def sample_of(steps: Sequence[InputStep]) -> list[InputStep]:
    """Twelve steps across the series. Even spacing could pick January each time; this picks every month."""
    if len(steps) <= _SAMPLE:
        return list(steps)
    cycles = [steps[phase::_SAMPLE] for phase in range(_SAMPLE)]
    return [cycle[phase * len(cycle) // _SAMPLE] for phase, cycle in enumerate(cycles)]


def fit_series(sample: Sequence[InputStep], options: Mapping[str, Any], fit_each: bool) -> Fit:
    """One model for the sample's pooled values. The smoothing is that of its step of median roughness."""
    glances = _alike([_try_glance(step, options) for step in sample])
    return _fit(glances, _typical_step(glances, sample), options, fit_each)


def fit_on_workers(
    sample: Sequence[InputStep], options: Mapping[str, Any], fit_each: bool, progress: Progress
) -> Fit:
    """`fit_series` with a task for each step. One that keeps killing its worker is left out."""
    tasks = [delayed(_try_glance)(step, options) for step in sample]
    glances = _alike(run_tasks(tasks, "fitting", progress, on_error=lambda error: error))
    while True:
        step = _typical_step(glances, sample)
        task = delayed(_fit)(delayed(glances, traverse=False), step, options, fit_each)
        (fit,) = run_tasks([task], "fitting", progress, on_error=lambda error: error)
        if not isinstance(fit, BaseException):
            return fit
        glances = [each for each in glances if each.name != step.name]
        if not (glances and is_death(fit)):
            raise fit


def _typical_step(glances: Sequence[_Glance], sample: Sequence[InputStep]) -> InputStep:
    varied = sorted([each for each in glances if each.roughness] or glances, key=lambda at: at.roughness)
    return next(step for step in sample if step.name == varied[len(varied) // 2].name)


def _fit(glances: Sequence[_Glance], step: InputStep, options: Mapping[str, Any], fit_each: bool) -> Fit:
    typical = next(each for each in glances if each.name == step.name)
    with collected_warnings():  # the steps raise them again
        field, samples = read_step(step, options), [each.sample for each in glances if each.sample]
        gathered = [each.examples for each in glances if each.examples]
        pooled = {"examples": Gathered.joined(gathered)} if gathered else {}
        model = fit(observe(field, {**options, **pooled}), Sample.pooled(samples) if samples else None).model
        if isinstance(model.laws, LeastSquares):
            model = replace(model, laws=model.laws.frozen())
        # Even if each step is fitted alone, this trial refuses a bad option before any result is touched.
        arguments = model_options(options, {"model": model})
        arguments |= others_at(step, field, options)
        chosen = segment(field, **arguments).parameters
    parameters = {} if fit_each else {name: chosen[name] for name in _FITTED}
    sampled = {each.name: each.fingerprint for each in glances}
    search = None if fit_each else model.diagnostics.get("number_of_regions")
    return {"form": typical.form, "sample": sampled, "parameters": parameters} | (
        {"census": search} if search else {}
    )


def model_options(options: Mapping[str, Any], fitted: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments with which `segment` takes a field that has been read.

    A fit that was stored without a model is the paper's energy, in which sigma sets the scale.
    """
    given = {name: value for name, value in options.items() if name not in READING_OPTIONS} | dict(fitted)
    if "model" in fitted:
        return {name: value for name, value in given.items() if name not in SETTLED_BY_A_MODEL}
    if fitted.get("sigma") == 0:  # the plain threshold, which only a scale of 0 asks for
        return given | {"sigma": None}
    return given | ({"scale_km": None, "as_released": True} if fitted else {})


def _alike(tried: Sequence[_Glance | Exception]) -> list[_Glance]:
    """The steps that can be used and share the most common grid and units."""
    glances = [each for each in tried if isinstance(each, _Glance)]
    if not glances:
        raise next(each for each in tried if isinstance(each, Exception))
    groups = (
        [
            each
            for each in glances
            if same_grid(each.form, one.form) and each.form["units"] == one.form["units"]
        ]
        for one in glances
    )
    return max(groups, key=len)


def _try_glance(step: InputStep, options: Mapping[str, Any]) -> _Glance | Exception:
    try:
        with collected_warnings():
            return _glance(step, options)
    except Exception as error:  # the step itself will report it
        return error


def _glance(step: InputStep, options: Mapping[str, Any]) -> _Glance:
    field = read_step(step, options)
    observed = observe(field, options)
    is_known = "model" in options or has_classes(options)
    sample = None if is_known else sample_from(observed, _SAMPLES_A_STEP)
    examples = None if "model" in options or options.get("examples") is None else _examples(step, observed)
    steps = np.abs(np.diff(observed.values.rows[observed.values.valid, 0]))
    roughness = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    return _Glance(step.name, fingerprint(field), form_of(field), sample, examples, roughness)


def _examples(step: InputStep, observed: Observations) -> Gathered:
    if step.in_chunks is None:
        return gather(observed, bands_to_learn(observed))
    options = {**observed.options, **step.in_chunks, "time": step.time}
    intake = intake_of(step.source, options)
    return Gathered.joined(map(Gatherer(step.source, intake, options), windows_of(intake)))

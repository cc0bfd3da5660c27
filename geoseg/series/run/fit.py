"""One model for a whole series, so that a region means the same thing in every step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.delayed import delayed
from numpy.typing import NDArray

from geoseg._notices import collected_warnings
from geoseg.api.findings import census_record
from geoseg.api.fitted import FITTED
from geoseg.api.run import fit
from geoseg.chunks.tasks import Progress, is_death, run_tasks
from geoseg.model.bands import Bands
from geoseg.model.start.clusters import class_means, cluster, quiet_cells
from geoseg.model.survey import Survey
from geoseg.series.inputs.beside import others_at
from geoseg.series.inputs.reading import READING_OPTIONS, fingerprint, form_of, read_step, same_grid
from geoseg.series.inputs.steps import InputStep
from geoseg.series.run.engine import observe, segment

Fit = dict[str, Any]
"""As in run.json: the `form` of the steps, the `sample`'s fingerprints, and the fitted `parameters`."""

_SAMPLE = 12


@dataclass(frozen=True, eq=False)
class _Glance:
    """What the fit keeps of one step. Values are in the input's units, or their logarithms."""

    name: str
    fingerprint: str
    form: dict[str, Any]
    n_regions: int
    thresholds: Any
    bands: Bands
    areas: NDArray
    means: NDArray
    noise: float
    census: dict[str, Any]  # as in run.json, if the number of regions was to be chosen


def sample_of(steps: Sequence[InputStep]) -> list[InputStep]:
    """Twelve steps across the series. Even spacing could pick January each time; this picks every month."""
    if len(steps) <= _SAMPLE:
        return list(steps)
    cycles = [steps[phase::_SAMPLE] for phase in range(_SAMPLE)]
    return [cycle[phase * len(cycle) // _SAMPLE] for phase, cycle in enumerate(cycles)]


def fit_series(sample: Sequence[InputStep], options: Mapping[str, Any], fit_each: bool) -> Fit:
    """Cluster the sample's pooled values, and take the other parameters from its step of median noise."""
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
    varied = sorted([each for each in glances if not each.bands.constant] or glances, key=lambda at: at.noise)
    return next(step for step in sample if step.name == varied[len(varied) // 2].name)


def _fit(glances: Sequence[_Glance], step: InputStep, options: Mapping[str, Any], fit_each: bool) -> Fit:
    typical = next(each for each in glances if each.name == step.name)
    with collected_warnings():  # the steps raise them again
        # A region that half of the steps show is kept.
        voter = sorted(glances, key=lambda each: each.n_regions)[len(glances) // 2]
        model: dict[str, Any] = {"region_values": _region_values(glances, typical, voter.n_regions)}
        # Even if each step is fitted alone, this trial refuses a bad option before any result is touched.
        field = read_step(step, options)
        arguments = model | model_options(options, {}) | others_at(step, field, options)
        chosen = segment(field, **arguments | {"n_regions": voter.n_regions}).parameters
    parameters = {} if fit_each else {name: chosen[name] for name in FITTED}
    sampled = {each.name: each.fingerprint for each in glances}
    return {"form": typical.form, "sample": sampled, "parameters": parameters} | (
        {} if fit_each else voter.census
    )


def model_options(options: Mapping[str, Any], fitted: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments with which `segment` takes a field that has been read. A fitted sigma sets the scale."""
    given = {name: value for name, value in options.items() if name not in READING_OPTIONS}
    if fitted.get("sigma") == 0:  # the plain threshold, which only a scale of 0 asks for
        return given | dict(fitted) | {"sigma": None}
    return given | dict(fitted) | ({"scale_km": None} if fitted else {})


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
    samples, settings, census, _ = fit(observe(field, options))
    image, bands = samples.image, samples.bands
    lam = bands.default_lam * bands.unit**2
    areas, means = quiet_cells(image, lam, settings.n_regions)
    # Flat regions show their own values, also one so rare that clustering would pass it over.
    if (
        settings.fits_values
        and not bands.constant
        and (survey := census.survey if census else Survey(samples, settings)).flat
    ):
        occupied = survey.sketch.occupied
        if occupied.sum() > 1:
            areas, means = survey.sketch.integrals.sum(axis=0)[occupied, 0], survey.term.centres[occupied]
        else:
            areas, means = image.totals[-1][:, 0].sum(keepdims=True), np.average(means, 0, areas)[None]
    noise = float(lam @ image.noise)
    return _Glance(
        step.name,
        fingerprint(field),
        form_of(field),
        settings.n_regions,
        settings.thresholds,
        bands,
        areas,
        bands.original(means),
        noise,
        census_record(census),
    )


def _region_values(glances: Sequence[_Glance], typical: _Glance, count: int) -> NDArray[np.float64]:
    bands = typical.bands
    areas = np.concatenate([each.areas for each in glances])
    means = bands.standard(np.concatenate([each.means for each in glances]))
    if typical.thresholds is not None and means.shape[1] == 1:
        return bands.original(class_means(areas, means, bands.standard(typical.thresholds)))
    values = bands.original(cluster(areas, means, bands.default_lam * bands.unit**2, count))
    return values[np.argsort(bands.rank(values), kind="stable")]

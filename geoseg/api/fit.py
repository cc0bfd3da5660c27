"""The stage `fit`: from observations and the user's options to a model, be it estimated or given."""

from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.api.applying import applied, as_probabilities, open_model
from geoseg.api.observations import Observations
from geoseg.api.options.classes import has_classes
from geoseg.solver.minimise import Start
from geoseg.solver.prepared import Prepared, prepared
from geoseg.stats import fit as estimation
from geoseg.stats.model import Inputs, Model
from geoseg.stats.sample import Sample
from geoseg.stats.settings import Settings

# With too few regions a background would take the place of some. With too many nothing is lost.
_REGIONS_UNDER_A_BACKGROUND = 5


class Fit(NamedTuple):
    observed: Observations  # with the values compared as the model has them
    model: Model
    prepared: Prepared
    start: Start | None
    is_estimated: bool  # whether these data chose the regions

    @property
    def n_regions(self) -> int:
        return self.model.n_regions


def fit(observed: Observations, sample: Sample | None = None) -> Fit:
    """Everything that is chosen before a curve moves. A `sample` of a series stands in for these data."""
    with observed.journal.stage("fitting"):
        start = _start_of(observed)
        if observed.options["model"] is not None:
            return _given(observed, start)
        return (
            _of_classes(observed, start)
            if has_classes(observed.options)
            else _estimated(observed, start, sample)
        )


def _given(observed: Observations, start: Start | None) -> Fit:
    observed, model, compared = applied(open_model(observed.options["model"]), observed)
    bands = prepared(compared, observed.layout, model.inputs, model.n_regions)
    return Fit(observed, model, bands, _checked(start, model.n_regions, keeps_numbers=True), False)


def _of_classes(observed: Observations, start: Start | None) -> Fit:
    from geoseg.api.examples.fit import model_of_classes

    observed = as_probabilities(observed) if observed.options["probabilities"] else observed
    settings, inputs, compared = specification(observed, start)
    bands = _prepared(observed, compared, inputs, settings.n_regions)
    model = replace(model_of_classes(observed, bands.values, settings), inputs=inputs)
    return Fit(observed, model, bands, _checked(start, model.n_regions, keeps_numbers=True), False)


def _estimated(observed: Observations, start: Start | None, sample: Sample | None) -> Fit:
    settings, inputs, compared = specification(observed, start)
    layout, count = observed.layout, settings.n_regions
    bands = _prepared(observed, compared, inputs, count)
    is_estimated = settings.thresholds is None and settings.region_values is None
    varied = bands.values[:, layout.observed(bands.values)] if sample is None else sample.values
    if (is_constant := not np.ptp(varied, axis=1).any()) and is_estimated and not (start or sample):
        settings = replace(settings, n_regions=1, lam=None, mu=None)
    model = estimation.fit(bands.values, layout, settings, sample)
    if inputs.background and count is None and sample is None:
        bands = prepared(compared, layout, inputs, model.n_regions)
        again = estimation.fit(bands.values, layout, replace(settings, n_regions=model.n_regions))
        model = replace(again, diagnostics=model.diagnostics | again.diagnostics)
    levels = bands.levels if settings.thresholds is None and is_estimated else None
    if inputs.background and (settings.region_values is not None or (sample and is_estimated)):
        levels = sorted(model.region_values.tolist())
        bands = prepared(compared, layout, replace(inputs, background_levels=levels), model.n_regions)
    diagnostics = model.diagnostics | {"constant": is_constant and is_estimated and model.n_regions == 1}
    model = replace(model, inputs=replace(inputs, background_levels=levels), diagnostics=diagnostics)
    keeps_numbers = not is_estimated or settings.is_papers
    return Fit(observed, model, bands, _checked(start, model.n_regions, keeps_numbers), is_estimated)


def _prepared(observed: Observations, compared: NDArray, inputs: Inputs, count: int | None) -> Prepared:
    bands = prepared(compared, observed.layout, inputs, count or _REGIONS_UNDER_A_BACKGROUND)
    if not observed.layout.observed(bands.values).any():
        raise InputError(
            f"The values of {observed.values.name} cover no area, or have no neighbours to be compared "
            "with. Check the coordinates and the missing values."
        )
    return bands


def bands_to_learn(observed: Observations) -> NDArray:
    """The bands that the laws describe, by sample."""
    settings, inputs, compared = specification(observed, _start_of(observed))
    return prepared(
        compared, observed.layout, inputs, settings.n_regions or _REGIONS_UNDER_A_BACKGROUND
    ).values


def sample_from(observed: Observations, size: int) -> Sample:
    """What a fit to several inputs takes from this one."""
    return Sample.of(bands_to_learn(observed), observed.layout, size)


def specification(observed: Observations, start: Start | None) -> tuple[Settings, Inputs, NDArray]:
    """What was asked for, and the values as they are compared, by band and sample."""
    values, options = observed.values, observed.options
    compared, limits = values.compared_with(options["thresholds"])
    given = {each.name: observed.option(each.name) for each in fields(Settings)}
    chosen: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    chosen |= {
        name: chosen[name] / observed.length_unit for name in ("scale", "background") if name in chosen
    }
    count = number_of_regions(options["n_regions"], limits, options["region_values"], start)
    chosen |= {"n_regions": count, "thresholds": limits, "color": values.color}
    settings = Settings(**chosen)
    inputs = Inputs(
        tuple(values.band_names),
        values.units,
        observed.body is not None,
        values.log,
        values.color,
        settings.by,
        None if limits is None else np.ravel(options["thresholds"]).astype(float).tolist(),
        settings.background,
    )
    return settings, inputs, compared.T


def number_of_regions(n_regions: Any, thresholds: Any, region_values: Any, start: Start | None) -> int | None:
    """That was asked for, or that the other options imply. None leaves it to the data."""
    if isinstance(n_regions, str):
        if thresholds is not None or region_values is not None or start:
            raise InputError(
                "Thresholds, region values and a start each set the number of regions. "
                "Leave out --regions auto."
            )
        return None
    if thresholds is not None:
        if n_regions not in (None, len(thresholds) + 1):
            raise InputError(
                f"The thresholds make {len(thresholds) + 1} regions, not {n_regions!r}. "
                "Leave out the number of regions."
            )
        return len(thresholds) + 1
    if n_regions is not None:
        return n_regions
    if region_values is not None:
        return len(np.atleast_1d(region_values))
    return max(2, int(start.labels.max()) + 1) if start else 2


def _start_of(observed: Observations) -> Start | None:
    if observed.options["start"] is None:
        return None
    from geoseg.api.starts import start_on

    return start_on(
        observed.layout.surface, observed.body, observed.options["start"], observed.labels_by_vertex
    )


def _checked(start: Start | None, count: int, keeps_numbers: bool) -> Start | None:
    if start and start.labels.max() >= count:
        raise InputError(
            f"The start has a region {start.labels.max()}, but there are only {count} regions, "
            "numbered from 0. Ask for more regions."
        )
    return start and start._replace(keeps_numbers=keeps_numbers)

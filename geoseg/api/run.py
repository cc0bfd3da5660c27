"""One run of the method on any surface: what rasters and meshes have in common."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.analysis.layers import Layer
from geoseg.api.journal import Journal
from geoseg.api.stated_errors import ErrorRequest
from geoseg.api.step import Step
from geoseg.api.values import Values
from geoseg.curves.partition import Partition
from geoseg.earth.body import Body
from geoseg.model.census import Census, take_census
from geoseg.model.evolution import Evolution
from geoseg.model.layout import Layout
from geoseg.model.minimise import Outcome, Start, minimise
from geoseg.model.precedent import pose_as_before
from geoseg.model.problem import Problem, pose, posed
from geoseg.model.samples import Samples, prepare
from geoseg.model.settings import Settings
from geoseg.model.uncertainty.belief import Belief
from geoseg.model.uncertainty.inference import believe

NO_NUMBER_STANDS_OUT = (
    "No number of regions stands out, as on a smooth slope. {} did as well as any. "
    "Give --regions or --thresholds to say which you mean."
)


@dataclass(frozen=True, eq=False)
class Run:
    values: Values
    body: Body | None  # None off the globe
    problem: Problem
    settings: Settings
    start: Start | None
    outcome: Outcome
    partition: Partition
    journal: Journal
    census: Census | None = None
    belief: Belief | None = None

    def replay(self) -> list[Step]:
        """Every step once more. The same input gives the same steps."""
        steps: list[Step] = []
        minimise(self.problem, self.settings, self.start, _watcher(steps.append, self.body))
        return steps


def is_auto(n_regions: Any) -> bool:
    return isinstance(n_regions, str) and n_regions == "auto"


def count_regions(n_regions: Any, thresholds: NDArray | None, region_values: Any, start: Start | None) -> int:
    """The number of regions that was asked for, or that the other options imply. "auto" starts from 2."""
    if is_auto(n_regions):
        if thresholds is not None or region_values is not None or start:
            raise InputError(
                "Thresholds, region values and a start each set the number of regions. "
                "Leave out --regions auto."
            )
        return 2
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


def settings_from(
    options: Mapping[str, Any], count: int, thresholds: NDArray | None, body: Body | None
) -> Settings:
    """From the arguments of `segment` or `segment_mesh`, whose lengths are in km on a body."""
    given = {name.removesuffix("_km"): value for name, value in options.items() if value is not None}
    chosen: dict[str, Any] = {each.name: given[each.name] for each in fields(Settings) if each.name in given}
    lengths = {
        name: chosen[name] / body.radius_km for name in ("scale", "background") if body and name in chosen
    }
    chosen |= lengths | {"n_regions": count, "thresholds": thresholds}
    return Settings(**chosen)


def describe_start(start: Any) -> str:
    if start is None:
        return "automatic"
    return os.fspath(start) if isinstance(start, str | os.PathLike) else "given"


class Prepared(NamedTuple):
    samples: Samples
    settings: Settings
    census: Census | None  # if the number of regions was to be chosen


def prepare_run(
    layout: Layout, compared: NDArray, values: Values, settings: Settings, auto: bool
) -> Prepared:
    samples = prepare(layout, compared, values.color, settings)
    if not samples.image.coverage.any():
        raise InputError(
            f"The values of {values.name} cover no area. Check the coordinates and the missing values."
        )
    if not auto or samples.bands.constant:
        return Prepared(samples, settings, None)

    def samples_for(own: Settings) -> Samples:
        return (
            prepare(layout, compared, values.color, own) if own.background and own.n_regions != 2 else samples
        )

    census = take_census(samples_for, settings)
    return Prepared(census.survey.samples, replace(settings, n_regions=census.n_regions), census)


def evolve(
    values: Values,
    body: Body | None,
    prepared: Prepared,
    start: Start | None,
    callback: Callable[[Step], object] | None,
    journal: Journal,
) -> Run:
    samples, settings, census = prepared
    if start and start.labels.max() >= settings.n_regions:
        raise InputError(
            f"The start has a region {start.labels.max()}, but there are only {settings.n_regions} regions, "
            "numbered from 0. Ask for more regions."
        )
    if census and not census.stands_out:
        journal.warn(NO_NUMBER_STANDS_OUT.format(census.n_regions))
    if samples.bands.constant and settings.fits_values and start is None:
        journal.warn(f"{values.name} is constant, so there is one region.")
        settings = replace(settings, n_regions=1, lam=None, mu=None)
    with journal.stage("curves"):
        if census:
            problem = posed(samples, census.survey, settings)
        else:
            problem = (pose_as_before if settings.precedent else pose)(samples, settings)
        outcome = minimise(problem, settings, start, _watcher(callback, body) if callback else None)
        partition = Partition(outcome.front)
    if not outcome.converged:
        journal.warn(unsettled(settings))
    return Run(values, body, problem, settings, start, outcome, partition, journal, census)


def with_belief(run: Run, request: ErrorRequest | None, own: Callable[[Layer], NDArray | None]) -> Run:
    """`own` gives a layer's values by sample if it lies on the input's own grid or mesh."""
    if request is None:
        return run
    with run.journal.stage("uncertainty"):
        stated = request.stated(run.values, run.problem.samples, run.body, own, run.journal)
        belief = believe(run.problem, run.settings, run.outcome, run.partition, stated)
    if not belief.flat and belief.levels is None and run.settings.n_regions > 1:
        run.journal.warn(
            f"{run.values.name} is not flat regions with sharp edges, so the intervals hold only for the "
            "levels as fitted. Other levels would give other areas. Give --thresholds to say which you mean."
        )
    elif (
        not belief.flat
        and request.error is None
        and run.problem.choice.noise_scale < run.problem.image.resolution
    ):
        run.journal.warn(
            f"{run.values.name} shows little noise between near samples, so the intervals are likely too "
            "narrow. Give the product's own error with --error and --error-km."
        )
    return replace(run, belief=belief)


def unsettled(settings: Settings) -> str:
    return (
        f"The curves had not settled after {settings.max_steps} steps. "
        "Allow more steps, or give a larger scale."
    )


def _watcher(callback: Callable[[Step], object], body: Body | None) -> Callable[[int, Evolution], object]:
    return lambda number, evolution: callback(Step(number, evolution, body))

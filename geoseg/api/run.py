"""The stages `fit` and `solve`, and the `Run` through which the parts of a result see the engine."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.api.findings import REASONS, census_record, noise_record, scale_record
from geoseg.api.fitted import FITTED
from geoseg.api.observations import Observations
from geoseg.api.step import Step
from geoseg.curves.partition import Partition
from geoseg.earth.body import Body
from geoseg.model.census import Census, take_census
from geoseg.model.evolution import Evolution
from geoseg.model.minimise import Outcome, Start, minimise
from geoseg.model.precedent import pose_as_before, precedent_of
from geoseg.model.problem import Problem, pose, posed
from geoseg.model.samples import Samples, prepare
from geoseg.model.settings import Settings
from geoseg.model.thresholds.division import Division
from geoseg.model.uncertainty.belief import Belief
from geoseg.model.uncertainty.inference import believe

NO_NUMBER_STANDS_OUT = (
    "No number of regions stands out, as on a smooth slope. {} did as well as any. "
    "Give --regions or --thresholds to say which you mean."
)
# Regions whose values differ by about this share of the range of all of them are tied.
_TIE = 0.02


class Fit(NamedTuple):
    samples: Samples
    settings: Settings
    census: Census | None  # if the number of regions was to be chosen
    start: Start | None

    @property
    def n_regions(self) -> int:
        return self.settings.n_regions


class History(NamedTuple):
    """How the curves moved."""

    energy: NDArray[np.float64]  # after each step
    converged: bool
    events: dict[str, int]
    repairs: int


@dataclass(frozen=True, eq=False)
class Run:
    """Regions go by the engine's own numbers here. Only intervals read the fields after `history`."""

    observed: Observations
    partition: Partition
    history: History
    problem: Problem
    settings: Settings
    start: Start | None
    outcome: Outcome
    census: Census | None = None
    belief: Belief | None = None

    @property
    def model(self) -> Any:
        """What was fitted."""
        return None

    @property
    def n_regions(self) -> int:
        return self.settings.n_regions

    @property
    def scale(self) -> float:
        """In the user's units. At 0 each sample goes by its own value."""
        return 0.0 if self.settings.plain else self.problem.scale * self.observed.length_unit

    @property
    def occupied(self) -> NDArray[np.bool_]:
        """By region, whether it holds any data."""
        return self.outcome.occupied

    @property
    def fits_values(self) -> bool:
        """Whether the data chose the regions, so that an empty one is a surprise."""
        return self.settings.fits_values

    @property
    def background(self) -> NDArray | None:
        """By sample and band, in the input's units."""
        background = self.problem.samples.background
        return None if background is None else self.observed.values.uncompared(background)

    def counted_labels(self) -> NDArray[np.int16] | None:
        """With thresholds, the region of each sample's own value, and -1 where it is missing."""
        return self.problem.evidence.plain_labels() if isinstance(self.problem.evidence, Division) else None

    def counted_shares(self) -> NDArray[np.float64] | None:
        """With thresholds, each region's share of the area by those labels."""
        return self.problem.evidence.counted_shares() if isinstance(self.problem.evidence, Division) else None

    def region_numbers(self, means: Callable[[], NDArray]) -> NDArray[np.int16]:
        """The public number of each region. The reported `means`, by region and band, settle near ties."""
        settings, bands, values = self.settings, self.problem.samples.bands, self.observed.values
        if not settings.fits_values:
            return np.arange(self.n_regions, dtype=np.int16)
        # The engine's own values are safe from a wild pixel.
        ranks = np.where(self.occupied, bands.rank(bands.original(self.outcome.term.centres)), np.nan)
        tie = _TIE * (np.nanmax(ranks) - np.nanmin(ranks))
        by_mean = settings.by == "mean" and not (values.log or settings.background)
        if by_mean and np.any(np.diff(np.sort(ranks)) < 2 * tie):
            exact = np.linalg.norm(means(), axis=1) if values.color else means()[:, 0]
            ranks = exact.clip(ranks - tie, ranks + tie)
        return np.argsort(np.argsort(ranks, kind="stable")).astype(np.int16)

    def parameters(self, order: NDArray) -> dict[str, Any]:
        """The model's options as used. `order` lists the regions by their public numbers."""
        observed, settings = self.observed, self.settings
        model, thresholds = self.problem.parameters(self.outcome.term), observed.options["thresholds"]
        return {
            "n_regions": self.n_regions,
            f"scale{observed.km}": self.scale,
            "scale_rule": settings.scale_rule,
            "by": settings.by,
            f"background{observed.km}": settings.background and settings.background * observed.length_unit,
            "color": observed.values.color,
            "log": observed.values.log,
            "thresholds": None if thresholds is None else np.ravel(thresholds),
            "start": describe_start(observed.options["start"]),
            **model,
            **{name: np.array(model[name])[order] for name in ("lam", "mu", "region_values")},
            "time_step": settings.time_step,
            "max_steps": settings.max_steps,
        }

    def applying(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """The options with which chunks take this fit, and number their regions as `parameters` do."""
        options = {name: parameters[name] for name in FITTED}
        options["precedent"] = precedent_of(self.problem, self.outcome)
        # The fitted sigma stands for the scale. Whole pixels have neither.
        return options | ({"sigma": None} if self.settings.plain else {"scale_km": None})

    def record(self) -> dict[str, Any]:
        """What the fit adds to run.json."""
        unit, km = self.observed.length_unit, self.observed.km
        return {
            "scale": scale_record(self.problem.choice, unit, km),
            "noise": noise_record(self.problem, unit, km),
            **census_record(self.census),
        }

    def explanation(self) -> list[str]:
        """Plain lines on why the fit chose as it did."""
        return [reason] if (reason := REASONS[self.problem.choice.reason]) else []

    def doubts(self) -> list[str]:
        """The warnings that hold for a whole raster if this run was on its sample."""
        lines = [] if self.history.converged else [unsettled(self.settings)]
        if self.census and not self.census.stands_out:
            lines.append(NO_NUMBER_STANDS_OUT.format(self.census.n_regions))
        return lines + [f"{self.observed.values.name} is constant."] * self.problem.samples.bands.constant

    def replay(self) -> list[Step]:
        """Every step once more. The same input gives the same steps."""
        steps: list[Step] = []
        minimise(self.problem, self.settings, self.start, _watcher(steps.append, self.observed.body))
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


def fit(observed: Observations) -> Fit:
    """Everything that is chosen from the data before a curve moves."""
    values, layout, options = observed.values, observed.layout, observed.options
    with observed.journal.stage("resampling"):
        compared, limits = values.compared_with(options["thresholds"])
        start = None
        if options["start"] is not None:
            from geoseg.api.starts import start_on

            start = start_on(layout.surface, observed.body, options["start"], observed.labels_by_vertex)
        count = count_regions(options["n_regions"], limits, options["region_values"], start)
        settings = settings_from(options, count, limits, observed.body)
        samples = prepare(layout, compared, values.color, settings)
        if not samples.image.coverage.any() and "precedent" not in options:
            raise InputError(
                f"The values of {values.name} cover no area. Check the coordinates and the missing values."
            )
        if not is_auto(options["n_regions"]) or samples.bands.constant:
            return Fit(samples, settings, None, start)

        def samples_for(own: Settings) -> Samples:
            is_other = own.background and own.n_regions != 2
            return prepare(layout, compared, values.color, own) if is_other else samples

        census = take_census(samples_for, settings)
    return Fit(census.survey.samples, replace(settings, n_regions=census.n_regions), census, start)


def solve(observed: Observations, fitted: Fit) -> Run:
    """Evolve the curves until they settle."""
    (samples, settings, census, start), journal = fitted, observed.journal
    if start and start.labels.max() >= settings.n_regions:
        raise InputError(
            f"The start has a region {start.labels.max()}, but there are only {settings.n_regions} regions, "
            "numbered from 0. Ask for more regions."
        )
    if census and not census.stands_out:
        journal.warn(NO_NUMBER_STANDS_OUT.format(census.n_regions))
    if samples.bands.constant and settings.fits_values and start is None:
        journal.warn(f"{observed.values.name} is constant, so there is one region.")
        settings = replace(settings, n_regions=1, lam=None, mu=None)
    with journal.stage("curves"):
        if census:
            problem = posed(samples, census.survey, settings)
        else:
            problem = (pose_as_before if settings.precedent else pose)(samples, settings)
        callback = observed.options["callback"]
        outcome = minimise(problem, settings, start, _watcher(callback, observed.body) if callback else None)
        partition = Partition(outcome.front)
    if not outcome.converged:
        journal.warn(unsettled(settings))
    history = History(outcome.energy, outcome.converged, outcome.events, outcome.repairs)
    return _with_belief(Run(observed, partition, history, problem, settings, start, outcome, census))


def _with_belief(run: Run) -> Run:
    observed, journal, name = run.observed, run.observed.journal, run.observed.values.name
    if (request := observed.questions.errors) is None:
        return run
    with journal.stage("uncertainty"):
        samples = run.problem.samples
        stated = request.stated(observed.values, samples, observed.body, observed.own_values, journal)
        belief = believe(run.problem, run.settings, run.outcome, run.partition, stated)
    if not belief.flat and belief.levels is None and run.settings.n_regions > 1:
        journal.warn(
            f"{name} is not flat regions with sharp edges, so the intervals hold only for the "
            "levels as fitted. Other levels would give other areas. Give --thresholds to say which you mean."
        )
    elif (
        not belief.flat
        and request.error is None
        and run.problem.choice.noise_scale < run.problem.image.resolution
    ):
        journal.warn(
            f"{name} shows little noise between near samples, so the intervals are likely too "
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

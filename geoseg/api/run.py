"""The stage `solve`, and the `Run` through which the parts of a result see the curves and the model."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.api import findings
from geoseg.api.fit import Fit
from geoseg.api.observations import Observations
from geoseg.api.step import Step
from geoseg.curves.partition import Partition
from geoseg.solver import solve as solver
from geoseg.solver.counted_area import counted_shares
from geoseg.solver.evolution import Evolution
from geoseg.stats.fit import ranks_of
from geoseg.stats.laws.thresholds import Thresholds
from geoseg.stats.model import Model, paper_parameters, renumbered
from geoseg.stats.settings import MOST_STEPS

# The reported means decide the order of regions whose laws differ by about this share of the range of all.
_TIE = 0.05


class History(NamedTuple):
    """How the curves moved."""

    energy: NDArray[np.float64]  # after each step
    converged: bool
    events: dict[str, int]
    repairs: int


@dataclass(frozen=True, eq=False)
class Run:
    """Regions go by the model's numbers here. A result may put them in another order."""

    observed: Observations
    partition: Partition
    history: History
    model: Model  # as the run left it
    fitted: Fit
    scheme: solver.Scheme
    occupied: NDArray[np.bool_]  # by region, whether it holds any data

    @property
    def n_regions(self) -> int:
        return self.model.n_regions

    @property
    def scale(self) -> float:
        """In the user's units. At 0 each sample goes by its own value."""
        given = self.observed.option("scale")
        return self.model.scale * self.observed.length_unit if given is None else float(given)

    @property
    def fits_values(self) -> bool:
        """Whether the data chose the regions, so that an empty one is a surprise."""
        return self.fitted.is_estimated

    @property
    def background(self) -> NDArray | None:
        """By sample and band, in the input's units."""
        background = self.fitted.prepared.background
        return None if background is None else self.observed.values.uncompared(background.T)

    def counted_labels(self) -> NDArray[np.int16] | None:
        """With thresholds, the region of each sample's own value, and -1 where it is missing."""
        laws = self.model.laws
        return laws.plain_labels(self.fitted.prepared.values[0]) if isinstance(laws, Thresholds) else None

    def counted_shares(self) -> NDArray[np.float64] | None:
        """With thresholds, each region's share of the area by those labels."""
        labels = self.counted_labels()
        return None if labels is None else counted_shares(labels, self.observed.layout, self.n_regions)

    def region_numbers(self, means: Callable[[], NDArray]) -> NDArray[np.int16]:
        """The public number of each region. The reported `means`, by region and band, settle near ties."""
        inputs = self.model.inputs
        if not self.fits_values:
            return np.arange(self.n_regions, dtype=np.int16)
        # The laws are safe from a wild pixel.
        ranks = np.where(self.occupied, ranks_of(self.model.region_values, inputs.color), np.nan)
        tie = _TIE * (np.nanmax(ranks) - np.nanmin(ranks))
        by_mean = inputs.by == "mean" and not (inputs.log or inputs.background)
        if by_mean and (len(inputs.bands) > 1 or np.any(np.diff(np.sort(ranks)) < 2 * tie)):
            exact = ranks_of(means(), inputs.color and "rgb")
            ranks = exact if len(inputs.bands) > 1 else exact.clip(ranks - tie, ranks + tie)
        return np.argsort(np.argsort(ranks, kind="stable")).astype(np.int16)

    def model_in(self, order: NDArray) -> Model:
        """`order` lists the regions by their public numbers."""
        return renumbered(self.model, order)

    def parameters(self, order: NDArray) -> dict[str, Any]:
        """The model's options as used. Given together, they apply the model again."""
        observed, model, inputs = self.observed, self.model_in(order), self.model.inputs
        return {
            "n_regions": self.n_regions,
            f"scale{observed.km}": self.scale,
            "scale_rule": observed.options["scale_rule"] or "least-error",
            "by": inputs.by,
            f"background{observed.km}": inputs.background and inputs.background * observed.length_unit,
            "color": inputs.color,
            "log": inputs.log,
            "thresholds": inputs.thresholds,
            "start": describe_start(observed.options["start"]),
            **paper_parameters(model),
            "time_step": self.scheme.time_step,
            "max_steps": self.scheme.max_steps,
            "model": model.to_dict(),
        }

    def record(self) -> dict[str, Any]:
        """What the fit adds to run.json."""
        return findings.record_of(self.model, self.observed.length_unit, self.observed.km)

    def explanation(self) -> list[str]:
        """Plain lines on why the fit chose as it did."""
        return findings.explanation_of(self.model) if self.observed.options["model"] is None else []

    def doubts(self) -> list[str]:
        """The warnings that the fit and the curves call for."""
        lines = findings.doubts_of(self.model, self.observed.values.name)
        unsettled = (
            f"The curves had not settled after {self.scheme.max_steps} steps. "
            "Allow more steps, or give a larger scale."
        )
        return lines + [unsettled] * (not self.history.converged)

    def replay(self) -> list[Step]:
        """Every step once more. The same input gives the same steps."""
        steps: list[Step] = []
        _solved(self.fitted, self.scheme, steps.append)
        return steps


def solve(fitted: Fit, *, adapts: bool = True) -> Run:
    """Evolve the curves until they settle. The windows of one image must not each adapt the model."""
    observed, options = fitted.observed, fitted.observed.options
    scheme = solver.Scheme(fitted.start, options["time_step"], options["max_steps"] or MOST_STEPS, adapts)
    with observed.journal.stage("curves"):
        outcome, model = _solved(fitted, scheme, options["callback"])
        history = History(outcome.energy, outcome.converged, outcome.events, outcome.repairs)
        run = Run(observed, Partition(outcome.front), history, model, fitted, scheme, outcome.occupied)
    for line in run.doubts():
        observed.journal.warn(line)
    return run


def describe_start(start: Any) -> str:
    if start is None:
        return "automatic"
    return os.fspath(start) if isinstance(start, str | os.PathLike) else "given"


def _solved(
    fitted: Fit, scheme: solver.Scheme, callback: Callable[[Step], object] | None
) -> tuple[Any, Model]:
    observed = fitted.observed

    def watch(number: int, evolution: Evolution) -> None:
        if callback:
            callback(Step(number, evolution, observed.body))

    log_prior = observed.options.get("log_prior")
    log_prior = None if log_prior is None else np.asarray(log_prior, np.float32).T
    return solver.solve(fitted.prepared.values, observed.layout, fitted.model, scheme, log_prior, watch)

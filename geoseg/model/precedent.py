"""Posing a problem as another run did. The chunks of a raster then judge nothing by their own noise."""

from dataclasses import replace
from typing import Any

from geoseg.model.data_term import DataTerm
from geoseg.model.evidence import Evidence
from geoseg.model.image import Image
from geoseg.model.minimise import Outcome
from geoseg.model.mixing import discount_steep_edges, typical_slope
from geoseg.model.noise.whitening import sharpened
from geoseg.model.problem import Problem
from geoseg.model.samples import Samples
from geoseg.model.scale.choice import Choice
from geoseg.model.settings import Precedent, Settings
from geoseg.model.start.sketch import sketch_with
from geoseg.model.survey import Survey
from geoseg.model.thresholds.division import Division
from geoseg.model.thresholds.term import ThresholdTerm
from geoseg.model.units import least_scale


def precedent_of(problem: Problem, outcome: Outcome) -> Precedent:
    evidence, samples = problem.evidence, problem.samples
    crossings, sketch = evidence.crossings if isinstance(evidence, Division) else [], evidence.sketch
    return Precedent(
        spike_limits=samples.spikes.limits,
        plausible=samples.bands.plausible,
        scale=problem.scale,
        noise_scale=problem.choice.noise_scale,
        sigma=problem.sigma,
        discount_sigma=max(problem.sigma, least_scale(evidence.image) * evidence.sigma_per_scale),
        sketch=(_portable(sketch.term, samples), sketch.sigma) if sketch else None,
        first_term=_portable(problem.term, samples),
        last_term=_portable(outcome.term, samples),
        sharpening=evidence.sharpening if isinstance(evidence, Survey) else 0.0,
        coverage=evidence.image.typical_coverage,
        slopes=()
        if crossings
        else tuple(typical_slope(each, outcome.term) for each in (samples.image, evidence.image)),
        crossings=tuple((each.level, each.deviation) for each in crossings),
        rests=outcome.rests,
    )


def pose_as_before(samples: Samples, settings: Settings) -> Problem:
    """As `pose`, for settings with a precedent. The curves start as its own did, and end on its values."""
    before = settings.precedent
    assert before is not None
    evidence = Division(samples, settings) if before.crossings else _Inherited(samples, settings, before)

    def adopted(fields: dict[str, Any]) -> DataTerm:
        term = replace(evidence.term, **fields)
        return replace(term, centres=samples.bands.standard(term.centres))

    image, first, evidence.sketch = evidence.image, adopted(before.first_term), None
    if before.sketch:
        fields, sigma = before.sketch
        evidence.sketch = sketch_with(image if before.crossings else samples.image, adopted(fields), sigma, 0)
    if settings.time_step is None and not settings.plain:
        image = discount_steep_edges(image, first, before.discount_sigma)
    choice = Choice(before.scale, "given", before.noise_scale)
    return Problem(
        samples, evidence, choice, image, adopted(before.last_term), before.sigma, first_term=first
    )


def _portable(term: DataTerm, samples: Samples) -> dict[str, Any]:
    """The fields that a run fits, with the regions' values in the input's units."""
    fields = {"centres": samples.bands.original(term.centres), "mu": term.mu}
    if isinstance(term, ThresholdTerm):
        fields |= {"leanings": term.leanings, "upper_shares": term.upper_shares}
    return fields


class _Inherited(Evidence):
    def __init__(self, samples: Samples, settings: Settings, before: Precedent) -> None:
        self.term = self.typical = samples.first_term(settings)
        self.image, self.hides_bends = sharpened(samples.image, before.sharpening), not before.sharpening
        for image, slope in zip((samples.image, self.image), before.slopes, strict=True):
            image.typical_coverage, image.known_slope = before.coverage, slope

    def disturbed(self, *amounts: float) -> list[Image]:
        raise NotImplementedError("No scale is tried where one is inherited.")

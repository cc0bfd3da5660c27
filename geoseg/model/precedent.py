"""Posing a problem as another run did. The chunks of a raster then judge nothing by their own noise."""

from dataclasses import replace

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
    evidence, term = problem.evidence, outcome.term
    crossings = evidence.crossings if isinstance(evidence, Division) else []
    return Precedent(
        scale=problem.scale,
        noise_scale=problem.choice.noise_scale,
        sigma=problem.sigma,
        discount_sigma=max(problem.sigma, least_scale(evidence.image) * evidence.sigma_per_scale),
        sketch_sigma=evidence.sketch.sigma if evidence.sketch else None,
        sharpening=evidence.sharpening if isinstance(evidence, Survey) else 0.0,
        coverage=evidence.image.typical_coverage,
        slopes=()
        if crossings
        else tuple(typical_slope(each, term) for each in (problem.samples.image, evidence.image)),
        crossings=tuple((each.level, each.deviation) for each in crossings),
        leaning={"leanings": term.leanings, "upper_shares": term.upper_shares}
        if isinstance(term, ThresholdTerm)
        else {},
        rests=outcome.rests,
    )


def pose_as_before(samples: Samples, settings: Settings) -> Problem:
    """As `pose`, for settings with region values and a precedent."""
    before = settings.precedent
    assert before is not None
    evidence = Division(samples, settings) if before.crossings else _Inherited(samples, settings, before)
    image, term, evidence.sketch = evidence.image, evidence.term, None
    if before.sketch_sigma is not None:
        evidence.sketch = sketch_with(
            image if before.crossings else samples.image, term, before.sketch_sigma, 0
        )
    if settings.time_step is None and not settings.plain:
        image = discount_steep_edges(image, term, before.discount_sigma)
    choice = Choice(before.scale, "given", before.noise_scale)
    return Problem(samples, evidence, choice, image, replace(term, **before.leaning), before.sigma)


class _Inherited(Evidence):
    def __init__(self, samples: Samples, settings: Settings, before: Precedent) -> None:
        self.term = self.typical = samples.first_term(settings)
        self.image, self.hides_bends = sharpened(samples.image, before.sharpening), not before.sharpening
        for image, slope in zip((samples.image, self.image), before.slopes, strict=True):
            image.typical_coverage, image.known_slope = before.coverage, slope

    def disturbed(self, *amounts: float) -> list[Image]:
        raise NotImplementedError("No scale is tried where one is inherited.")

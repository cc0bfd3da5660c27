"""Which kind of belief a field calls for.

It does not depend on the scale or the start that the user chose, since the truth does not.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.partition import Partition
from geoseg.model.minimise import Outcome, minimise
from geoseg.model.noise.spikes import without_spikes
from geoseg.model.problem import Problem, posed
from geoseg.model.samples import Samples
from geoseg.model.settings import Settings
from geoseg.model.survey import Survey
from geoseg.model.thresholds.division import Division
from geoseg.model.uncertainty.belief import Belief
from geoseg.model.uncertainty.errors import Stated
from geoseg.model.uncertainty.levels import Rule, believe_in_levels
from geoseg.model.uncertainty.steps import believe_in_steps

# Curves within this factor of the best scale serve as they are.
_NEARLY_BEST = 1.6


def believe(problem: Problem, settings: Settings, outcome: Outcome, fit: Partition, stated: Stated) -> Belief:
    """Its regions have the numbers that they have in the outcome."""
    if isinstance(problem.evidence, Division):
        return _between_thresholds(problem.samples, problem.evidence, stated)
    term, samples, survey = outcome.term, problem.samples, problem.evidence
    if settings.time_step is not None:  # that run left the samples as they were
        samples = _tamed(samples)
        survey = Survey(samples, Settings(len(term.mu), region_values=samples.bands.original(term.centres)))
    if not survey.flat:
        lam = term.lam.mean(axis=0)
        rule = Rule.nearest_of(term.centres, lam, np.where(outcome.occupied, term.mu, np.inf))
        return believe_in_levels(samples.layout, samples.values, rule, term.centres, lam, stated)
    if problem.choice.reason in ("given", "no-false-patch") or survey is not problem.evidence:
        best = posed(samples, survey, Settings(len(term.mu)))
        if survey is not problem.evidence or not 1 / _NEARLY_BEST < best.scale / problem.scale < _NEARLY_BEST:
            return _from_own_curves(best, stated)
    return believe_in_steps(problem, fit, stated) if outcome.converged else _from_own_curves(problem, stated)


def _between_thresholds(samples: Samples, division: Division, stated: Stated) -> Belief:
    """Thresholds may only tell flat regions apart, and then those are the truth."""
    levels = samples.bands.standard(np.array([[each.level] for each in division.crossings]))[:, 0]
    samples, settings = _tamed(samples), Settings(len(levels) + 1)
    if not samples.bands.constant:
        survey = Survey(samples, settings)
        apart = np.array_equal(np.searchsorted(levels, survey.term.centres[:, 0]), range(settings.n_regions))
        if survey.flat and survey.sketch.occupied.all() and apart:
            return _from_own_curves(posed(samples, survey, settings), stated)
    term = division.term
    belief = believe_in_levels(
        samples.layout, samples.values, Rule.at_thresholds(levels), term.centres, term.lam[0], stated
    )
    return replace(belief, levels=levels)


def _from_own_curves(problem: Problem, stated: Stated) -> Belief:
    settings = Settings(len(problem.term.centres))
    return believe_in_steps(problem, Partition(minimise(problem, settings).front), stated)


def _tamed(samples: Samples) -> Samples:
    values: NDArray = without_spikes(samples.layout, samples.values)[0]
    return replace(samples, values=values)

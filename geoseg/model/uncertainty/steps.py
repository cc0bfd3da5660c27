"""Belief in flat regions that meet in steps.

The fit is taken for the truth, given new noise, and segmented again. Those rehearsals show how often a sample
is in the wrong region, and what is left of a bias after unmixing.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.threads import side_by_side
from geoseg.curves.partition import Partition
from geoseg.model.minimise import minimise
from geoseg.model.problem import Problem, posed
from geoseg.model.settings import Settings
from geoseg.model.survey import Survey
from geoseg.model.uncertainty.belief import DRAWS, Belief
from geoseg.model.uncertainty.blending import blended
from geoseg.model.uncertainty.errors import Errors, Stated
from geoseg.model.uncertainty.overlooked import with_overlooked
from geoseg.model.uncertainty.rates import ErrorRates
from geoseg.model.uncertainty.sides import Sides, sides_of
from geoseg.model.uncertainty.unmixing import Unmixing

_REHEARSALS, _STEPS = 3, 6
# In samples. So far from the true outline, one is no longer a blend.
_BLEND = 1.0
# The band that is unmixed reaches to where the drawn outline is this rarely so far off.
_STRAY = 0.03
_SEARCH_SAMPLES, _SEARCH_GRAINS, _LARGEST_GRAIN = 3, 2, 10


def believe_in_steps(problem: Problem, fit: Partition, stated: Stated) -> Belief:
    layout, values, term = problem.samples.layout, problem.samples.values, problem.term
    observed, count, random = layout.observed(values), len(term.centres), np.random.default_rng(1)
    cut, points = layout.cut(fit), layout.positions(observed)
    errors = Errors(problem.evidence.noise, fit.patch_regions[cut.centres], stated)
    grain = min(errors.grain, _LARGEST_GRAIN * layout.resolution)
    reach = _SEARCH_SAMPLES * layout.resolution + _SEARCH_GRAINS * grain + problem.choice.noise_scale / 2
    find_sides = partial(sides_of, layout=layout, observed=observed, points=points, reach=reach)

    sides, noises = find_sides(fit), [errors.draw(random) for _ in range(_REHEARSALS)]
    clean = blended(cut, term.centres[fit.patch_regions], problem.samples.bands, stated.compared)
    clean[np.isnan(values)] = np.nan

    def rehearsed(noise: NDArray) -> Sides:
        return find_sides(_segmented_again(problem, clean + noise))

    rehearsals = side_by_side(*(partial(rehearsed, noise) for noise in noises))
    rates = ErrorRates(rehearsals, sides.regions, count, layout.resolution / 10)

    # The band follows the noise, so its rim must lie beyond the errors that have moved it.
    alike = max(grain - layout.resolution, 0) / 2

    def unmixed(own: Sides, image: NDArray) -> Unmixing:
        band = own.distances < rates.reach(own.pairs(count), _STRAY) + _BLEND * layout.resolution + alike
        return Unmixing(own, band, image, layout.areas, term)

    unmixing = unmixed(sides, values)
    truth = cut.areas(fit.patch_regions, layout.areas * (sides.regions >= 0), count)
    # What the same noise does to the first band has no bias, and taking it away leaves far less scatter.
    biases = [
        unmixed(again, clean + noise).areas() - truth - unmixing.gains(unmixing.missed_by(noise))
        for again, noise in zip(rehearsals, noises, strict=True)
    ]
    wrong = rates.at(sides.distances, sides.pairs(count))
    kept = np.flatnonzero((wrong > 0) | (unmixing.moved != 0))
    misses = np.array([unmixing.missed_by(errors.draw(random))[kept] for _ in range(DRAWS)])
    # The rehearsals' own scatter counts too: once for the data, and once more for the mean of so few.
    bias, widening = np.mean(biases, axis=0), np.sqrt((_REHEARSALS + 1) / (_REHEARSALS - 1))
    for index, each in enumerate(biases):
        misses[index::_REHEARSALS] += unmixing.moves_for(bias + widening * (each - bias))[kept]
    belief = Belief(
        best=sides.regions,
        doubtful=sides.near[kept],
        rivals=sides.rivals[kept],
        chances=1 - wrong[kept],
        moved=unmixing.moved[kept],
        corrections=(unmixing.moved - (1 - cut.own_shares()[sides.near]))[kept],
        misses=misses,
        reach=reach,
        flat=True,
        values=values,
        centres=unmixing.centres,
        lam=term.lam.mean(axis=0),
        errors=errors,
    )
    return with_overlooked(belief, layout)


def _segmented_again(problem: Problem, values: NDArray) -> Partition:
    assert isinstance(problem.evidence, Survey)
    survey, sigma = problem.evidence.repeated(values), problem.sigma - problem.evidence.extra_sigma
    settings = Settings(len(problem.term.centres), sigma=sigma, max_steps=_STEPS)
    return Partition(
        minimise(replace(posed(survey.samples, survey, settings), choice=problem.choice), settings).front
    )

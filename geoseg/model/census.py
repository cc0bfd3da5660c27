"""How many regions an image holds.

A number is supported if no two regions of its sketch are worth merging. The greatest such number is the
answer if its regions are flat. A continuous field supports any number. There the variance that is left falls
as one over the number squared, and a number stands out only if it does far better than that.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geoseg.model.samples import Samples
from geoseg.model.settings import Settings
from geoseg.model.start.sketch import NATS_A_STEP
from geoseg.model.survey import Survey
from geoseg.surface.graph import borders_between

_MOST = 12
# The search gives up so many numbers past the best, or at that number if the edges are no steps.
_PATIENCE, _MOST_LEVELS = 4, 5
# Blends along the edges shift the regions' values by up to this share of the widest gap between them.
_MIXING = 0.05
# A region may be a mere blend if it saves less than this share of what the last one did.
_SLIGHT = 0.05
_NARROW = 3  # times as much inside as border, which is about eight samples across
# A number stands out if its neighbours leave this much more variance than a slope would.
_STANDING_OUT = 1.5


class Tried(NamedTuple):
    n_regions: int
    score: float  # in nats: what the description would grow by if the two most alike regions were merged
    variance_left: float  # beyond the noise, as a share of what one region leaves

    @property
    def against_a_slope(self) -> float:
        return self.variance_left * self.n_regions**2


class Census(NamedTuple):
    n_regions: int
    stands_out: bool
    tried: list[Tried]
    survey: Survey


def take_census(samples_for: Callable[[Settings], Samples], settings: Settings) -> Census:
    def survey_of(count: int) -> Survey:
        own = replace(settings, n_regions=count)
        return Survey(samples_for(own), own)

    surveys, tried, supported = {2: survey_of(2)}, [Tried(1, 0.0, 1.0)], [1]
    for count in range(2, _MOST + 1):
        survey = surveys[count] = surveys.get(count) or survey_of(count)
        score, fewer = _score(survey), tried[supported[-1] - 1]
        if (
            count > 2
            and score < _SLIGHT * fewer.score
            and surveys[fewer.n_regions].flat
            and _has_blend(survey)
        ):
            score = min(score, 0.0)
        tried.append(Tried(count, score, survey.variance_left))
        if tried[-1].score > 0:
            supported.append(count)
        elif surveys[max(supported[-1], 2)].flat or count > supported[-1] + 1:
            break
        if not survey.flat and count >= min(
            _best(tried[1:]) + _PATIENCE, _MOST if survey.stepped else _MOST_LEVELS
        ):
            break
    count, stands_out = supported[-1], surveys[max(supported[-1], 2)].flat
    if not stands_out and count > 1:
        count = _best([tried[each - 1] for each in supported[1:]])
        beside = [each.against_a_slope for each in tried if abs(each.n_regions - count) == 1]
        stands_out = len(beside) == 2 and min(beside) > _STANDING_OUT * tried[count - 1].against_a_slope
    return Census(count, stands_out, tried, surveys.get(count) or survey_of(count))


def _best(tried: list[Tried]) -> int:
    """The least number that no other stands out from."""
    least = min(each.against_a_slope for each in tried)
    return next(each.n_regions for each in tried if each.against_a_slope <= _STANDING_OUT * least)


def _has_blend(survey: Survey) -> bool:
    """Where outlines are finer than the samples, two regions blend into a narrow third of a middle value."""
    inner, border = survey.sketch.integrals[..., 0]
    centres, lam = survey.term.centres, survey.term.lam.mean(axis=0)
    return any(
        ((centres - each) * lam @ (centres - each).T).min() < 0 for each in centres[inner < _NARROW * border]
    )


def _score(survey: Survey) -> float:
    sketch, noise, lam = survey.sketch, survey.noise, survey.term.lam.mean(axis=0)
    count = len(sketch.occupied)
    # A ribbon along an edge has no inside. Between only two regions there can be none.
    integrals = sketch.integrals[0] if count > 2 else sketch.integrals.sum(axis=0)
    if not sketch.occupied.all() or not integrals[:, 0].all():
        return 0.0
    areas, centres = integrals[:, 0], sketch.term.refitted(integrals)
    borders = borders_between(sketch.image.surface.hierarchy.graphs[0], sketch.labels, count)
    blur, grain = (_MIXING * centres.gaps().max()) ** 2, noise.grain
    place = np.log(max(areas.sum() / grain**2, 2))

    def saved(pair: list[int]) -> float:
        variance = (
            max(replace(noise, pooled=noise.covariances[each]).variance(lam) for each in pair) + blur / 100
        )
        gap = np.diff(centres.centres[pair], axis=0)[0] ** 2 @ lam - blur
        explained = gap * areas[pair].prod() / areas[pair].sum() / (2 * variance * grain**2)
        return (
            explained
            - NATS_A_STEP * borders[pair[0], pair[1]] * sketch.image.typical_coverage / grain
            - place
        )

    return float(min(saved(list(pair)) for pair in combinations(range(count), 2)))

import numpy as np
import pytest

from geoseg.series.normals.seasons import Seasons

DAYS = Seasons("standard", daily=True)


@pytest.mark.parametrize("first", [59, 330])
def test_normals_follow_a_steady_change_to_both_ends_of_a_part_of_the_year(first):
    rise = {(first + day) % 366: day for day in range(90)}
    pooled = {
        day: np.mean(near)
        for day in range(366)
        if (near := [rise[each] for each in DAYS.pooled(day) if each in rise])
    }
    for day in (0, 4, 86, 89):
        weights = DAYS.edge_weights((first + day) % 366, dict.fromkeys(rise, 3))
        assert sum(weight * pooled[each] for each, weight in weights.items()) == pytest.approx(day, abs=1e-9)


def test_whole_years_keep_the_plain_mean():
    for steps in (dict.fromkeys(range(366), 30) | {59: 7}, dict.fromkeys(range(0, 366, 8), 20)):
        assert not any(DAYS.edge_weights(day, steps) for day in steps)

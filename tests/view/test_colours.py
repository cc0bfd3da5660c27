import itertools

import numpy as np
import pytest
import shapely

from geoseg.view.colours import MISSING, plain, region_colours
from geoseg.view.maps.lines import thinned
from geoseg.view.scale import LEVELS, Scale

# What readers without red or without green cones see, as matrices on linear red, green and blue.
VISION = {
    "normal": np.eye(3),
    "protan": [[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]],
    "deutan": [[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]],
}


@pytest.mark.parametrize("vision", VISION)
def test_up_to_six_regions_and_missing_look_different(vision):
    for count in range(1, 7):
        colours = np.vstack([region_colours(count), MISSING])
        seen = np.clip(colours**2.2 @ np.transpose(VISION[vision]), 0, 1) ** (1 / 2.2)
        assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(seen, 2)) > 0.15


def test_plain_text_is_one_short_line_without_mathtext():
    assert plain("US$ per\n$\\bad{\0") == r"US\$ per \$\bad{"
    assert plain("x" * 99, limit=5) == "xxxx…"


def test_wild_values_do_not_move_the_scale():
    scale = Scale.of(np.r_[np.linspace(10, 20, 1000), 1e30, -np.inf, np.nan])
    assert (scale.low, scale.high) == pytest.approx((10.1, 19.9), abs=0.02)
    assert scale.codes(np.array([-np.inf, 1e30, np.nan])).tolist() == [0, LEVELS - 1, LEVELS]


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    "values", [[0.0], [5.0], [-3.0], [np.nan], [0] * 999 + [1], [1e9, 1e9 + 1], [1e-30, 1e30]]
)
def test_every_field_gets_a_usable_scale(values, log):
    scale = Scale.of(np.array(values), log)
    labels = list(scale.ticks().values())
    assert scale.low < scale.high
    assert len(set(labels)) == len(labels) > 1


def test_a_log_scale_gives_each_decade_the_same_room():
    assert Scale(0.01, 100, log=True).fractions(np.array([-1, 0.1, 1, 10])) == pytest.approx(
        [0, 0.25, 0.5, 0.75]
    )


def test_anomalies_are_centred_on_zero():
    assert Scale.covering([Scale(-2, 0), Scale(1, 3)]) == Scale(-3, 3)
    assert Scale.covering([Scale(-2, 30)]) == Scale(-2, 30)


def test_lines_lose_detail_to_fit_a_limit_but_keep_their_shape():
    circle = shapely.Point(0, 0).buffer(20, quad_segs=5000).exterior
    points = thinned([shapely.LineString(circle)], 500)[:-1]
    assert 50 < len(points) <= 500
    assert shapely.LineString(points).hausdorff_distance(circle) < 0.05


def test_lines_that_cannot_fit_are_dropped_and_never_straightened():
    lon = np.linspace(-180, 180, 721)
    waves = [shapely.LineString(np.column_stack([lon, k * np.sin(np.radians(9 * lon))])) for k in (8, 9, 10)]
    points = thinned(waves, 100)[:-1]
    assert shapely.LineString(points).hausdorff_distance(waves[2]) < 0.75

"""Each change of topology, happening in the evolution itself."""

import numpy as np
import pytest

from geoseg.curves.partition import Partition
from geoseg.surface.surface import Surface
from tests import shapes
from tests.fronts import evolution_of
from tests.validity import assert_valid

SHEET = Surface(*shapes.sheet(n=60, jitter=0.3))
X, Y, _ = SHEET.vertices.T

both_schemes = pytest.mark.parametrize("time_step", [None, 0.005])


def disc(x, y, radius):
    return np.hypot(X - x, Y - y) < radius


def evolved(labels, values, centres, time_step, steps=120):
    evolution = evolution_of(
        SHEET, 1 * labels, values=1.0 * values, centres=centres, sigma=0.01, time_step=time_step
    )
    for _ in range(steps):
        evolution.step()
        assert_valid(evolution.front)
    assert evolution.repairs == 0
    return evolution


def patches(evolution):
    return sorted(Partition(evolution.front).patch_regions.tolist())


def nodes_of_degree(evolution, degree):
    return np.count_nonzero(evolution.front.nodes.degrees == degree)


@both_schemes
def test_one_loop_round_three_discs_splits_into_three(time_step):
    discs = disc(0.3, 0.35, 0.1) | disc(0.7, 0.35, 0.1) | disc(0.5, 0.7, 0.1)
    evolution = evolved(disc(0.5, 0.47, 0.42), discs, [0, 1], time_step)
    assert patches(evolution) == [0, 1, 1, 1]
    assert evolution.event_counts()["split"] >= 2
    assert evolution.front.length == pytest.approx(3 * 2 * np.pi * 0.1, rel=0.05)


@both_schemes
def test_two_loops_merge(time_step):
    evolution = evolved(disc(0.35, 0.5, 0.08) | disc(0.65, 0.5, 0.08), disc(0.5, 0.5, 0.3), [0, 1], time_step)
    assert patches(evolution) == [0, 1]
    assert evolution.event_counts()["merge"] >= 1


@both_schemes
def test_loops_of_different_regions_meet_in_two_junctions(time_step):
    start = disc(0.35, 0.5, 0.08) + 2 * disc(0.65, 0.5, 0.08)
    # Both regions prefer either half of the disc to the background, so they run into each other.
    values = disc(0.5, 0.5, 0.3) * np.where(X < 0.5, 1, 1.3)
    evolution = evolved(start, values, [0, 1, 1.3], time_step)
    assert patches(evolution) == [0, 1, 2]
    assert nodes_of_degree(evolution, 3) == 2
    assert evolution.event_counts()["junction_creation"] >= 1
    assert evolution.event_counts()["zip"] >= 1


@both_schemes
def test_a_loop_shrinks_away(time_step):
    evolution = evolved(disc(0.5, 0.5, 0.2), 0 * X, [0, 1], time_step, steps=60)
    assert patches(evolution) == [0]
    assert evolution.event_counts()["deletion"] == 1
    assert not evolution.front.labels.values.any()


@both_schemes
def test_a_three_sided_patch_collapses_into_a_junction(time_step):
    sectors = (np.arctan2(Y - 0.5, X - 0.5) / (2 * np.pi) % 1 * 3).astype(int)
    evolution = evolved(np.where(disc(0.5, 0.5, 0.15), 3, sectors), sectors, [0, 1, 2, 3], time_step)
    assert patches(evolution) == [0, 1, 2]
    assert nodes_of_degree(evolution, 3) == 1
    assert evolution.event_counts()["collapse"] >= 1


def test_neighbours_swap_when_the_curve_between_two_junctions_vanishes():
    def quadrants(stretch):
        sides = [0.5 - X + stretch, 0.5 - Y, X - 0.5 + stretch, Y - 0.5]
        return np.argmax(sides, axis=0)

    evolution = evolved(quadrants(0.1), quadrants(-0.1), [0, 1, 2, 3], None, steps=200)
    pairs = {tuple(sorted(pair)) for pair in evolution.front.network.regions.reshape(-1, 2).tolist()}
    assert (1, 3) in pairs
    assert (0, 2) not in pairs
    assert evolution.event_counts()["swap"] >= 1


@both_schemes
def test_a_growing_loop_meets_the_boundary_and_ends_there(time_step):
    evolution = evolved(disc(0.25, 0.5, 0.1), X < 0.508, [0, 1], time_step, steps=200)
    assert nodes_of_degree(evolution, 1) == 2
    assert evolution.front.length == pytest.approx(1, rel=0.03)
    assert evolution.event_counts()["boundary"] >= 3


@both_schemes
def test_a_curve_leaves_the_boundary_and_closes(time_step):
    evolution = evolved(disc(0.25, 0.5, 0.32), disc(0.3, 0.5, 0.15), [0, 1], time_step)
    assert nodes_of_degree(evolution, 1) == 0
    assert evolution.front.length == pytest.approx(2 * np.pi * 0.15, rel=0.05)


@pytest.mark.parametrize(("n", "hole"), [(60, 0.1), (60, 0.13), (47, 0.2), (36, 0.1), (40, 0.2)])
def test_a_curve_passes_a_hole_in_the_surface_and_leaves_nothing_on_its_jagged_rim(n, hole):
    surface = Surface(*shapes.sheet(n=n, hole=hole))
    x = surface.vertices[:, 0]
    evolution = evolution_of(surface, 1 * (x < 0.2), values=1.0 * (x < 0.8), centres=[0, 1], sigma=0.01)
    for _ in range(120):
        evolution.step()
        assert_valid(evolution.front)
    assert np.abs(evolution.front.nodes.positions[:, 0] - 0.8).max() < 0.02

"""Exact solutions of curvature flow, with the time step in proportion to the square of the spacing."""

import numpy as np
import pytest

from geoseg.surface.surface import Surface
from tests import shapes
from tests.fronts import advance, evolution_of, order_of, polar, region_area, sphere

LEVELS = 4, 5, 6
SPACINGS = [0.5**level for level in LEVELS]


def flowing(level, labels, margins, sigma=1.0):
    """The evolution, and how many of its steps make a time of 0.01 / σ."""
    steps = 4 ** (level - 4)
    return evolution_of(sphere(level), labels, margins, sigma=sigma, time_step=0.01 / sigma / steps), steps


def loop(level, waviness, sigma=1.0):
    angle, turn = polar(sphere(level).vertices)
    depth = 1 + waviness * np.cos(5 * turn) - angle
    return flowing(level, depth > 0, np.abs(depth), sigma)


@pytest.mark.parametrize("sigma", [1.0, 0.03])
def test_a_circle_shrinks_by_its_law(sigma):
    errors = []
    for level in LEVELS:
        evolution, steps = loop(level, 0, sigma)
        before = polar(advance(evolution, 5 * steps).front.nodes.positions)[0].mean()
        after = polar(advance(evolution, 25 * steps).front.nodes.positions)[0]
        errors.append(np.abs(after - np.arccos(np.cos(before) * np.exp(0.25))).max())
    assert errors[-1] < 5e-4
    assert order_of(SPACINGS, errors) > 1.7


def test_the_area_in_a_wavy_loop_follows_its_law():
    errors = []
    for level in LEVELS:
        evolution, steps = loop(level, 0.12)
        before = region_area(evolution.front, 1)
        after = region_area(advance(evolution, 20 * steps).front, 1)
        errors.append((after - 2 * np.pi) / (before - 2 * np.pi) - np.exp(0.2))
    assert abs(errors[-1]) < 1e-3
    assert order_of(SPACINGS, errors) > 1.5


def cell(level, junctions):
    """Region 0 round the north pole, amid sectors that meet again far away."""
    angle, turn = polar(sphere(level).vertices)
    sectors = (turn + 0.1) / (2 * np.pi) % 1 * junctions
    aside = np.minimum(sectors % 1, 1 - sectors % 1) * 2 * np.pi / junctions * np.sin(angle)
    labels = np.where(angle < 0.8, 0, np.where(angle > 2.3, junctions + 1, 1 + sectors.astype(int)))
    margins = np.minimum(np.abs(angle - 0.8), np.where(angle < 0.8, np.inf, aside))
    evolution, steps = flowing(level, labels, margins)
    return advance(evolution, 4 * steps), steps  # by now the angles have formed


@pytest.mark.parametrize("junctions", range(2, 8))
def test_the_area_of_a_patch_with_junctions_follows_its_law(junctions):
    errors = []
    for level in LEVELS:
        evolution, steps = cell(level, junctions)
        before = region_area(evolution.front, 0)
        after = region_area(advance(evolution, 10 * steps).front, 0)
        offset = (junctions - 6) * np.pi / 3
        errors.append((after + offset - (before + offset) * np.exp(0.1)) / 0.1)
    # One junction more or less would change the rate by π/3.
    assert abs(errors[-1]) < 0.03
    assert order_of(SPACINGS, errors) > 0.8


def test_curves_meet_at_120_degrees():
    errors = []
    for level in LEVELS:
        front = cell(level, 3)[0].front
        sides = front.nodes.stars[front.nodes.degrees == 3]
        directions = front.pieces.chords[sides] / np.linalg.norm(
            front.pieces.chords[sides], axis=2, keepdims=True
        )
        assert len(sides) == 6
        errors.append(
            np.abs(np.degrees(np.arccos(np.sum(directions * np.roll(directions, 1, 1), 2))) - 120).max()
        )
    assert errors[-1] < 3
    assert order_of(SPACINGS, errors) > 0.7


def test_a_curve_meets_the_boundary_at_90_degrees():
    surface = Surface(*shapes.sheet(jitter=0.5))
    x, y, _ = surface.vertices.T
    evolution = advance(evolution_of(surface, x > 0.3 + 0.4 * y, time_step=0.01), 80)
    assert np.count_nonzero(evolution.front.nodes.degrees == 1) == 2
    assert np.ptp(evolution.front.nodes.positions[:, 0]) < 1e-3
    assert evolution.front.length == pytest.approx(1, abs=1e-5)


def test_a_loop_round_a_handle_becomes_the_shortest_and_stays():
    surface = Surface(*shapes.torus(minor=0.4))
    x, y, z = surface.vertices.T
    evolution = advance(evolution_of(surface, np.abs(np.arctan2(y, x) + 0.5 * z) < 1), 60)
    assert evolution.front.length == pytest.approx(2 * 2 * np.pi * 0.4, rel=3e-3)


def test_a_curve_across_a_sharp_fold_straightens_as_on_the_flat_sheet():
    vertices, faces = shapes.sheet()
    x, y, _ = vertices.T
    folded = np.column_stack([x, np.abs(y - 0.5) * np.cos(0.02), (y - 0.5) * np.sin(0.02)])
    evolution = advance(evolution_of(Surface(folded, faces), x > 0.3 + 0.4 * y), 60)
    assert evolution.front.length == pytest.approx(1, abs=1e-3)

"""Settled curves are left alone while the others move."""

import numpy as np
import pytest

import geoseg
from geoseg.curves.excerpt import CUT, FREE, Excerpt, faces_near
from geoseg.solver import pursuit
from geoseg.solver.pursuit import pursue
from geoseg.solver.stopping import Watch
from tests.fronts import advance, evolution_of, polar, region_area, sphere
from tests.scenes import Scene
from tests.validity import assert_valid


def segments_of(front):
    ends = front.nodes.positions[front.network.origins].reshape(-1, 6)
    return sorted(np.column_stack([ends, front.network.regions.reshape(-1, 2)]).tolist())


def test_faces_near_grow_by_their_own_depths():
    surface = sphere(4)
    counts = [faces_near(surface, np.array([15]), np.array([depth])).sum() for depth in (0, 1, 2)]
    assert counts == [1, 4, 10]
    assert faces_near(surface, np.array([15, 3015]), np.array([0, 2])).sum() == 11


@pytest.mark.parametrize("seed", range(4))
def test_an_excerpt_of_any_faces_is_valid_and_goes_back_unchanged(seed):
    surface, random = sphere(4), np.random.default_rng(seed)
    labels = np.sin(4 * surface.vertices @ random.normal(size=(3, 4))).argmax(axis=1)
    front = advance(evolution_of(surface, labels, sigma=0.01), 2).front
    before, chosen = segments_of(front), random.choice(front.network.faces, 40)
    excerpt = Excerpt(front, faces_near(surface, chosen, random.integers(0, 8, 40)))
    assert {FREE, CUT} < set(excerpt.anchors)
    inside = np.isin(front.pieces.faces, excerpt.faces)
    assert excerpt.front.length == pytest.approx(front.pieces.lengths[inside].sum(), rel=1e-5)
    assert excerpt.put_back(excerpt.anchors) is not None
    assert segments_of(front) == before
    assert_valid(front)


def settled_stripes_and_a_cap_that_must_grow():
    surface = sphere(6)
    angles = polar(surface.vertices)[0]
    stripes = (angles > 1.2) & (np.sin(20 * angles) > 0)
    values = np.where(angles > 1.1, np.sin(20 * np.maximum(angles, 1.1)), np.clip(20 * (0.7 - angles), -1, 1))
    return evolution_of(surface, stripes | (angles < 0.05), values=values, centres=[-1, 1], sigma=1e-3)


def test_a_curve_travels_far_beyond_one_excerpt_in_few_whole_steps(monkeypatch):
    monkeypatch.setattr(pursuit, "_FEWEST_NODES", 0)
    steps, evolutions = [], []
    for pursued in (True, False):
        evolution, watch = settled_stripes_and_a_cap_that_must_grow(), Watch(damped=True)
        for step in range(200):
            evolution.step()
            at_rest = pursued and pursue(evolution)
            if watch.settled(evolution) or at_rest:
                steps.append(step)
                break
        assert_valid(evolution.front)
        angles = polar(evolution.front.nodes.positions)[0]
        np.testing.assert_allclose(angles[angles < 1], 0.7, atol=0.002)
        evolutions.append(evolution)
    assert steps[0] < 0.6 * steps[1]
    assert evolutions[0].energy == pytest.approx(evolutions[1].energy, rel=1e-4)
    assert region_area(evolutions[0].front, 1) == pytest.approx(region_area(evolutions[1].front, 1), rel=1e-3)


def test_a_field_with_wide_gaps_gets_the_same_regions(monkeypatch):
    field = Scene(4, seed=2).field(180, 0.1)
    field = field.where(np.sin(np.radians(3 * field.lon)) * np.cos(np.radians(4 * field.lat)) < 0.6)
    plain = geoseg.segment(field, 4)
    monkeypatch.setattr(pursuit, "_FEWEST_NODES", 0)
    pursued = geoseg.segment(field, 4)
    assert pursued.converged and len(pursued.energy) < len(plain.energy)
    assert (pursued.labels != plain.labels).mean() < 1e-3

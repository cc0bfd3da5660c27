import numpy as np

import geoseg
from geoseg.curves.move import move_nodes
from geoseg.solver.evolution import Evolution
from tests.fronts import advance, evolution_of, polar, sphere
from tests.scenes import Scene
from tests.validity import assert_valid


def test_curves_that_cannot_move_are_traced_afresh_and_counted(monkeypatch):
    def stalling(front, moves):
        return move_nodes(front, 0 * moves)._replace(stalled=True)

    evolution = evolution_of(sphere(4), polar(sphere(4).vertices)[0] < 1)
    monkeypatch.setattr("geoseg.solver.evolution.move_nodes", stalling)
    before = evolution.front
    assert advance(evolution, 2).front is before
    assert advance(evolution, 1).repairs == 1
    assert evolution.front is not before
    assert_valid(evolution.front)


def test_an_evolution_that_ends_worse_than_it_began_returns_its_start(monkeypatch):
    step = Evolution.step

    def uphill(evolution):
        evolution._costs = evolution._costs._replace(coefficients=-evolution._costs.coefficients)
        step(evolution)

    field = Scene(2).field(rows=45, noise=0.1)
    start = geoseg.segment(field).labels
    monkeypatch.setattr(Evolution, "step", uphill)
    monkeypatch.setattr(Evolution, "seed", lambda *_: False)
    result = geoseg.segment(field, start=start, scale_km=100)
    assert result.energy[1] > result.energy[0] == result.energy[-1]
    assert np.mean(result.labels != start) < 0.03

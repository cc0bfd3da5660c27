"""The number of cores changes no result."""

import numpy as np
import pytest

import geoseg
from geoseg.compiled import threads
from tests.rough import Rough


@pytest.mark.parametrize(("count", "parts"), [(0, 1), (19, 1), (20, 2), (1000, 3)])
def test_the_parts_hold_every_item_once(monkeypatch, count, parts):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    found = threads.in_parts(count, lambda part: list(range(count)[part]), least=10)
    assert len(found) == parts
    assert [item for part in found for item in part] == list(range(count))


def test_steps_in_parts_move_the_curves_as_whole_steps_do(monkeypatch):
    field = Rough("ragged", rows=90).field()
    whole = geoseg.segment(field, 3)
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    monkeypatch.setattr(threads.in_parts, "__defaults__", (50,))
    shared = geoseg.segment(field, 3)
    assert len(whole._parts.run.partition.front.network.faces) > 150
    assert np.array_equal(shared.patches["area_km2"], whole.patches["area_km2"])

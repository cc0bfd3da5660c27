"""A task that a cluster gives up, because the workers that ran it died."""

from types import SimpleNamespace

import pytest
from distributed import Client, KilledWorker, LocalCluster

from geoseg import segment_series
from geoseg.series.run import fit, normals
from tests.series.made import drifting, record


@pytest.fixture(scope="module", autouse=True)
def client():
    """Its worker is a thread, so that it sees what the tests patch."""
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster, Client(cluster) as client:
        yield client


def deadly(monkeypatch, module, name, is_hit):
    function = getattr(module, name)

    def dying(*arguments):
        if is_hit(*arguments):
            raise KilledWorker(name, SimpleNamespace(address="the worker"), 3)
        return function(*arguments)

    monkeypatch.setattr(module, name, dying)
    dying.__module__, dying.__qualname__ = module.__name__, name  # pickled by name, so not copied


def test_a_death_during_the_fit_costs_a_retry(monkeypatch, out):
    lives = iter([True])
    deadly(monkeypatch, fit, "_try_glance", lambda *_: next(lives, False))
    segment_series(drifting(2)).save(out, plots=False)
    assert next(lives, None) is None and list(record(out)["fit"]["sample"]) == ["2020-01", "2020-02"]


def test_steps_that_always_kill_their_worker_are_left_out_of_the_fit(monkeypatch, out):
    deadly(monkeypatch, fit, "_try_glance", lambda step, _: step.name == "2020-01")
    deadly(monkeypatch, fit, "_fit", lambda glances, *_: len(glances) == 2)
    segment_series(drifting(3)).save(out, plots=False)
    assert list(record(out)["fit"]["sample"]) in (["2020-02"], ["2020-03"])


@pytest.mark.filterwarnings("ignore::geoseg.GeosegWarning")
def test_such_a_step_is_left_out_of_the_normals(monkeypatch, out):
    deadly(monkeypatch, normals, "_gather", lambda _, steps, *__: steps[0].name.startswith("2020"))
    segment_series(drifting(25)[::12], anomaly=True, time="2022").save(out, plots=False)
    assert any("made without 2020-01" in line for line in record(out)["warnings"])

import numpy as np
import pytest

from geoseg._errors import GeosegWarning
from geoseg.restoration import multigrid
from geoseg.restoration.diffusion import Diffusion
from geoseg.restoration.network import link_nodes
from tests.restoration.cases import direct, globe


def broken_globe(step, share_cut):
    grid = globe(step)
    links = grid.links()
    kept = np.random.default_rng(0).random(len(links[0])) >= share_cut
    return tuple(each[kept] for each in links), grid.cell_areas.ravel() / 6371e3**2


@pytest.mark.parametrize("length", [1e-4, 0.05, 3.0])
@pytest.mark.parametrize("share_cut", [0, 0.5, 0.8])
def test_equals_a_direct_solve(share_cut, length):
    links, masses = broken_globe(3, share_cut)
    values = np.random.default_rng(1).normal(size=(len(masses), 2))
    smoothed = Diffusion(link_nodes(links, masses)).smooth(values, length)
    np.testing.assert_allclose(smoothed, direct(links, masses, values, length), atol=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(5))
def test_a_random_network_with_wild_conductances(seed):
    rng = np.random.default_rng(seed)
    links = *rng.integers(0, 1500, (2, 2000)), 10 ** rng.uniform(-3, 3, 2000)
    masses, values = 10 ** rng.uniform(-2, 2, 1500), rng.normal(size=(1500, 2))
    smoothed = Diffusion(link_nodes(links, masses)).smooth(values, 10.0)
    np.testing.assert_allclose(smoothed, direct(links, masses, values, 10.0), atol=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [0.01, 0.3, 30.0, np.inf])
@pytest.mark.parametrize("share_cut", [0, 0.3])
def test_takes_few_steps_at_any_length(share_cut, length, monkeypatch):
    monkeypatch.setattr(multigrid, "_MOST_STEPS", 30)
    links, masses = broken_globe(1, share_cut)
    Diffusion(link_nodes(links, masses)).smooth(
        np.random.default_rng(1).normal(size=(len(masses), 1)), length
    )


def test_warns_when_it_runs_out_of_steps(monkeypatch):
    monkeypatch.setattr(multigrid, "_MOST_STEPS", 2)
    links, masses = broken_globe(3, 0)
    with pytest.warns(GeosegWarning, match="stopped after 2 steps"):
        Diffusion(link_nodes(links, masses)).smooth(masses[:, None], 0.3)

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from geoseg.analysis.nearness import chains


@pytest.mark.parametrize("reach", [1e-8, 0.05, 0.12, 0.3])
def test_chains_agree_with_measuring_every_pair(reach):
    random = np.random.default_rng(1)
    groups, pieces = random.integers(2, size=150), np.arange(150).repeat(6)
    points = random.random((150, 3))[pieces] + 0.03 * random.random((900, 3))
    points[6] = points[0]
    near = (cdist(points, points) <= reach).reshape(150, 6, 150, 6).any(axis=(1, 3))
    expected = connected_components(near & (groups[:, None] == groups))[1]
    found = chains(points, pieces, groups, reach)
    assert np.array_equal(found[:, None] == found, expected[:, None] == expected)

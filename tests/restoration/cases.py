"""What the tests of restoration share."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from geoseg.earth.body import Body
from geoseg.earth.grids.recognise import grid_of
from tests.earth.grids import global_field

SPHERE = Body.of(None, 6371.0)
NOT_MIXED = (np.empty(0, int), np.empty(0, int), np.empty(0))


def globe(step):
    return grid_of(global_field(step), SPHERE)


def harmonic(points):
    """A spherical harmonic of degree 3 that has a slope at both poles, as a column."""
    x, y, z = points.T
    return (x * (5 * z**2 - 1) + 4 * x * y * z)[:, None]


def order_of(steps, errors):
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


def rms(differences, weights=None):
    return np.sqrt(np.average(differences.ravel() ** 2, weights=weights))


def direct(links, masses, values, length):
    first, second, conductances = links
    matrix = sparse.coo_array((conductances, (first, second)), shape=(len(masses),) * 2)
    matrix = matrix + matrix.T
    stiffness = sparse.diags_array(matrix.sum(axis=1)) - matrix
    return spsolve((sparse.diags_array(masses) + length**2 * stiffness).tocsc(), masses[:, None] * values)


def halves(grid, normal=(0.6, 0.0, 0.8), samples=8):
    """Patch 1 on one side of a great circle: the centres' patches, the mixed cells, and its shares."""
    corners = grid.corners(np.arange(np.prod(grid.shape))) @ normal
    u, v = np.meshgrid(*2 * [(np.arange(samples) + 0.5) / samples])
    blend = np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v]).reshape(4, -1)
    shares = (corners @ blend > 0).mean(axis=1)
    cells = np.flatnonzero((shares > 0) & (shares < 1))
    fractions = np.column_stack([1 - shares[cells], shares[cells]]).ravel()
    mixed = np.repeat(cells, 2), np.tile([0, 1], len(cells)), fractions
    return (shares > 0.5).astype(np.int32), mixed, shares

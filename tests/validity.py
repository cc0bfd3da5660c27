"""A slow check of a network, made from scratch and by other means than the engine's own."""

import numpy as np
import shapely

from geoseg.curves.partition import Partition


def assert_valid(front):
    _assert_nodes_sound(front)
    _assert_no_crossing(front)
    _assert_regions_agree(front)


def _assert_nodes_sound(front):
    network = front.network
    degrees = np.bincount(network.origins, minlength=len(network.faces))
    on_rim = (network.weights == 0).any(axis=1)
    assert np.all(degrees[on_rim] == 1)
    assert np.isin(degrees[~on_rim], (2, 3)).all()
    np.testing.assert_allclose(network.weights.sum(axis=1), 1)
    assert np.all(network.regions[::2] != network.regions[1::2])


def _assert_no_crossing(front):
    """Every face gets a place of its own in the plane, where GEOS compares the pieces."""
    pieces = front.pieces
    places = np.unique(pieces.faces, return_inverse=True)[1]
    corners = 2.0 * np.column_stack([places % 64, places // 64])
    ends = np.stack([corners + pieces.starts[:, 1:], corners + pieces.stops[:, 1:]], axis=1)
    lines = shapely.linestrings(ends)
    first, second = shapely.STRtree(lines).query(lines)
    first, second = first[first < second], second[first < second]
    meet = shapely.intersects(lines[first], lines[second])
    first, second = first[meet], second[meet]
    nodes = front.network.origins.reshape(-1, 2)[pieces.segments]
    assert (nodes[first, :, None] == nodes[second, None, :]).any(axis=(1, 2)).all()
    assert shapely.touches(lines[first], lines[second]).all()


def _assert_regions_agree(front):
    partition = Partition(front)
    assert np.array_equal(partition.patch_regions[partition.vertex_patches], front.labels.values)
    assert np.array_equal(partition.patch_regions[partition.side_patches], front.network.regions)
    areas = partition.integrate(np.ones((len(front.surface.vertices), 1), np.float32))
    assert areas.min() > -1e-12 * front.surface.area
    np.testing.assert_allclose(areas.sum(), front.surface.area)

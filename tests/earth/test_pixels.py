import numpy as np
import pytest
from scipy import sparse

from geoseg.curves.front import Front
from geoseg.curves.partition import Partition
from geoseg.curves.trace import cut_faces, trace_labels
from geoseg.earth.grids.recognise import LonLatGrid, grid_of
from geoseg.earth.resampling.pixels import centre_patches, mixed_cells, patches_at, pixels_of
from geoseg.earth.resampling.points import points_in
from geoseg.earth.resampling.sampling import default_level, sampling_for
from geoseg.solver.canvas import front_from_labels
from geoseg.surface.nesting import unsplit
from tests.earth.grids import ALL, GLOBAL, global_field


class Slabs:
    """A partition of a surface by parallel planes."""

    def __init__(self, surface, normal, heights):
        self.surface, self.normal, self.heights = surface, np.array(normal, float), heights
        self.vertex_patches = self.patch_of(surface.vertices)
        self.cut_faces = np.flatnonzero(np.ptp(self.vertex_patches[surface.faces], axis=1))
        self.patch_regions = np.arange(len(heights) + 1)

    def patch_of(self, points):
        return np.searchsorted(self.heights, points @ self.normal).astype(np.int32)

    def patch_at(self, faces, weights):
        points = np.einsum("nk,nkj->nj", weights, self.surface.vertices[self.surface.faces[faces]])
        return np.where(faces < 0, np.int32(-1), self.patch_of(points))


def shares_of(sampling, partition):
    """Fractions (cells, patches) of every cell, after checking the form of the entries."""
    centres = centre_patches(sampling, partition)
    cells, patches, fractions = mixed_cells(sampling, partition, centres)
    assert np.all(np.diff(cells) >= 0)
    shares = (centres[:, None] == np.arange(len(partition.patch_regions))).astype(float)
    shares[cells] = 0
    shares[cells, patches] = fractions
    np.testing.assert_allclose(shares[cells].sum(axis=1), 1, atol=1e-12)
    assert np.count_nonzero(shares[np.unique(cells)]) == len(cells)
    assert np.all((shares[cells, centres[cells]] > 0) & (shares[cells, centres[cells]] < 1))
    return shares


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("finer", [-1, 0, 1])
def test_centres_and_fractions_follow_a_great_circle(name, finer):
    grid = grid_of(ALL[name]())
    sampling, counted = sampling_for(grid, default_level(grid) + finer), np.flatnonzero(grid.cell_areas)
    through = grid.centres(counted[[len(counted) // 2 + 7]])[0] + [1e-3, 2e-3, 0]
    partition = Slabs(sampling.surface, np.cross(through, [0.3, 0.5, 0.8]), [0.0])
    centres = centre_patches(sampling, partition)
    assert centres.dtype == np.int32
    np.testing.assert_array_equal(centres[counted], partition.patch_of(grid.centres(counted)))
    assert np.all(centres[np.isnan(grid.centres()[:, 0])] == -1)

    shares = shares_of(sampling, partition)
    across = (np.arange(12) + 0.5) / 12
    u, v = (each.ravel() for each in np.meshgrid(across, across))
    inside = np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v]) @ grid.corners(counted)
    expected = partition.patch_of(inside).mean(axis=1)
    assert np.count_nonzero((expected > 0.3) & (expected < 0.7)) > 3
    np.testing.assert_allclose(shares[counted, 1], expected, atol=0.25)
    np.testing.assert_allclose(shares[grid.repeats[:, 0]], shares[grid.repeats[:, 1]], atol=1e-6)


@pytest.mark.parametrize("name", GLOBAL)
def test_fractions_add_up_to_the_areas_of_the_patches(name):
    grid = grid_of(GLOBAL[name]())
    sampling = sampling_for(grid, 6)
    shares = shares_of(sampling, Slabs(sampling.surface, [0.6, 0, 0.8], [-0.5, 0.3, 0.32]))
    areas = grid.cell_areas.ravel()
    np.testing.assert_allclose(areas @ shares / areas.sum(), [0.25, 0.4, 0.01, 0.34], atol=3e-4)


def test_a_patch_smaller_than_its_cell_is_found():
    grid = grid_of(global_field(30))
    sampling = sampling_for(grid, 7)
    island = Slabs(sampling.surface, grid.body.to_sphere(5, 7), [np.cos(np.radians(2))])
    shares = shares_of(sampling, island)[:, 1]
    assert np.flatnonzero(shares).tolist() == [grid.cells_at(5, 7)]
    assert shares.max() == pytest.approx(np.radians(2) ** 2 * np.pi / (np.pi / 12), rel=0.06)


def test_a_thin_patch_through_the_centres_keeps_a_share():
    grid = grid_of(GLOBAL["repeated column, pole rows"]())
    sampling = sampling_for(grid)
    shares = shares_of(sampling, Slabs(sampling.surface, [0, 0, 1], [-1e-4, 1e-4]))
    assert np.flatnonzero(shares[:, 1]).tolist() == list(range(18 * 73, 19 * 73))


def test_traced_curves_give_the_cells_the_areas_of_their_patches():
    grid = grid_of(ALL["pole in a cell"]())
    sampling = sampling_for(grid)
    surface = sampling.surface
    x, y, _ = surface.vertices.T
    labels = np.where(np.hypot(x, y) < 0.2, 1 + (x > 0.03), 0).astype(np.int32)
    partition = Partition(Front(surface, trace_labels(surface, labels, cut_faces(surface, labels)), labels))
    by_cells = grid.cell_areas.ravel() @ shares_of(sampling, partition) / (1000 * grid.body.radius_km) ** 2
    by_curves = partition.integrate(sampling.to_vertices(np.ones((41 * 41, 1)))[0][:, None])[:, 0]
    assert len(by_cells) == 3
    np.testing.assert_allclose(by_cells, by_curves, rtol=5e-3)


def test_one_patch_mixes_no_cells():
    sampling = sampling_for(grid_of(global_field()))
    whole = Slabs(sampling.surface, [0, 0, 1], [])
    centres = centre_patches(sampling, whole)
    assert not centres.any()
    assert [len(part) for part in mixed_cells(sampling, whole, centres)] == [0, 0, 0]


def wavy_partition(sampling, coarser=0):
    """Three regions with junctions, whose curves pass the poles, the antimeridian and the grid's rim."""
    surface = unsplit(sampling.surface, coarser).surface
    directions = np.random.default_rng(0).normal(size=(3, 3))
    waves = np.sin(surface.vertices @ directions * 0.3 / surface.edge_length)
    waves[:, 1] += 2 * waves[:, 0] * (np.abs(surface.vertices[:, 2]) > 0.98)
    ordered = np.sort(waves, axis=1)
    labels, margins = waves.argmax(axis=1).astype(np.int32), ordered[:, 2] - ordered[:, 1]
    return Partition(front_from_labels(surface, labels, margins))


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(("finer", "coarser"), [(-1, 0), (0, 1), (2, 1)])
def test_cells_get_the_shares_that_many_points_find(name, finer, coarser):
    grid = grid_of(ALL[name]())
    sampling = sampling_for(grid, default_level(grid) + finer)
    partition, counted = wavy_partition(sampling, coarser), np.flatnonzero(grid.cell_areas)
    pixels = pixels_of(sampling, partition)
    np.testing.assert_array_equal(pixels.centres, centre_patches(sampling, partition))
    cells, patches, fractions = pixels.mixed()
    assert len(cells) > 10 and np.all(np.diff(cells) >= 0) and fractions.min() > 0
    np.testing.assert_allclose(np.bincount(cells, fractions)[cells], 1, atol=1e-12)
    shape = len(pixels.centres), len(partition.patch_regions)
    found = sparse.coo_array((fractions, (cells, patches)), shape).tocsr()
    whole = np.setdiff1d(counted, cells)
    found += sparse.coo_array((np.ones(len(whole)), (whole, pixels.centres[whole])), shape)
    for points in points_in(grid, counted[:: len(counted) // 1500 + 1], 1.0, fewest=30):
        rows = np.repeat(np.arange(len(points.cells)), np.diff(points.ends, prepend=0))
        shares = points.shares / np.bincount(rows, points.shares)[rows]
        places = rows, patches_at(sampling, partition, points.directions)
        expected = sparse.coo_array((shares, places), (len(points.cells), shape[1]))
        assert abs(found[points.cells] - expected).max() < (0.03 if isinstance(grid, LonLatGrid) else 0.25)

"""How curves move on a mesh: at its boundary, and where two sheets nearly touch."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import geoseg
from tests import shapes
from tests.painting import face_areas, face_centres, wrong_share


def test_a_slanted_curve_slides_until_it_meets_the_boundary_at_right_angles():
    mesh = geoseg.Mesh(*shapes.sheet(jitter=0.7))
    x, y, _ = mesh.vertices.T
    seg = geoseg.segment_mesh(
        mesh, np.zeros(len(x)), start=x > 0.3 + 0.4 * y, region_values=[-1, 1], sigma=1, time_step=2e-3
    )
    (contour,) = seg.contours
    assert sorted(contour[[0, -1], 1]) == pytest.approx([0, 1], abs=1e-9)
    assert np.degrees(np.arctan(np.ptp(contour[:, 0]))) < 1
    assert contour[:, 0].mean() == pytest.approx(0.5, abs=0.02)


def test_a_curve_bends_away_from_a_slanted_edge_to_meet_the_boundary_squarely():
    mesh = geoseg.Mesh(*shapes.sheet(100))
    x, y, _ = mesh.vertices.T
    (contour,) = geoseg.segment_mesh(mesh, x > 0.2 + 0.6 * y, scale=0.4).contours
    for line in (contour, contour[::-1]):
        across, along, _ = np.abs(line[np.argmax(np.abs(line[:, 1] - line[0, 1]) > 0.01)] - line[0])
        assert np.degrees(np.arctan2(across, along)) < 7  # The edge in the image leans by 31°.


def test_a_cap_and_a_curve_start_where_they_are_placed():
    mesh, steps = geoseg.Mesh(*shapes.sheet()), []
    square = geoseg.Curve([(0.6, 0.6), (0.9, 0.6), (0.9, 0.9), (0.6, 0.9)], region=2)
    start = [geoseg.Cap((0.3, 0.3), 0.21), square]
    geoseg.segment_mesh(mesh, mesh.vertices[:, 0], start=start, callback=steps.append)
    circle, box = sorted((contour[:, :2] for contour in steps[0].contours), key=np.mean)
    assert np.allclose(np.linalg.norm(circle - 0.3, axis=1), 0.21, atol=0.006)
    assert np.allclose(np.abs(box - 0.75).max(axis=1), 0.15, atol=0.025)


def grow_on_both_sides(mesh, axis, centres, radius, time_step):
    """Grow a small circle into a disc on each of two sheets, so that one passes under the other."""
    a, b, c = np.moveaxis(mesh.vertices[mesh.faces], 1, 0)
    sides, middles = np.sign(np.cross(b - a, c - a)[:, axis]), face_centres(mesh)
    truth, start = np.zeros(len(sides), int), []
    for region, side, centre in zip((1, 2), (1, -1), centres, strict=True):
        distances = np.where(sides == side, np.linalg.norm(np.delete(middles, axis, 1) - centre, axis=1), 9)
        truth[distances < radius] = region
        start.append(geoseg.Cap(middles[distances.argmin()], 0.5 * radius, region))
    steps = []
    seg = geoseg.segment_mesh(
        mesh,
        np.eye(3)[truth] * [0.2, 0.5, 1],
        start=start,
        scale=0.1 * radius,
        time_step=time_step,
        callback=steps.append,
    )

    assert seg.converged
    assert not any(seg.events.values())
    assert wrong_share(mesh, seg.labels, truth) < 0.1 * np.average(truth > 0, weights=face_areas(mesh))
    tree = KDTree(middles)
    for step in steps:
        faces = [faces_holding(mesh, tree, contour) for contour in step.contours]
        assert sorted(np.unique(sides[each]).tolist() for each in faces) == [[-1], [1]]


def faces_holding(mesh, tree, points):
    """For each point, a face that it lies in."""
    near = tree.query(points, 16)[1]
    spokes = mesh.vertices[mesh.faces[near]] - points[:, None, None]
    fans = np.linalg.norm(np.cross(spokes, np.roll(spokes, 1, axis=2)), axis=3).sum(axis=2)
    sides = spokes[:, :, 1:] - spokes[:, :, :1]
    excess = fans / np.linalg.norm(np.cross(sides[:, :, 0], sides[:, :, 1]), axis=2) - 1
    assert excess.min(axis=1).max() < 1e-6
    return near[np.arange(len(near)), excess.argmin(axis=1)]


@pytest.mark.parametrize("time_step", [None, 0.02])
def test_curves_pass_each_other_on_the_two_sides_of_a_flattened_ellipsoid(time_step):
    # The sheets are a tenth of an edge apart.
    mesh = geoseg.Mesh(*shapes.ellipsoid(thickness=0.002))
    grow_on_both_sides(mesh, 2, [(-0.15, 0), (0.15, 0.1)], 0.4, time_step)


def test_curves_pass_each_other_on_the_two_sides_of_a_wing(real_data):
    mesh = geoseg.open_mesh(real_data / "meshes" / "colored_airplane.ply")
    x, _, z = face_centres(mesh).T
    middle = z[np.abs(x - 0.5) < 0.05].mean()
    grow_on_both_sides(mesh, 1, [(0.47, middle), (0.55, middle)], 0.1, None)


def test_a_curve_leaves_one_side_only_by_way_of_the_rim():
    mesh, steps = geoseg.Mesh(*shapes.ellipsoid(thickness=0.02, n=3000)), []
    x, y, z = face_centres(mesh).T
    truth = (z > 0) | (np.hypot(x, y) > 0.5)
    start = geoseg.Cap((0, 0, 0.02), 0.3)
    seg = geoseg.segment_mesh(
        mesh, truth, start=start, region_values=[0, 1], scale=0.05, time_step=0.02, callback=steps.append
    )
    assert wrong_share(mesh, seg.labels, truth) < 0.01
    # The distance over the surface from the middle of the top, which a jump between the sheets would change.
    travelled = []
    for step in steps:
        (contour,) = step.contours
        radii = np.hypot(contour[:, 0], contour[:, 1])
        travelled.append(np.where(contour[:, 2] > 0, radii, 2 - radii))
    assert max(np.ptp(each) for each in travelled) < 0.15
    assert np.abs(np.diff([each.mean() for each in travelled])).max() < 0.05

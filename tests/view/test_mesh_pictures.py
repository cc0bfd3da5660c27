import numpy as np
import pytest
from matplotlib.figure import Figure

from geoseg._errors import InputError
from geoseg.view.colours import MISSING
from geoseg.view.legend import Legend
from geoseg.view.meshes.depth import Sight, camera
from geoseg.view.meshes.pictures import default_views, draw_mesh, mesh_figure
from tests import shapes

FROM_ABOVE = camera("y", 0, 0)


def drawn_length(parts):
    return np.nansum(np.linalg.norm(np.diff(parts, axis=0), axis=1))


def test_the_nearer_face_wins_with_no_cracks():
    vertices, faces = shapes.sheet(15, jitter=1)
    tilted = vertices + np.outer(vertices[:, 0] - 0.5, [0, 0, 1])
    sight = Sight(np.vstack([vertices, tilted]), np.vstack([faces, faces + len(vertices)]), FROM_ABOVE, 108)
    inside = sight.seen[4:104, 4:104]
    assert np.count_nonzero(sight.seen >= 0) == np.count_nonzero(inside >= 0) == 100 * 100
    assert np.array_equal(inside >= len(faces), np.tile(np.arange(100) >= 50, (100, 1)))


def test_a_contour_under_a_thin_wing_is_hidden():
    vertices, faces = shapes.ellipsoid(0.01, 1500)
    middles = vertices[faces].mean(axis=1)
    ring = middles[np.abs(middles[:, 2] - 0.008) < 2e-4]
    ring = ring[np.argsort(np.arctan2(ring[:, 1], ring[:, 0]))]
    for elevation, share in (0, 1), (180, 0):
        sight = Sight(vertices, faces, camera("y", elevation, 0), 300)
        whole = drawn_length(sight.project(ring)[:, :2])
        assert drawn_length(sight.visible_parts(ring, [0, len(ring)])) == pytest.approx(share * whole)


def test_half_of_the_equator_shows_and_lines_are_not_joined():
    turn = np.linspace(0, 2 * np.pi, 61)
    equator = np.c_[np.cos(turn), np.sin(turn), 0 * turn]
    sight = Sight(*shapes.ellipsoid(1, 1500), camera("z", 0, 0), 208)
    parts = sight.visible_parts(np.vstack([equator, [[0.8, 0, 0.6]]]), [0, 61, 62])
    assert drawn_length(parts) == pytest.approx(200, rel=0.02)


def test_default_views():
    vertices, faces = shapes.sheet(3)
    for turn in range(3):
        turned = np.roll(vertices, turn, axis=1)
        up, [view] = default_views(turned, faces)
        assert np.allclose(camera(up, *view)[2], np.roll([0, 0, 1], turn))
    assert default_views(*shapes.ellipsoid(1, 100))[0] == "z"


def test_missing_values_are_grey_and_wrong_lengths_are_refused():
    vertices, faces = shapes.sheet(4)
    values = np.where(vertices[faces].mean(axis=1)[:, 1] > 0.5, np.nan, 1.0)
    ax = Figure().add_subplot()
    assert draw_mesh(vertices, faces, values, ax=ax, pixels=50) is ax
    image = ax.images[0].get_array()
    assert np.allclose(image[40, 25, :3] / 255, MISSING, atol=0.06)
    assert np.ptp(image[10, 25, :3]) > 50
    with pytest.raises(InputError, match="32 faces"):
        draw_mesh(vertices, faces, values[1:], ax=ax)


@pytest.mark.parametrize("is_colour", [False, True])
def test_the_result_figure_is_saved(tmp_path, is_colour):
    vertices, faces = shapes.sheet(4) if is_colour else shapes.torus(around=12, across=6)
    labels, no_lines = np.arange(len(faces)) % 3 - 1, (np.empty((0, 3)), np.zeros(1, int))
    figure = mesh_figure(
        vertices,
        faces,
        vertices,
        labels,
        vertices,
        no_lines,
        legend=Legend(2),
        is_colour=is_colour,
        name=r"$\oops{$",
    )
    figure.savefig(tmp_path / "mesh.png", dpi=30)
    assert sum(len(ax.images) for ax in figure.axes) == (3 if is_colour else 9)

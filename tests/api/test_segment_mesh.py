"""`segment_mesh` on meshes and values as people have them."""

import numpy as np
import pytest

import geoseg
from geoseg.surface.subdivide import subdivide
from tests import shapes
from tests.painting import face_areas, face_centres, noisy, three_regions, wrong_share

TORUS = geoseg.Mesh(*shapes.torus())
TRUTH = three_regions(face_centres(TORUS))


@pytest.mark.parametrize("points", [face_centres(TORUS), TORUS.vertices], ids=["by face", "by vertex"])
def test_regions_are_found_and_restored(points):
    clean = three_regions(points)
    values = noisy(clean, 0.3)
    given = values.copy()
    seg = geoseg.segment_mesh(TORUS, values, 3)
    assert seg.converged
    assert wrong_share(TORUS, seg.labels, TRUTH) < 0.02
    assert np.allclose(seg.regions["mean"], [0, 1, 2], atol=0.05)
    assert np.allclose(seg.regions["area"], np.bincount(TRUTH, face_areas(TORUS)), rtol=0.03)
    assert seg.regions["area"].sum() == pytest.approx(face_areas(TORUS).sum(), rel=1e-5)
    assert np.mean(np.abs(seg.restore() - clean)) < 0.3 * np.mean(np.abs(values - clean))
    assert np.array_equal(seg.restore(smooth=0), given)
    assert np.array_equal(values, given)


def test_each_band_counts_whatever_its_units():
    # Neither band alone tells all three regions apart.
    values = noisy(np.column_stack([TRUTH > 0, TRUTH > 1]) + np.outer(TRUTH, [0.1, 0]), 0.2) * [1, 1e4]
    seg = geoseg.segment_mesh(TORUS, values, 3)
    assert wrong_share(TORUS, seg.labels, TRUTH) < 0.02
    assert np.allclose(seg.regions["mean_1"], [0, 0, 1e4], atol=500)
    assert seg.restore().shape == values.shape


def test_colours_as_bytes_give_the_same_regions():
    colours = np.array([[20, 40, 150], [200, 60, 40], [220, 230, 120]], np.uint8)[TRUTH]
    seg = geoseg.segment_mesh(TORUS, colours, 3)
    assert wrong_share(TORUS, seg.labels, TRUTH) < 0.01
    assert wrong_share(TORUS, seg.labels, geoseg.segment_mesh(TORUS, colours / 255, 3).labels) < 0.002
    assert np.allclose(seg.regions["mean_red"], [20, 200, 220], atol=5)


def test_missing_faces_have_no_region_and_no_area():
    missing = face_centres(TORUS)[:, 0] > 1.1
    seg = geoseg.segment_mesh(TORUS, np.where(missing, np.nan, noisy(TRUTH, 0.2)), 3)
    assert np.array_equal(seg.labels < 0, missing)
    assert wrong_share(TORUS, seg.labels, np.where(missing, -1, TRUTH)) < 0.02
    assert np.array_equal(np.isnan(seg.restore()), missing)
    assert seg.regions["area"].sum() == pytest.approx(face_areas(TORUS)[~missing].sum(), rel=1e-3)


def test_a_face_is_missing_only_if_all_its_vertices_are():
    missing = TORUS.vertices[:, 0] > 1.1
    seg = geoseg.segment_mesh(TORUS, np.ma.array(three_regions(TORUS.vertices), mask=missing), 3)
    assert np.array_equal(seg.labels < 0, missing[TORUS.faces].all(axis=1))
    assert np.array_equal(np.isnan(seg.restore()), missing)


@pytest.mark.parametrize("by_face", [True, False])
def test_shuffled_soup_with_debris_comes_back_in_its_own_order(by_face):
    random = np.random.default_rng(1)
    order = random.permutation(len(TORUS.faces))
    corners = np.array([random.permutation(face) for face in TORUS.faces[order]]).ravel()
    vertices = np.vstack([np.full((5, 3), 9.0), TORUS.vertices[corners]])
    soup = geoseg.Mesh(vertices, np.vstack([[7, 7, 8], 5 + np.arange(len(corners)).reshape(-1, 3)]))
    values = np.r_[50, TRUTH[order]] if by_face else np.r_[[50] * 5, three_regions(TORUS.vertices)[corners]]
    seg = geoseg.segment_mesh(soup, values, 3)
    assert seg.labels[0] == -1
    assert wrong_share(soup, seg.labels, np.r_[-1, TRUTH[order]]) < 0.015
    assert len(seg.patches) == 3
    assert np.mean(np.abs(seg.restore(smooth=0.1) - values)) < 0.02


def test_regions_span_several_pieces_and_patches_do_not():
    (ring, ring_faces), (flat, flat_faces), ball = shapes.torus(), shapes.sheet(), geoseg.icosphere(3)
    mesh = geoseg.Mesh(
        np.vstack([ring, flat + np.array([-0.5, 0, 2]), ball.vertices + 5]),
        np.vstack([ring_faces, flat_faces + len(ring), ball.faces + len(ring) + len(flat)]),
    )
    truth = face_centres(mesh)[:, 0] > 0
    seg = geoseg.segment_mesh(mesh, noisy(truth, 0.2))
    assert wrong_share(mesh, seg.labels, truth) < 0.015
    assert seg.regions["patches"].tolist() == [2, 3]


@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e-3, 0), (1e7, 0), (1, 4e6)])
def test_any_unit_of_length_and_any_origin_give_the_same_regions(unit, origin):
    values = noisy(TRUTH, 0.3)
    plain = geoseg.segment_mesh(TORUS, values, 3)
    seg = geoseg.segment_mesh((TORUS.vertices * unit + origin, TORUS.faces), values, 3)
    assert wrong_share(TORUS, seg.labels, plain.labels) < 0.002
    assert np.allclose(seg.regions["area"] / unit**2, plain.regions["area"], rtol=0.005)
    for name in ("scale", "smooth"):
        assert seg.parameters[name] / unit == pytest.approx(plain.parameters[name], rel=0.1)


def test_uneven_obtuse_triangles_round_a_hole():
    mesh = geoseg.Mesh(*shapes.sheet(60, jitter=1, hole=0.15))
    truth = three_regions(face_centres(mesh))
    seg = geoseg.segment_mesh(mesh, noisy(truth, 0.3), 3)
    assert seg.converged
    assert wrong_share(mesh, seg.labels, truth) < 0.015


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.zeros(7), {}, r"shape \(7,\).*7680 faces or 3840 vertices"),
        (np.zeros((3, 7680)), {}, r"shape \(3, 7680\)"),
        (TRUTH, {"on": "vertex"}, r"shape \(7680,\)"),
        (["a"] * 7680, {}, "must be numbers"),
        (np.full(7680, np.nan), {}, "nothing but missing"),
        ("depth", {}, "no variable 'depth'"),
        (TRUTH, {"start": np.zeros(5)}, r"start's labels have shape \(5,\)"),
        (TRUTH, {"start": geoseg.Cap((9, 9, 9), 0.1)}, "encloses no vertex"),
        (TRUTH, {"start": geoseg.Curve([(1.4, 0, 0), (1, 0, 0.4), (0.6, 0, 0), (1, 0, -0.4)])}, "handle"),
        (TRUTH, {"smooth": -1}, "smoothing length"),
    ],
)
def test_unusable_input_is_refused(values, options, message):
    with pytest.raises(geoseg.InputError, match=message):
        geoseg.segment_mesh(TORUS, values, **options)


def test_a_moebius_band_is_refused():
    vertices, faces = shapes.moebius()
    with pytest.raises(geoseg.InputError, match="one side"):
        geoseg.segment_mesh((vertices, faces), vertices[:, 0])


@pytest.mark.parametrize("form", ["faces", "vertices", "result", "folder"])
def test_a_start_may_be_labels_or_an_earlier_result(tmp_path, form):
    earlier, steps = geoseg.segment_mesh(TORUS, TRUTH, 3), []
    earlier.save(tmp_path / "out", plots=False)
    labels = {"faces": TRUTH, "vertices": three_regions(TORUS.vertices)}
    start = (labels | {"result": earlier, "folder": tmp_path / "out"})[form]
    seg = geoseg.segment_mesh(TORUS, noisy(TRUTH, 0.3), start=start, callback=steps.append)
    assert len(steps[0].contours) == 3
    assert wrong_share(TORUS, seg.labels, TRUTH) < 0.015


@pytest.mark.parametrize("name", ["bunny.ply", "fertility.off"])
def test_three_noisy_regions_on_real_surfaces(real_data, name):
    mesh = geoseg.open_mesh(real_data / "meshes" / name)
    if name == "fertility.off":
        mesh = geoseg.Mesh(*subdivide(mesh.vertices, mesh.faces))
    truth = three_regions(face_centres(mesh))
    seg = geoseg.segment_mesh(mesh, noisy(truth, 0.4), 3)
    assert seg.converged
    assert wrong_share(mesh, seg.labels, truth) < 0.02

import numpy as np
import pytest

from geoseg._errors import InputError
from geoseg.surface.mend import mended
from geoseg.surface.mesh import Mesh
from geoseg.surface.subdivide import subdivide, subdivide_corners
from tests import shapes


def areas(vertices, faces):
    a, b, c = np.moveaxis(vertices[faces], 1, 0)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2


def checked(vertices, faces):
    """Mend, check every promise with plain loops, and count the open edges."""
    mesh = Mesh(vertices, faces)
    result = mended(mesh)
    fans = [{} for _ in result.vertices]
    for a, b, c in result.faces.tolist():
        for here, start, end in (a, b, c), (b, c, a), (c, a, b):
            assert start not in fans[here], "an edge runs the same way in two faces"
            fans[here][start] = end
    open_edges = 0
    for fan in fans:
        starts = set(fan) - set(fan.values())
        open_edges += len(starts)
        at, seen = min(starts or fan), set()
        while at in fan and at not in seen:
            seen.add(at)
            at = fan[at]
        assert len(seen) == len(fan), "a vertex has two fans"
    assert areas(result.vertices, result.faces).min() > 0
    assert np.array_equal(result.vertices, mesh.vertices[result.vertex_source])
    kept = result.vertex_map >= 0
    gaps = result.vertices[result.vertex_map[kept]] - mesh.vertices[kept]
    assert np.abs(gaps).max() <= 1e-5 * np.abs(mesh.vertices).max()
    kept = np.flatnonzero(result.face_map >= 0)
    sources = result.face_source[result.face_map[kept]]
    for face, source in zip(mesh.vertices[mesh.faces[kept]], mesh.vertices[mesh.faces[sources]], strict=True):
        assert sorted(face.tolist()) == sorted(source.tolist()), "a face gets another's results"
    return result, open_edges


def soup(vertices, faces):
    return vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)


def joined(first, second):
    return np.vstack([first[0], second[0]]), np.vstack([first[1], second[1] + len(first[0])])


TORUS = shapes.torus(around=16, across=8)


@pytest.mark.parametrize(
    "shape",
    [TORUS, shapes.sheet(12, 1, 0.2), shapes.cylinder(around=9, along=3), shapes.ellipsoid(1e-4, 300)],
)
def test_a_sound_mesh_is_untouched(shape):
    result, _ = checked(*shape)
    assert np.array_equal(result.vertices, shape[0])
    assert np.array_equal(result.faces, shape[1])
    assert result.notes == ()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("rounding", [0, 5e-8])
def test_a_shuffled_soup_is_welded_and_faces_outwards(unit, rounding):
    random = np.random.default_rng(0)
    vertices, faces = soup(*TORUS)
    vertices = unit * (vertices + rounding * random.uniform(-1, 1, vertices.shape))
    result, open_edges = checked(vertices, random.permuted(faces, axis=1))
    assert (len(result.vertices), open_edges) == (128, 0)
    assert np.linalg.det(result.vertices[result.faces]).sum() > 0
    assert "Welded 640 vertices" in result.notes[0]


@pytest.mark.parametrize("gap", [0, 1e-12, 1e-7, 1e-3])
def test_sheets_that_nearly_touch_stay_apart(gap):
    vertices, faces = shapes.sheet(4)
    both = joined((vertices, faces), (vertices + np.array([0, 0, gap]), faces[:, ::-1]))
    for shape in [both, soup(*both)] if gap else [both]:
        result, open_edges = checked(*shape)
        assert (len(result.vertices), open_edges) == (50, 32)


def test_each_closed_piece_faces_outwards_far_from_the_origin():
    result, _ = checked(*joined(TORUS, (TORUS[0] + 1e7, TORUS[1][:, ::-1])))
    assert np.linalg.det(result.vertices[result.faces[256:]] - 1e7).sum() > 0
    assert result.notes == ("Turned over 256 faces to orient the surface.",)


def test_unused_vertices_and_repeated_faces_are_dropped():
    vertices, faces = TORUS
    result, open_edges = checked(
        np.vstack([[9, 9, 9], vertices]), np.vstack([faces, faces[:2, ::-1], [4, 4, 5]]) + 1
    )
    assert open_edges == 0
    assert result.vertex_map.tolist() == list(range(-1, 128))
    assert result.face_map.tolist() == [*range(256), 0, 1, -1]


def test_a_bow_tie_is_parted():
    result, _ = checked([[0, 0], [1, 0], [1, 1], [-1, 0], [-1, -1]], [[0, 1, 2], [0, 3, 4]])
    assert result.vertex_source.tolist() == [0, 0, 1, 2, 3, 4]


def test_a_fin_is_cut_off_and_the_body_stays_closed():
    vertices, faces = TORUS
    result, open_edges = checked(np.vstack([vertices, [5, 0, 0]]), np.vstack([faces, [0, 1, 128]]))
    assert open_edges == 3
    assert "1 edge shared by three or more faces" in result.notes[-1]


@pytest.mark.parametrize("as_soup", [False, True])
@pytest.mark.parametrize("along", [[0.0], [0.5], [0.7, 0.4, 0.1]])
def test_faces_without_area_leave_no_slit(along, as_soup):
    vertices, faces = TORUS[0], TORUS[1].tolist()
    a, b, c = faces.pop(0)
    end = b
    for share in along:
        vertices = np.vstack([vertices, (1 - share) * vertices[a] + share * vertices[b]])
        faces += [[a, end, len(vertices) - 1], [len(vertices) - 1, end, c]]
        end = len(vertices) - 1
    shape = vertices, np.array([*faces, [a, end, c]])
    result, open_edges = checked(*(soup(*shape) if as_soup else shape))
    assert open_edges == 0
    assert areas(result.vertices, result.faces).sum() == pytest.approx(areas(*TORUS).sum())


def test_a_longitude_latitude_sphere_closes_at_its_seam_and_poles():
    lon, polar = np.meshgrid(np.linspace(0, 2 * np.pi, 13), np.linspace(0, np.pi, 7))
    vertices = np.stack([np.sin(polar) * np.cos(lon), np.sin(polar) * np.sin(lon), np.cos(polar)], axis=-1)
    result, open_edges = checked(vertices.reshape(-1, 3), shapes.grid_faces(np.arange(91).reshape(7, 13)))
    assert (len(result.vertices), open_edges) == (62, 0)


@pytest.mark.parametrize("shape", [shapes.moebius(), soup(*shapes.moebius())])
def test_a_moebius_band_is_refused_with_the_place(shape):
    with pytest.raises(InputError, match=r"Möbius band: faces \d+ and \d+, which meet at \("):
        mended(Mesh(*shape))


def test_a_mesh_with_no_area_is_refused():
    with pytest.raises(InputError, match="No face"):
        mended(Mesh([[0, 0], [1, 0], [2, 0]], [[0, 1, 2]]))


def test_random_tangles_come_out_manifold():
    refusals = []
    for seed in range(150):
        random = np.random.default_rng(seed)
        try:
            checked(random.integers(0, 3, (12, 3)), random.integers(0, 12, (random.integers(5, 60), 3)))
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) < 30
    assert all("Möbius" in line for line in refusals)


def test_subdividing_keeps_the_surface_and_the_order():
    vertices, faces = subdivide(*TORUS)
    result, open_edges = checked(vertices, faces)
    assert (result.notes, open_edges) == ((), 0)
    assert np.allclose(areas(vertices, faces), np.repeat(areas(*TORUS) / 4, 4))
    assert np.allclose(subdivide_corners(TORUS[0][TORUS[1]]), vertices[faces])

import struct

import numpy as np
import pytest
from PIL import Image

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.meshes.describe import describe_mesh
from geoseg.io.meshes.open import is_mesh_file, open_mesh
from geoseg.io.meshes.values import choose_values
from geoseg.io.meshes.write_ply import write_surface_ply
from geoseg.io.meshes.write_vtu import write_contours_vtu, write_surface_vtu
from tests import shapes

# One house, a triangle on a square, in every format. The values by cell are 7 and 9.
POINTS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.5, 2, 0]])
ROWS = "".join(f"{x} {y} {z}\n" for x, y, z in POINTS)
PLY = (
    "ply\nformat {} 1.0\nelement vertex 5\nproperty float x\nproperty float y\nproperty float z\n"
    "element face 2\nproperty list uchar int vertex_indices\nproperty short heat\nend_header\n"
)
VTK = "# vtk DataFile Version 3.0\n\n{}\nDATASET POLYDATA\nPOINTS 5 float\n"
HOUSES = {
    "text.ply": (PLY.format("ascii") + ROWS + "3 3 2 4 7\n4 0 1 2 3 9\n").replace("\n", "\r\n").encode(),
    "big.ply": PLY.format("binary_big_endian").encode()
    + POINTS.astype(">f4").tobytes()
    + struct.pack(">B3ihB4ih", 3, 3, 2, 4, 7, 4, 0, 1, 2, 3, 9),
    "house.obj": (
        "# house\n" + "".join(f"v {r}\n" for r in ROWS.splitlines()) + "f -2 -3 -1\nf 1//1 2//1 \\\n3 4\n"
    ).encode(),
    "house.off": f"# house\nOFF5 2 0\n{ROWS}\n3 3 2 4\n4 0 1 2 3 # wall\n".encode(),
    "text.vtk": (
        VTK.format("ASCII")
        + ROWS
        + "METADATA\nINFORMATION 0\n\nPOLYGONS 2 9\n3 3 2 4\n4 0 1 2 3\nLINES 1 3\n2 0 1\n"
        "CELL_DATA 3\nSCALARS heat int\nLOOKUP_TABLE default\n0 7 9\n"
    ).encode(),
    "binary.vtk": VTK.format("BINARY").encode()
    + POINTS.astype(">f4").tobytes()
    + b"\nPOLYGONS 1 4\n"
    + struct.pack(">4i", 3, 3, 2, 4)
    + b"\nTRIANGLE_STRIPS 1 5\n"
    + struct.pack(">5i", 4, 0, 1, 3, 2)
    + b"\nCELL_DATA 2\nFIELD data 1\nheat 1 2 double\n"
    + struct.pack(">2d", 7, 9),
    "house.vtp": b'<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="5"><Points>'
    b'<DataArray type="Float64" NumberOfComponents="3" format="appended" offset="0"/></Points><Polys>'
    b'<DataArray type="Int32" Name="connectivity">3 2 4 0 1 2 3</DataArray>'
    b'<DataArray type="Int32" Name="offsets">3 7</DataArray></Polys>'
    b'<CellData><DataArray type="Int8" Name="heat">7 9</DataArray></CellData></Piece></PolyData>'
    b'<AppendedData encoding="raw">_'
    + struct.pack("<I15d", 120, *POINTS.ravel())
    + b"</AppendedData></VTKFile>",
}
SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"


@pytest.fixture
def meshio():
    return pytest.importorskip("meshio", reason="meshio is the independent reader and writer")


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("name", HOUSES)
def test_order_and_values_survive_whatever_the_file_is_called(tmp_path, name):
    path = written(tmp_path / "unnamed", HOUSES[name])
    assert is_mesh_file(path)
    mesh = open_mesh(path)
    assert np.array_equal(mesh.vertices, POINTS)
    assert mesh.faces[0].tolist() == [3, 2, 4]
    facts = describe_mesh(mesh)
    assert (facts["area"], facts["boundaries"], facts["genus"]) == (1.5, 1, 0)
    assert not any("Turned" in note for note in facts["notes"])
    if b"heat" in HOUSES[name]:
        assert choose_values(mesh).values.tolist() == [7, 9, 9]


@pytest.mark.parametrize("name", HOUSES)
def test_a_damaged_file_is_read_or_refused_plainly(tmp_path, name):
    data, refusals = HOUSES[name], []
    for at in range(0, len(data), 7):
        for damaged in data[:at], data[:at] + b"9" + data[at + 1 :], data[:at] + data[at + 4 :]:
            try:
                open_mesh(written(tmp_path / name, damaged))
            except InputError as error:
                refusals.append(str(error))
    assert len(refusals) > len(data) / 10
    assert not any("\n" in line for line in refusals)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("ending", ["ply", "vtk", "vtu", "stl"])
def test_what_meshio_writes_is_read(tmp_path, meshio, ending, binary):
    vertices, faces = shapes.torus(around=9, across=5)
    path = tmp_path / f"torus.{ending}"
    meshio.write(
        path, meshio.Mesh(vertices, [("triangle", faces)], {"height": vertices[:, 2].copy()}), binary=binary
    )
    mesh = open_mesh(path)
    assert np.allclose(mesh.vertices[mesh.faces], vertices[faces], atol=1e-6)
    assert describe_mesh(mesh)["genus"] == 1
    if ending != "stl":
        assert np.allclose(mesh.fields["height"], vertices[:, 2])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.off", "COFF\n3 1 0\n0 0 0 255 0 0 255\n1 0 0 0 255 0 255\n0 1 0 0 0 255 255\n3 0 1 2\n"),
        ("a.obj", "v 0 0 0 1 0 0\nv 1 0 0 0 1 0\nv 0 1 0 0 0 1\nf 1 2 3\n"),
    ],
)
def test_vertex_colours_run_from_0_to_1(tmp_path, name, text):
    chosen = choose_values(open_mesh(written(tmp_path / name, text), variable="color"))
    assert (chosen.place, chosen.is_colour) == ("vertex", True)
    assert np.array_equal(chosen.values, np.eye(3))


def test_a_texture_lands_the_right_way_up_on_a_finer_mesh(tmp_path):
    image = np.zeros((32, 32, 3), np.uint8)
    image[:16, :, 0] = image[:, 24:, 2] = 255
    Image.fromarray(image).save(tmp_path / "my skin.png")
    written(tmp_path / "a.mtl", "newmtl skin\nmap_Kd -s 1 1 1 C:\\art\\My Skin.png\n")
    named = written(tmp_path / "a.obj", f"mtllib a.mtl\n{SQUARE}usemtl skin\nf 1/1 2/2 3/3 4/4\n")
    bare = written(tmp_path / "b.obj", f"{SQUARE}f 1/1 2/2 3/3 4/4\n")
    for mesh in open_mesh(named), open_mesh(bare, texture=tmp_path / "my skin.png"):
        x, y, _ = mesh.vertices[mesh.faces].mean(axis=1).T
        assert len(mesh.faces) == 128
        assert np.array_equal(mesh.vertices[:4], POINTS[:4])
        assert np.array_equal(choose_values(mesh).values, np.c_[y > 0.5, 0 * x, x > 0.75])

    (tmp_path / "my skin.png").unlink()
    with pytest.warns(GeosegWarning, match="My Skin.png"):
        assert not open_mesh(named).fields
    with pytest.raises(InputError, match="Cannot read the texture"):
        open_mesh(bare, texture=tmp_path / "my skin.png")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"texture": "a.png"}, "no texture coordinates"),
        ({"time": 0}, "--time does not apply"),
        ({"variable": "cold"}, "heat, x, y, z, curvature"),
    ],
)
def test_options_that_do_not_fit_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        open_mesh(written(tmp_path / "a.ply", HOUSES["text.ply"]), **options)


def test_other_files_are_not_meshes(tmp_path):
    Image.new("L", (4, 2)).save(tmp_path / "a.png")
    for path in tmp_path / "a.png", written(tmp_path / "a.csv", "1,2\n3,4\n"), tmp_path, tmp_path / "absent":
        assert not is_mesh_file(path)
        with pytest.raises(InputError):
            open_mesh(path)


def test_several_variables_are_listed_and_none_gives_the_shape(tmp_path):
    vertices, faces = shapes.torus(around=12, across=8)
    path = tmp_path / "a.vtu"
    write_surface_vtu(path, vertices, faces, {"one": faces[:, 0]}, {"two": vertices, "same": 0 * vertices})
    with pytest.raises(InputError, match=r"one, two\. Choose one with --variable"):
        choose_values(open_mesh(path))
    assert np.array_equal(choose_values(open_mesh(path, variable="z")).values, vertices[:, 2])
    write_surface_vtu(path, vertices, faces, {})
    with pytest.warns(GeosegWarning, match="curvature is segmented"):
        assert choose_values(open_mesh(path)).values.shape == (96,)


def test_written_surfaces_open_in_meshio(tmp_path, meshio):
    vertices, faces = shapes.sheet(3)
    regions, colours = np.arange(18, dtype=np.int32) % 3 - 1, np.tile([1.0, 0.2, 0], (18, 1))
    write_surface_vtu(tmp_path / "a.vtu", vertices, faces, {"region": regions, 'a<"b': colours})
    surface = meshio.read(tmp_path / "a.vtu")
    assert np.array_equal(surface.points[surface.cells[0].data], vertices[faces])
    assert np.array_equal(surface.cell_data["region"][0], regions)
    assert np.array_equal(surface.cell_data['a<"b'][0], colours)


def test_the_written_ply_has_regions_and_colours(tmp_path):
    vertices, faces = shapes.sheet(3)
    write_surface_ply(tmp_path / "a.ply", vertices, faces, np.tile([1.0, 0.2, 0], (18, 1)), np.arange(18) - 1)
    mesh = open_mesh(tmp_path / "a.ply")
    assert mesh.fields["region"].tolist() == list(range(-1, 17))
    assert np.allclose(np.vstack([mesh.fields["colour"], mesh.fields["vertex_colour"]]), [1, 0.2, 0])


@pytest.mark.parametrize("count", [0, 2])
def test_contours_are_polylines_with_their_sides(tmp_path, count):
    from geoseg.io.meshes.vtk_xml import Document

    offsets = [0, 3, 5][: count + 1]
    write_contours_vtu(tmp_path / "c.vtu", POINTS[: offsets[-1]], offsets, [0, 1][:count], [2, 2][:count])
    document = Document(tmp_path / "c.vtu")
    piece = document.root.find("*/Piece")
    assert document.arrays(piece, "Cells")["offsets"].tolist() == offsets[1:]
    assert document.arrays(piece, "CellData")["left"].tolist() == [0, 1][:count]
    assert np.allclose(document.arrays(piece, "CellData")["length"], [2, np.hypot(0.5, 1)][:count])


@pytest.mark.parametrize(
    ("name", "faces", "boundaries", "genus"),
    [
        ("bunny.ply", 69451, 5, 0),
        ("fertility.off", 9000, 0, 4),
        ("colored_airplane.ply", 10796, 0, 0),
        ("spot/spot_triangulated.obj", 5856, 0, 0),
    ],
)
def test_real_meshes(real_data, name, faces, boundaries, genus):
    facts = describe_mesh(open_mesh(real_data / "meshes" / name))
    assert [facts[key] for key in ("faces", "pieces", "boundaries", "genus")] == [faces, 1, boundaries, genus]


CORNERS = "0 0 0 0 0\n1 0 0 1 0\n0 1 0 0 1\n"
TRIANGLE = "ply\nformat ascii 1.0\nelement vertex 3\n" + "".join(f"property float {name}\n" for name in "xyz")
FACE = "element face 1\nproperty list uchar int vertex_indices\n"


@pytest.mark.parametrize(
    "text",
    [
        f"{TRIANGLE}property float s\nproperty float t\n{FACE}end_header\n{CORNERS}3 0 1 2\n",
        f"{TRIANGLE}{FACE}property list uchar float texcoord\nend_header\n"
        "0 0 0 1 0 0 0 1 0 3 0 1 2 6 0 0 1 0 0 1",
        f"STOFF\n3 1 0\n{CORNERS}3 0 1 2\n",
        "# vtk DataFile Version 2.0\nx\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n0 0 0 1 0 0 0 1 0\n"
        "POLYGONS 1 4\n3 0 1 2\nPOINT_DATA 3\nTEXTURE_COORDINATES uv 2 float\n0 0 1 0 0 1\n",
    ],
)
def test_texture_coordinates_of_each_format(tmp_path, text):
    Image.fromarray(np.repeat([[0, 255]], 8, axis=1).repeat(16, axis=0).astype("u1")).save(tmp_path / "a.png")
    mesh = open_mesh(written(tmp_path / "mesh", text), texture=tmp_path / "a.png")
    assert np.array_equal(choose_values(mesh).values[:, 0], mesh.vertices[mesh.faces, 0].mean(axis=1) > 0.5)


def test_the_solids_of_an_stl_keep_their_order_and_none_is_lost(tmp_path):
    facet = (
        "facet normal 0 0 1\nouter loop\nvertex 0 0 {0}\nvertex 1 0 {0}\nvertex 0 1 {0}\nendloop\nendfacet\n"
    )
    text = "".join(f"solid {name}\n{facet.format(z)}endsolid {name}\n" for z, name in enumerate("bäb"))
    assert open_mesh(written(tmp_path / "a.stl", text)).vertices[::3, 2].tolist() == [0, 1, 2]
    with pytest.raises(InputError, match="cut short"):
        open_mesh(written(tmp_path / "a.stl", text[:-15]))


@pytest.mark.parametrize("name", ["../private.png", "{folder}/private.png", "link.png"])
def test_a_texture_outside_the_meshs_folder_is_read_only_if_the_user_names_it(tmp_path, name):
    (tmp_path / "model").mkdir()
    Image.new("RGB", (2, 2), "red").save(tmp_path / "private.png")
    (tmp_path / "model" / "link.png").symlink_to(tmp_path / "private.png")
    (tmp_path / "model" / "a.mtl").write_text(f"newmtl skin\nmap_Kd {name.format(folder=tmp_path)}\n")
    path = tmp_path / "model" / "a.obj"
    path.write_text("mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nf 1/1 2/2 3/3\n")
    with pytest.warns(GeosegWarning, match="not found in its folder"):
        assert "texture" not in open_mesh(path).fields
    assert "texture" in open_mesh(path, texture=tmp_path / "private.png").fields

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from geoseg import InputError, icosphere, open_mesh
from geoseg.io.scenes.members import members_of
from geoseg.io.scenes.meshes import made_values, open_meshes
from geoseg.surface.mesh import Field

MESH = icosphere(2)
X, _, Z = MESH.vertices.T


def saved(path, **values):
    import meshio

    meshio.write_points_cells(path, MESH.vertices, [("triangle", MESH.faces)], point_data=values)
    return str(path)


def test_expressions_read_variables_and_coordinates(tmp_path):
    mesh = open_mesh(saved(tmp_path / "a.vtu", heat=X + 2, flag=1.0 * (Z > 0)))
    assert_allclose(made_values(mesh, None, "heat * z", None).values, (X + 2) * Z)
    assert_array_equal(made_values(mesh, None, None, "flag == 1").values, np.where(Z > 0, X + 2, np.nan))
    with pytest.raises(InputError, match="names are heat, flag, x, y, z"):
        made_values(mesh, None, "cold", None)


def test_a_face_is_valid_if_all_its_corners_are():
    made = made_values(MESH, Field("value", np.ones(len(MESH.faces)), "face"), None, "z > 0")
    assert_array_equal(made.values == 1, (Z[MESH.faces] > 0).all(axis=1))


def test_files_on_one_mesh_are_bands(tmp_path):
    files = {"old": saved(tmp_path / "a.vtu", heat=X), "new": saved(tmp_path / "b.vtu", heat=Z)}
    assert_allclose(made_values(open_meshes(members_of(files), {}), None, "new - old", None).values, Z - X)

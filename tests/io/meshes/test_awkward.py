"""Files and values as other tools leave them."""

import numpy as np
import pytest

from geoseg import InputError, Mesh, icosphere, open_mesh, segment_mesh

SQUARE = "0 0 0 1\n1 0 0 2\n1 1 0 -999.9\n0 1 0 4\n"
PLY = (
    "ply\nformat ascii 1.0\nelement vertex 4\n"
    + "".join(f"property float {name}\n" for name in "xyzt")
    + f"element face 1\nproperty list uchar int vertex_indices\nend_header\n{SQUARE}"
)


def test_both_sides_of_a_double_sided_mesh_get_results():
    ball = icosphere(3)
    truth = np.tile(ball.vertices[ball.faces, 2].mean(axis=1) > 0.4, 2)
    both = Mesh(ball.vertices, np.vstack([ball.faces, ball.faces[:, ::-1]]))
    result = segment_mesh(both, truth + np.random.default_rng(0).normal(0, 0.1, len(truth)))
    assert np.mean(result.labels != truth) < 0.01
    np.testing.assert_array_equal(*result.restore().reshape(2, -1))


def test_nodata_marks_values_in_any_format(tmp_path):
    (path := tmp_path / "square.ply").write_text(PLY + "4 0 1 2 3\n")
    np.testing.assert_array_equal(open_mesh(path, nodata=-999.9).fields["t"], [1, 2, np.nan, 4])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.ply", PLY + "4 0 1 -1 3\n", "Face 0 has the index -1"),
        ("a.off", f"OFF\n4 2 0\n{SQUARE}4 0 1 2 3\n4 0 1 -1 3\n", "Face 1 has the index -1"),
        ("a.ply", PLY + "4 0", "^a.ply is cut short or is not valid PLY. Export it again.$"),
        ("a.obj", "", "a.obj is empty"),
    ],
)
def test_a_bad_file_is_refused_in_plain_words(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        open_mesh(tmp_path / name)


@pytest.mark.parametrize("dtype", ["complex128", "datetime64[s]"])
def test_values_must_be_real(dtype):
    with pytest.raises(InputError, match="real numbers"):
        segment_mesh(icosphere(1), np.arange(80).astype(dtype))

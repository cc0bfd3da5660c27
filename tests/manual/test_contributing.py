"""The law and the format on the contributors' page work as it says."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

import geoseg
from geoseg.io import files
from geoseg.stats import model

PAGE = Path(__file__).parents[2] / "docs" / "contributing.md"


def defined(name):
    blocks = re.findall(r"^```py\n(.*?)^```", PAGE.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    exec(next(block for block in blocks if name in block), names := {"__name__": "builtins"})
    return names[name]


def test_the_law_is_stored_and_moves_the_curves(monkeypatch):
    laplace = defined("Laplace")
    monkeypatch.setitem(model._LAWS, laplace.kind, laplace)
    ball = geoseg.icosphere(4)
    height = ball.vertices[:, 2]
    fitted = geoseg.segment_mesh(ball, height).model
    stored = replace(fitted, laws=laplace(np.array([0.0, 1.0]), 0.2), order=(0, 1)).to_dict()
    seg = geoseg.segment_mesh(ball, height, model=geoseg.Model.from_dict(stored))
    np.testing.assert_allclose(seg.regions["fraction"], [0.75, 0.25], atol=0.02)


def test_the_format_is_read(tmp_path, monkeypatch):
    formats = {each.name: each for each in defined("FORMATS")}
    monkeypatch.setattr(files, "known_formats", lambda: formats)
    (path := tmp_path / "relief.grd").write_text("DSAA\n3 2\n10 12\n40 41\n1 5\n1 2 3\n4 5 1.70141e38\n")
    field = geoseg.open_raster(path)
    np.testing.assert_array_equal(field.sel(lat=41, lon=[10, 11, 12]), [4, 5, np.nan])

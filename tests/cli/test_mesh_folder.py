"""The command line on meshes, and the folder that it writes."""

import json

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from PIL import Image

import geoseg
from geoseg.cli.main import main
from tests import shapes
from tests.painting import face_areas, face_centres, noisy, three_regions, wrong_share

ELLIPSOID_KM2 = 510_065_622


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code or 0


def checked_surface(folder, mesh):
    """The cell data of surface.vtu, which must hold the mesh as it was read."""
    assert json.loads((folder / "run.json").read_text())["converged"]
    surface = meshio.read(folder / "surface.vtu")
    assert np.array_equal(surface.points, mesh.vertices)
    assert np.array_equal(surface.cells_dict["triangle"], mesh.faces)
    data = {name: blocks[0] for name, blocks in surface.cell_data.items()}
    for name in ("original", "restored"):
        assert np.array_equal(np.isfinite(data[name].reshape(len(mesh.faces), -1)[:, 0]), data["region"] >= 0)
    fractions = pd.read_csv(folder / "regions.csv")["fraction"]
    areas = np.bincount(data["region"] + 1, face_areas(mesh), len(fractions) + 1)[1:]
    assert np.allclose(fractions, areas / areas.sum(), atol=0.01)
    return data


def check_tiling(folder, mesh, regions):
    """The polygons are valid, do not overlap, have their stated areas and hold the right faces."""
    features = json.loads((folder / "regions.geojson").read_text())["features"]
    polygons = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    table = pd.DataFrame([feature["properties"] for feature in features])
    assert shapely.is_valid(polygons).all()
    assert shapely.union_all(polygons).area == pytest.approx(shapely.area(polygons).sum(), rel=1e-9)

    equal_area = pyproj.Transformer.from_crs("EPSG:4326", "+proj=cea +ellps=WGS84 +units=km", always_xy=True)
    mapped = shapely.transform(shapely.segmentize(polygons, 0.1), equal_area.transform, interleaved=False)
    assert np.allclose(shapely.area(mapped), table["area_km2"], rtol=1e-3)
    a, b, c = np.moveaxis(mesh.vertices[mesh.faces[regions >= 0]], 1, 0)
    excesses = 2 * np.arctan2(np.abs(np.sum(a * np.cross(b, c), 1)), 1 + np.sum(a * b + b * c + c * a, 1))
    assert table["area_km2"].sum() == pytest.approx(excesses.sum() / (4 * np.pi) * ELLIPSOID_KM2, rel=1e-4)

    x, y, z = face_centres(mesh).T
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    found = np.full(len(regions), -1)
    for polygon, region in zip(polygons, table["region"], strict=True):
        found[shapely.contains_xy(polygon, lon, lat)] = region
    assert wrong_share(mesh, found, regions) < 0.005


def test_a_mesh_file_gives_the_whole_folder(tmp_path):
    mesh = geoseg.Mesh(*shapes.torus())
    heat = noisy(three_regions(mesh.vertices), 0.2)
    heat[mesh.vertices[:, 0] > 1.3] = np.nan
    meshio.write_points_cells(tmp_path / "ring.vtu", mesh.vertices, {"triangle": mesh.faces}, {"heat": heat})
    assert command("segment", tmp_path / "ring.vtu", "--regions", 3, "-o", tmp_path / "out") == 0

    names = "regions.csv patches.csv run.json surface.vtu surface.ply contours.vtu surface.png report.html"
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"model.json", *names.split()}
    regions = checked_surface(tmp_path / "out", mesh)["region"]
    truth = np.where(np.isnan(heat)[mesh.faces].all(axis=1), -1, three_regions(face_centres(mesh)))
    assert wrong_share(mesh, regions, truth) < 0.02
    assert np.array_equal(meshio.read(tmp_path / "out/surface.vtu").point_data["original"], heat, True)


@pytest.mark.parametrize("location", ["face", "node"])
def test_quadrilaterals_across_the_antimeridian_get_polygons_and_their_own_cells_back(tmp_path, location):
    lon, lat = (each.ravel() for each in np.meshgrid(np.arange(150.0, 211), np.arange(-20.0, 21)))
    index = np.arange(len(lon)).reshape(41, 61)
    cells = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], -1).reshape(-1, 4)
    distances = np.hypot(lon - 180, lat)
    by_cell = distances[cells].mean(axis=1)
    values = noisy((by_cell if location == "face" else distances) < 12, 0.1)
    values[::97] = np.nan
    topology = {"node_coordinates": "lon lat", "face_node_connectivity": "cells", "topology_dimension": 2}
    variables = {
        "mesh": ((), 0, {"cf_role": "mesh_topology", **topology}),
        "lon": ("node", lon, {"units": "degrees_east"}),
        "lat": ("node", lat, {"units": "degrees_north"}),
        "cells": (("face", "corner"), cells.astype("i4"), {"start_index": 0}),
        "heat": (location, values, {"mesh": "mesh", "location": location}),
    }
    xr.Dataset(variables).to_netcdf(tmp_path / "model.nc")
    out = tmp_path / "out"
    assert command("segment", tmp_path / "model.nc", "--scale-km", 300, "--no-plots", "-o", out) == 0

    mesh = geoseg.open_mesh(tmp_path / "model.nc")
    check_tiling(out, mesh, checked_surface(out, mesh)["region"])
    assert json.loads((out / "run.json").read_text())["parameters"]["scale_km"] == pytest.approx(300)
    fields = xr.load_dataset(out / "fields.nc")
    assert np.array_equal(fields["face_nodes"], cells)
    assert np.allclose(fields["original"], values, equal_nan=True)
    assert np.mean(fields["region"].fillna(by_cell < 12) != (by_cell < 12)) < 0.015


def test_any_step_can_be_drawn_and_all_can_be_animated(tmp_path):
    mesh, steps = geoseg.Mesh(*shapes.sheet(20)), []
    disc = np.linalg.norm(mesh.vertices[:, :2] - 0.5, axis=1) < 0.2
    seg = geoseg.segment_mesh(mesh, disc, start=geoseg.Cap((0.5, 0.5), 0.4), callback=steps.append)
    first, last = (np.ptp(seg.plot(step=step).lines[0].get_xdata()[:-1]) for step in (steps[0], None))
    assert first / last == pytest.approx(2, rel=0.1)
    assert not seg.plot("restored", contours=False).lines
    plt.close("all")
    with pytest.raises(geoseg.InputError, match="The step is 3"):
        seg.plot(step=3)

    seg.animate(tmp_path / "curves.gif")
    with Image.open(tmp_path / "curves.gif") as film:
        assert film.n_frames == min(len(steps), 80)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("meshes/bunny.ply", {"variable": "confidence"}),
        ("meshes/colored_airplane.ply", {}),
        ("meshes/fertility.off", {"variable": "curvature"}),
        ("meshes/spot/spot_triangulated.obj", {"texture": "spot_texture.png"}),
        ("netcdf/triangular_grid_ICON.nc", {"variable": "S", "select": "depth=10", "nodata": 0}),
        ("netcdf/sst.fesom.1948.nc", {"mesh": "fesom.mesh.diag.nc"}),
    ],
)
def test_real_files_converge(real_data, tmp_path, monkeypatch, name, options):
    path, out = real_data / name, tmp_path / "out"
    monkeypatch.chdir(path.parent)
    flags = [f"--{flag}={value}" for flag, value in options.items()]
    assert command("segment", path, *flags, "--regions", 3, "--no-plots", "-o", out) == 0
    mesh = geoseg.open_mesh(path, texture=options.get("texture"), mesh_file=options.get("mesh"))
    regions = checked_surface(out, mesh)["region"]
    if path.suffix == ".nc":
        check_tiling(out, mesh, regions)


def test_several_variables_are_offered_as_choices(real_data, tmp_path, capsys):
    assert command("segment", real_data / "meshes/bunny.ply", "-o", tmp_path / "out") == 2
    assert "confidence, intensity" in capsys.readouterr().err

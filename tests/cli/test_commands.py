import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from geoseg.cli.main import main
from tests.folders import assert_sound
from tests.scenes import Scene


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in a folder with a few inputs, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    field = Scene(3).field(rows=45, noise=0.1)
    field.to_netcdf("scene.nc")
    xr.Dataset({"wind": field, "rain": field}).to_netcdf("two.nc")
    (field * np.nan).to_netcdf("blank.nc")
    field.assign_coords(lat=("lat", field.lat.values + 0.1 * np.sin(np.arange(45)))).to_netcdf("uneven.nc")
    (tmp_path / "notes.txt").write_text("no raster here")

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code or 0, *capsys.readouterr()

    return run


def test_segment_writes_the_folder_and_prints_the_table_alone(run, tmp_path):
    status, out, err = run(
        "segment scene.nc --regions 3 --smooth-km 400 --format gpkg --format geotiff --no-plots -o out"
    )
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()] == ["region", "0", "1", "2"]
    assert "converged" in err
    assert "\x1b" not in err
    assert_sound(tmp_path / "out")
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    assert record["parameters"]["smooth_km"] == pytest.approx(400)
    assert record["steps"] == len(record["energy"])
    assert {"regions.gpkg", "region.tif", "restored.tif"} < set(record["written_files"])
    assert "map.png" not in record["written_files"]


def test_the_demo_needs_nothing(run, tmp_path):
    status, out, err = run("demo")
    assert status == 0
    assert len(out.splitlines()) == 5
    assert "Met Office" in err
    assert "Warning" not in err
    assert_sound(tmp_path / "geoseg-demo")
    assert (tmp_path / "geoseg-demo" / "map.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "geoseg-demo" / "report.html").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.nc", "absent.nc"),
        ("notes.txt", "notes.txt"),
        ("two.nc", "--variable"),
        ("blank.nc", "nothing but missing"),
        ("scene.nc --regions 0", "from 1 to"),
        ("scene.nc --regions many", "--regions"),
        ("scene.nc --scale-km -3", "0 or more"),
        ("scene.nc --scale 3", "Leave out --scale"),
        ("scene.nc --thresholds 1;2", "20,28"),
        ("scene.nc --select level", "DIM=VALUE"),
        ("scene.nc --regoins 3", "--regions"),
        ("scene.nc --start absent.geojson", "absent.geojson"),
        ("uneven.nc --format geotiff", "GeoTIFF"),
    ],
)
def test_bad_input_gets_status_two_a_short_message_and_no_output(run, tmp_path, line, message):
    before = set(tmp_path.iterdir())
    status, out, err = run(f"segment {line} -o out")
    assert (status, out) == (2, "")
    assert message in err
    assert len([line for line in err.splitlines() if not line.startswith("Compiling")]) <= 2
    assert set(tmp_path.iterdir()) == before


def test_a_failed_run_leaves_the_earlier_result(run, tmp_path, monkeypatch):
    run("segment scene.nc --no-plots -o out")
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("geoseg.api.results.raster_fields.write_netcdf", full_disk)
    status, _, err = run("segment scene.nc --regions 3 --no-plots -o out")
    assert status == 1
    assert "No space left" in err
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_info_describes_even_an_ambiguous_file(run):
    status, out, _ = run("info two.nc")
    assert status == 0
    for fact in ("wind", "rain", "--variable", "0.0% of the pixels", "Mesh level"):
        assert fact in out


def test_the_catalog_lists_and_describes(run):
    assert "CERES_NETFLUX_M" in run("catalog")[1]
    assert "Credit" in run("catalog CERES_NETFLUX_M")[1]
    assert run("catalog CERES_NETFLUX")[0] == 2


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "geoseg", "--help"], capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "Examples" in done.stdout
    assert "numpy" not in done.stderr

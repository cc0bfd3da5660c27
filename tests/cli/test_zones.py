import geopandas
import pandas as pd
import pytest
import shapely

from geoseg.cli.main import main
from tests.places import boxes_field


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    field = boxes_field([(-180, 0, -150, 30), (150, 0, 180, 30)])
    field.to_dataset().assign(twice=2 * field).to_netcdf("in.nc")
    shapes = shapely.box([160, -170], 0, [170, -100], 20)
    geopandas.GeoDataFrame({"ISO": ["NA", "007"]}, geometry=shapes, crs=4326).to_file("z.shp")

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code or 0, capsys.readouterr().err

    return run


def test_the_flags_combine_and_a_folder_gives_its_zones_again(run):
    where = "--bbox 120,-30,-120,60 --mask ocean --split-at-gaps 100 --min-area-km2 1e4"
    tables = "--zones z.shp --zone-name iso --stats twice --stats in.nc:v"
    assert run(f"segment in.nc --variable v --no-plots -o out {where} {tables}")[0] == 0
    assert run("zones out z.shp --zone-name ISO -o again.csv")[0] == 0
    first, again = (
        pd.read_csv(name, dtype={"zone": str}, keep_default_na=False, na_values="")
        for name in ("out/zones.csv", "again.csv")
    )
    assert list(first["zone"]) == ["NA", "NA", "007", "007"]
    assert list(first["fraction"]) == pytest.approx([0, 1, 0.6, 0.4], abs=0.04)
    pd.testing.assert_frame_equal(first[list(again)], again)
    pd.testing.assert_series_equal(first["mean_twice"], 2 * first["mean_v"], check_names=False)


def test_bad_zones_stop_the_run_with_a_plain_line(run, tmp_path):
    status, error = run("zones . z.shp --zone-name ISO")
    assert status == 2 and "holds no run.json" in error
    (tmp_path / "z.prj").unlink()
    status, error = run("segment in.nc --variable v --zones z.shp -o out")
    assert status == 2 and "names no CRS" in error
    assert not (tmp_path / "out").exists()

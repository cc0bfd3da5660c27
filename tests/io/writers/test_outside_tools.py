"""GDAL's own programs, CDO and a CF checker read what the writers write."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import cftime
import numpy as np
import pytest
import shapely

from geoseg.earth.body import WGS84, Body
from geoseg.io.writers.geojson import write_geojson
from geoseg.io.writers.geopackage import write_geopackage
from geoseg.io.writers.geotiff import write_geotiff
from geoseg.io.writers.netcdf import write_netcdf
from tests.earth.grids import ALL, global_field, projected_field
from tests.io.writers.results import dataset_on, features

FIELDS = ALL | {
    "bands": lambda: global_field().expand_dims(band=["red", "green", "blue"]),
    "dated": lambda: global_field().assign_coords(time=cftime.Datetime360Day(2001, 2, 30), month=7),
    "web mercator": lambda: projected_field("EPSG:3857", *[1e5 * np.arange(8)] * 2),
    "mollweide": lambda: projected_field("ESRI:54009", *[1e5 * np.arange(8)] * 2),
}
CHECKED = [
    "not indexes",
    "repeated column, pole rows",
    "gaussian",
    "pole at a corner",
    "halo",
    "bands",
    "dated",
]


def run(tool, *arguments, check=True):
    found = shutil.which(tool, path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
    if not found:
        pytest.skip(f"{tool} is not installed (packages gdal-bin and cdo, and the extra geoseg[checks])")
    # The wheels point these at their own copies, which the system's GDAL cannot read.
    env = {
        key: value for key, value in os.environ.items() if key not in ("PROJ_DATA", "PROJ_LIB", "GDAL_DATA")
    }
    done = subprocess.run([found, *map(str, arguments)], capture_output=True, text=True, env=env)
    assert not check or (done.returncode == 0 and "ERROR" not in done.stderr), done.stderr
    return done.stdout


def fields_file(folder, kind):
    field = FIELDS[kind]()
    dataset, _ = dataset_on(field, filled=np.zeros(field.shape[-2:], bool))
    path = folder / f"{kind.replace(' ', '_').replace(',', '')}.nc"
    write_netcdf(path, dataset)
    return path, dataset


@pytest.mark.parametrize("name", ["regions.geojson", "regions.gpkg"])
def test_ogr_reads_the_vectors(tmp_path, name):
    if name.endswith("gpkg"):
        write_geopackage(tmp_path / name, *features(), "regions", WGS84.crs)
    else:
        write_geojson(tmp_path / name, *features())
    report = run("ogrinfo", "-al", tmp_path / name)
    for words in (
        'ID["EPSG",4326]',
        "Feature Count: 2",
        "(-180.000000, -90.000000) - (180.000000, 10.000000)",
    ):
        assert words in report
    assert "mean (Real) = (null)" in report


def test_a_geopackage_holds_several_layers_and_another_body(tmp_path):
    (shapes, table), moon = features(), Body.of(None, 1737.4).crs
    write_geopackage(tmp_path / "a.gpkg", shapes, table.assign(Mean=1.0), "regions", moon)
    write_geopackage(tmp_path / "a.gpkg", shapely.boundary(shapes), table, "contours", moon, lines=True)
    write_geopackage(tmp_path / "a.gpkg", shapes[:0], table[:0], "none", moon, lines=True)
    report = run("ogrinfo", "-al", "-so", tmp_path / "a.gpkg")
    assert report.count("1737400") == 3
    assert "Multi Polygon" in report and "Multi Line String" in report


@pytest.mark.parametrize("suffix", ["tif", "nc"])
@pytest.mark.parametrize(
    ("kind", "name", "nodata", "epsg", "transform"),
    [
        ("plain", "region", -1, 4326, [-180, 5, 0, 90, 0, -5]),
        ("not indexes", "region", -1, 4326, [-180, 5, 0, 90, 0, -5]),
        ("bands", "restored", np.nan, 4326, [-180, 5, 0, 90, 0, -5]),
        ("pole at a corner", "patch", -1, 3031, [-2e6, 1e5, 0, 2e6, 0, -1e5]),
        ("web mercator", "region", -1, 3857, [-5e4, 1e5, 0, 7.5e5, 0, -1e5]),
    ],
)
def test_gdal_reads_the_rasters(tmp_path, suffix, kind, name, nodata, epsg, transform):
    if suffix == "tif":
        dataset, grid = dataset_on(FIELDS[kind]())
        write_geotiff(source := tmp_path / "a.tif", dataset[name], grid)
    else:
        source = f'NETCDF:"{fields_file(tmp_path, kind)[0]}":{name}'
    report = json.loads(run("gdalinfo", "-json", source))
    assert report["coordinateSystem"]["wkt"].endswith(f'ID["EPSG",{epsg}]]')
    assert report["geoTransform"] == transform
    np.testing.assert_equal(float(report["bands"][0]["noDataValue"]), nodata)
    assert len(report["bands"]) == (3 if kind == "bands" else 1)
    assert suffix == "nc" or report["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"] == "COG"


@pytest.mark.parametrize("kind", CHECKED)
def test_cdo_agrees_on_the_area_of_a_region(tmp_path, kind):
    path, dataset = fields_file(tmp_path, kind)
    region = ("-selname,region", path)
    found = run(
        "cdo", "-s", "-L", "outputf,%.12g", "-fldsum", "-mul", "-eqc,1", *region, "-gridarea", *region
    )
    assert float(found) == pytest.approx(dataset.cell_area.values[dataset.region == 1].sum(), rel=1e-6)


def test_the_cf_checker_finds_no_error_or_warning(tmp_path):
    paths = [fields_file(tmp_path, kind)[0] for kind in (*CHECKED, "web mercator", "mollweide")]
    report = tmp_path / "report.json"
    run("compliance-checker", "--test=cf:1.8", "--format=json_new", "-o", report, *paths, check=False)
    results = json.loads(report.read_text())
    assert len(results) == len(paths)
    complaints = [
        f"{Path(path).name}: {message}"
        for path, result in results.items()
        for check in result["cf:1.8"]["high_priorities"] + result["cf:1.8"]["medium_priorities"]
        for message in check["msgs"]
    ]
    assert not complaints, "\n".join(complaints)

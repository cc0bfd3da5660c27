import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import geoseg
from geoseg import InputError, segment_series
from geoseg.earth.body import WGS84
from tests.series.made import computed, record

SPHERE = geoseg.icosphere(3)
CAP = (1 - np.cos(np.radians(35))) / 2


def moving(points, times):
    """A cap that crosses the antimeridian."""
    centres = WGS84.to_sphere(160 + 15 * np.arange(len(times)), 10)
    inside = centres @ (points / np.linalg.norm(points, axis=1, keepdims=True)).T > np.cos(np.radians(35))
    return inside + np.random.default_rng(0).normal(0, 0.05, inside.shape)


def icon(path, times):
    lon, lat = np.radians(WGS84.to_lonlat(SPHERE.vertices[SPHERE.faces]))
    middles = SPHERE.vertices[SPHERE.faces].mean(axis=1)
    variables = {
        "t": (("time", "ncells"), moving(middles, times), {"units": "K", "coordinates": "clat clon"})
    }
    centres = np.radians(WGS84.to_lonlat(middles))
    for name, corners, centre in zip(("lon", "lat"), (lon, lat), centres, strict=True):
        attrs = {"units": "radian", "standard_name": f"{name}gitude" if name == "lon" else "latitude"}
        variables[f"c{name}"] = "ncells", centre, attrs | {"bounds": f"c{name}_bnds"}
        variables[f"c{name}_bnds"] = ("ncells", "vertices"), corners
    xr.Dataset(variables, {"time": times}).to_netcdf(path)
    return path


def fesom(folder, times):
    """Values by node, with their mesh in a file of its own."""
    lon, lat = WGS84.to_lonlat(SPHERE.vertices)
    roles = {"node_coordinates": "lon lat", "face_node_connectivity": "faces", "topology_dimension": 2}
    variables = {
        "mesh": ((), 0, {"cf_role": "mesh_topology"} | roles),
        "lon": ("nod2", lon, {"units": "degrees_east"}),
        "lat": ("nod2", lat, {"units": "degrees_north"}),
        "faces": (("elem", "n3"), SPHERE.faces, {"start_index": 0}),
    }
    folder.mkdir()
    xr.Dataset(variables).to_netcdf(folder / "mesh.nc")
    values = moving(SPHERE.vertices, times)
    for index in range(len(times)):
        step = {"sst": (("time", "nod2"), values[index : index + 1], {"units": "K"})}
        xr.Dataset(step, {"time": times[index : index + 1]}).to_netcdf(folder / f"sst_{index}.nc")
    return folder / "mesh.nc"


def test_cells_are_tracked_stacked_drawn_and_extended(tmp_path, out):
    times = xr.date_range("2020-01", periods=3, freq="MS", calendar="noleap")
    path = icon(tmp_path / "icon.nc", times)
    segment_series(path, time="/2020-02").save(out, plots=False)
    series = segment_series(path)
    series.save(out, plots=False)
    assert computed(out) == ["2020-03"] and series.events.empty
    track = series.tracks.query("region == 1").squeeze()
    assert (track["steps"], track["duration_days"]) == (3, 31 + 28 + 31)
    assert (track["start_lon"], track["end_lon"]) == pytest.approx((160, -170), abs=2)
    np.testing.assert_allclose(series.regions.query("region == 1")["fraction"], CAP, rtol=0.1)

    stack = geoseg.open_mesh(out / "fields.nc", time="2020-03")
    np.testing.assert_array_equal(stack.fields["region"], series.labels.sel(time="2020-03").squeeze())
    assert stack.fields["cell_area"].sum() == pytest.approx(4e6 * np.pi * WGS84.radius_km**2)
    assert geoseg.compare(out / "steps/2020-01", out / "steps/2020-03").scores["gained_km2"][1] > 1e7


@pytest.mark.filterwarnings("ignore::geoseg.GeosegWarning")
def test_nodes_with_a_mesh_apart_have_anomalies_and_pictures(tmp_path, out):
    mesh = fesom(tmp_path / "in", pd.date_range("2001-01", periods=2, freq="12MS"))
    options = {"anomaly": True, "baseline": "2001", "time": "2002", "thresholds": [-0.5, 0.5]}
    options["bbox"] = (90, -60, -90, 70)
    segment_series(tmp_path / "in", mesh_file=mesh, **options).save(out)
    cold, _, warm = pd.read_csv(out / "regions.csv")["area_km2"]
    crescent = 2 * np.sin(np.radians(35)) * np.radians(15) * WGS84.radius_km**2
    assert [cold, warm] == pytest.approx([crescent] * 2, rel=0.3)
    assert not any("no value for this season" in line for line in record(out)["warnings"])
    assert record(out)["failures"] == {} and "sst_anomaly" in (out / "report.html").read_text("utf-8")


def test_an_option_for_rasters_is_refused(tmp_path, out):
    with pytest.raises(InputError, match="Leave out level"):
        segment_series(icon(tmp_path / "icon.nc", pd.date_range("2020-01", periods=1)), level=5).save(out)


def test_a_cloud_on_a_mesh_is_told_by_zone_and_seen_through(tmp_path):
    with xr.open_dataset(icon(tmp_path / "a.nc", xr.date_range("2020", periods=3, freq="MS"))) as moving:
        still = moving.load()
    still["t"][1:] = still["t"].values[0]
    still["t"][1] = still["t"][1].where(still["clat"] < -0.01)
    still.to_netcdf(tmp_path / "b.nc")
    zones = geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(0, -30, 90, 30)], crs=4326)
    series = segment_series(tmp_path / "b.nc", temporal=True, zones=zones)
    with pytest.warns(geoseg.GeosegWarning, match="largely inferred"):
        np.testing.assert_allclose(series.regions.query("region == 1")["fraction"], CAP, rtol=0.1)
    np.testing.assert_allclose(series.zones["observed_fraction"][::2], [1, 0.5, 1], atol=0.05)

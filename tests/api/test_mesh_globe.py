import netCDF4
import numpy as np
import pytest

from geoseg._errors import GeosegWarning, InputError
from geoseg.earth.body import WGS84
from geoseg.io.meshes.describe import describe_mesh
from geoseg.io.meshes.open import is_mesh_file, open_mesh
from geoseg.io.meshes.values import choose_values
from geoseg.io.meshes.write_ugrid import on_cells, write_ugrid
from geoseg.surface.mesh import Field
from tests import shapes

# A square and a clockwise triangle across the antimeridian.
LON, LAT = np.array([170.0, -170, -170, 170, -160]), np.array([0.0, 0, 10, 10, 5])
CELLS = np.array([[0, 1, 2, 3], [1, 2, 4, -1]])
ON_NODES = {"mesh": "grid", "location": "node", "units": "K"}
SERIES = {
    "time": (["time"], [0.0, 30, 60], {"units": "days since 2014-01-01", "calendar": "360_day"}),
    "depth": (["depth"], [5.0, 50], {}),
    "heat": (["time", "depth", "node"], np.arange(30.0).reshape(3, 2, 5), ON_NODES),
}


def netcdf(path, variables):
    with netCDF4.Dataset(path, "w") as dataset:
        for name, (dimensions, values, attributes) in variables.items():
            for dimension, size in zip(dimensions, np.shape(values), strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            variable = dataset.createVariable(name, np.asarray(values).dtype, dimensions)
            variable[...] = values
            variable.setncatts(attributes)
    return path


def ugrid(start=0, transposed=False, units=("degrees_east", "degrees_north")):
    table, dimensions = np.ma.masked_less(CELLS, 0) + start, ["cell", "corner"]
    roles = {"node_coordinates": "a b", "face_node_connectivity": "table", "face_dimension": "cell"}
    return {
        "grid": ([], 0, {"cf_role": "mesh_topology", **roles}),
        "a": (["node"], LON, {"units": units[0]}),
        "b": (["node"], LAT, {"units": units[1]}),
        "table": (dimensions[::-1], table.T, {"start_index": start})
        if transposed
        else (dimensions, table, {}),
    }


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("start", [0, 1])
def test_ugrid_in_each_layout(tmp_path, start, transposed):
    rain = (["cell"], [4.0, -1], {"mesh": "grid", "location": "face", "missing_value": -1.0})
    path = netcdf(tmp_path / "a.nc", {**ugrid(start, transposed), "rain": rain})
    assert is_mesh_file(path)
    mesh = open_mesh(path)
    assert np.array_equal(mesh.vertices, WGS84.to_sphere(LON, LAT))
    assert np.array_equal(mesh._origin.globe.cell_nodes, CELLS)
    assert np.array_equal(choose_values(mesh).values, [4, 4, np.nan], equal_nan=True)


def test_ugrid_in_metres_is_flat(tmp_path):
    mesh = open_mesh(netcdf(tmp_path / "a.nc", ugrid(units=("m", "m"))))
    assert mesh._origin.globe is None
    assert np.array_equal(mesh.vertices[:, 0], LON)


def test_mpas_tables(tmp_path):
    variables = {
        "lonVertex": (["nVertices"], np.radians(LON), {}),
        "latVertex": (["nVertices"], np.radians(LAT), {}),
        "verticesOnCell": (["nCells", "maxEdges"], [[1, 2, 3, 4], [2, 3, 5, 1]], {}),
        "nEdgesOnCell": (["nCells"], [4, 3], {}),
        "ice": (["nCells"], [0.5, 1], {}),
    }
    mesh = open_mesh(netcdf(tmp_path / "a.nc", variables), variable="ice")
    assert np.allclose(mesh.vertices, WGS84.to_sphere(LON, LAT))
    assert mesh.fields["ice"].tolist() == [0.5, 0.5, 1]


def test_cell_corners_are_welded_across_longitude_conventions(tmp_path):
    vertices, faces = shapes.ellipsoid(1, 200)
    lon, lat = np.radians(WGS84.to_lonlat(vertices[faces[:, [0, 1, 2, 2]]]))
    lon[::2] %= 2 * np.pi
    variables = {"salt": (["cell"], np.arange(396.0), {})}
    for name, corners in ("longitude", lon), ("latitude", lat):
        attributes = {"standard_name": name, "units": "radian", "bounds": f"{name}_corners"}
        variables[name] = ["cell"], corners[:, 0], attributes
        variables[f"{name}_corners"] = ["cell", "nv"], corners.astype("f4"), {}
    mesh = open_mesh(netcdf(tmp_path / "a.nc", variables))
    facts = describe_mesh(mesh)
    assert (facts["vertices"], facts["boundaries"], list(mesh.fields)) == (200, 0, ["salt"])
    assert facts["area_km2"] == pytest.approx(510_065_621.7)
    assert np.allclose(mesh.vertices[mesh.faces], vertices[faces], atol=1e-6)


def test_a_time_and_a_level_must_be_chosen(tmp_path):
    path = netcdf(tmp_path / "a.nc", ugrid() | SERIES)
    with pytest.raises(InputError, match="--time"):
        choose_values(open_mesh(path, select={"depth": 5}))
    with pytest.raises(InputError, match="--select depth="):
        open_mesh(path, variable="heat", time=0)
    for options in {"time": "2015", "select": {"depth": 5}}, {"time": 0, "select": {"height": 5}}:
        with pytest.raises(InputError, match=r"2015|height"):
            open_mesh(path, **options)
    for time in "2014-02", 1, "-2":
        chosen = choose_values(open_mesh(path, time=time, select={"depth": "50"}))
        assert (chosen.values[0], chosen.place, chosen.units) == (15, "vertex", "K")


def test_a_mesh_in_a_file_of_its_own(tmp_path):
    data = netcdf(tmp_path / "data.nc", {"heat": (["point"], LAT, ON_NODES)})
    assert is_mesh_file(data)
    with pytest.raises(InputError, match="--mesh"):
        open_mesh(data)
    grid = netcdf(tmp_path / "grid.nc", ugrid())
    (tmp_path / "broken.nc").write_text("not NetCDF")
    with pytest.warns(GeosegWarning, match="grid.nc"):
        assert np.array_equal(open_mesh(data).fields["heat"], LAT)
    netcdf(tmp_path / "other.nc", ugrid())
    with pytest.raises(InputError, match=r"grid\.nc, other\.nc"):
        open_mesh(data)
    assert np.array_equal(open_mesh(data, mesh_file=grid).fields["heat"], LAT)
    with pytest.raises(InputError, match="fits the 2 cells or 5 nodes"):
        open_mesh(netcdf(data, {"heat": (["point"], LAT[:4], ON_NODES)}), mesh_file=grid)


def test_a_regridded_field_is_a_raster(tmp_path):
    variables = {
        "lon": (["lon"], LON, {"units": "degrees_east"}),
        "lat": (["lat"], LAT, {"units": "degrees_north"}),
        "heat": (["lat", "lon"], np.eye(5), ON_NODES),
    }
    assert not is_mesh_file(netcdf(tmp_path / "a.nc", variables))


def test_results_go_back_onto_the_cells_and_nodes(tmp_path):
    mesh = open_mesh(netcdf(tmp_path / "a.nc", ugrid()))
    assert on_cells(mesh, np.array([-1, 2, -1])).tolist() == [2, -1]
    assert np.allclose(on_cells(mesh, np.array([[1, np.nan], [3, 4], [5, 6]])), [[2, 4], [5, 6]], atol=0.02)
    fields = [Field("region", np.array([1, 1, -1]), "face"), Field("restored", LAT, "vertex", units="K")]
    write_ugrid(tmp_path / "b.nc", mesh, fields)
    again = open_mesh(tmp_path / "b.nc")
    assert np.array_equal(again.vertices, mesh.vertices)
    assert again._origin.globe.cell_nodes.tolist() == [[0, 1, 2, 3], [1, 4, 2, -1]]
    assert np.array_equal(again.fields["region"], [1, 1, np.nan], equal_nan=True)
    assert np.array_equal(again.fields["restored"], LAT)


def test_real_model_output(real_data):
    folder = real_data / "netcdf"
    icon = describe_mesh(open_mesh(folder / "triangular_grid_ICON.nc", variable="S", select={"depth": 10}))
    sea = open_mesh(folder / "triangular_grid_ICON.nc", variable="S", select={"depth": 10}, nodata=0).fields[
        "S"
    ]
    assert 0.25 < np.isnan(sea).mean() < 0.4
    assert (icon["vertices"], icon["boundaries"]) == (10242, 0)
    fesom = open_mesh(folder / "sst.fesom.1948.nc", mesh_file=folder / "fesom.mesh.diag.nc")
    assert choose_values(fesom).values.shape == (3140,)
    assert not is_mesh_file(folder / "tos_O1_2001-2002.nc")

"""Grids that a rule gives: HEALPix and reduced Gaussian."""

import eccodes
import hpgeom
import numpy as np
import pytest
import xarray as xr

import geoseg
from geoseg.earth.body import WGS84
from geoseg.io.meshes.describe import describe_mesh
from geoseg.io.meshes.healpix import healpix_attributes, healpix_corners
from geoseg.io.meshes.open import is_mesh_file
from geoseg.io.reading import Reading
from geoseg.surface.mesh import origin_of
from tests.io.formats.gribs import message, written

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning", "ignore:Consolidated metadata")
EARTH_KM2 = 510_065_622
TOWARDS = WGS84.to_sphere(170, 40)


def slope(lon, lat):
    return WGS84.to_sphere(lon, lat) @ TOWARDS


def check(path, share=1.0, reach=0.1):
    """Each face has the value of its place, and together they cover the grid's share of the globe."""
    assert is_mesh_file(path)
    mesh = geoseg.open_mesh(path)
    (values,), facts = mesh.fields.values(), describe_mesh(mesh)
    centres = mesh.vertices[mesh.faces].mean(axis=1)
    assert np.abs(values - slope(*WGS84.to_lonlat(centres))).max() < reach
    assert facts["area_km2"] == pytest.approx(share * EARTH_KM2, rel=1e-6 if share == 1 else 0.01)
    assert (facts["pieces"], facts["boundaries"], facts["genus"]) == (1, share < 1, 0)
    assert origin_of(mesh).globe is not None
    return mesh


def healpix(mapping, cells=slice(None), nest=True):
    numbers = np.arange(768)[cells]
    values = ("cell", slope(*hpgeom.pixel_to_angle(8, numbers, nest=nest)), {"grid_mapping": "crs"})
    listed = {} if len(numbers) == 768 else {"cell": numbers}
    return xr.Dataset({"v": values, "crs": ((), 0, {"grid_mapping_name": "healpix", **mapping})}, listed)


@pytest.mark.parametrize(
    ("dataset", "share"),
    [
        (healpix({"healpix_nside": 8, "healpix_order": "nest"}), 1),
        (healpix({"refinement_level": 3, "indexing_scheme": "ring"}, nest=False), 1),
        (healpix({"refinement_level": 3, "indexing_scheme": "nested"}, slice(319, 255, -1)), 1 / 12),
    ],
)
def test_healpix_in_netcdf_and_zarr(tmp_path, dataset, share):
    dataset.to_netcdf(tmp_path / "in.nc")
    dataset.to_zarr(tmp_path / "in.zarr")
    check(tmp_path / "in.nc", share)
    check(tmp_path / "in.zarr", share)
    with pytest.raises(geoseg.InputError, match="open_mesh"):
        geoseg.open_raster(tmp_path / "in.nc")


def test_healpix_with_no_ordering_is_refused(tmp_path):
    healpix({"refinement_level": 3}).to_netcdf(tmp_path / "in.nc")
    with pytest.raises(geoseg.InputError, match=r"not stated.*indexing_scheme"):
        geoseg.open_mesh(tmp_path / "in.nc")


@pytest.mark.parametrize("order", ["ring", "nested"])
def test_healpix_in_grib(tmp_path, order):
    keys = {"gridType": "healpix", "Nside": 8, "orderingConvention": order, "numberOfDataPoints": 768}
    values = slope(*hpgeom.pixel_to_angle(8, np.arange(768), nest=order == "nested"))
    check(written(tmp_path, message("GRIB2", values, **keys, longitudeOfFirstGridPointInDegrees=45)))


@pytest.mark.parametrize("edition", [1, 2])
def test_a_reduced_gaussian_grid_tiles_the_globe(tmp_path, edition):
    check(written(tmp_path, message(f"reduced_gg_pl_32_grib{edition}", slope)), reach=0.04)


def test_a_part_of_a_reduced_grid_as_cfgrib_leaves_it(tmp_path):
    handle = eccodes.codes_new_from_message(message("reduced_gg_pl_32_grib2"))
    lon, lat = (eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes"))
    kept = (lat > 0) & (lat < 45) & (lon > 100) & (lon < 220)
    lon, lat = lon[kept], lat[kept]
    coords = {
        "lon": ("values", lon, {"units": "degrees_east"}),
        "lat": ("values", lat, {"units": "degrees_north"}),
    }
    xr.Dataset({"v": ("values", slope(lon, lat), {"GRIB_gridType": "reduced_gg"})}, coords).to_netcdf(
        tmp_path / "a"
    )
    check(tmp_path / "a", np.sin(np.radians(44.65)) / 6, reach=0.04)


GRS80 = {"semi_major_axis": 6378137.0, "inverse_flattening": 298.257222101}


@pytest.mark.parametrize(
    ("figure", "shift"),
    [
        ({}, 0),
        ({"ellipsoid": {"name": "sphere", "radius": 6371000.0}}, 0),
        ({"ellipsoid": "WGS84"}, 0.1276),
        ({"ellipsoid": GRS80}, 0.1276),
        ({"reference_ellipsoid_name": "GRS 1980"}, 0.1276),
        (GRS80, 0.1276),
    ],
)
def test_healpix_latitudes_are_authalic_on_an_ellipsoid(figure, shift):
    """At 41.81°, the series 0.1283° × sin 2φ gives the shift."""
    grid = {"name": "healpix", "refinement_level": 0, "indexing_scheme": "ring"} | figure
    dataset = xr.Dataset({"v": ("cells", np.arange(12.0))}, attrs={"dggs": grid})
    _, corners = healpix_corners(dataset, healpix_attributes(dataset), Reading("grid"))
    np.testing.assert_allclose(
        np.unique(np.abs(corners[..., 1]).round(6)), [0, 41.8103 + shift, 90], atol=2e-4
    )

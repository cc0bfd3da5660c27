"""Checks of an output folder that use nothing of geoseg."""

import json

import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr

WGS84 = pyproj.Geod(ellps="WGS84")
TO_EQUAL_AREA = pyproj.Transformer.from_crs("EPSG:4326", "+proj=cea +ellps=WGS84 +units=km", always_xy=True)


def read_layer(path):
    features = json.loads(path.read_text())["features"]
    geometries = np.array([shapely.geometry.shape(feature["geometry"]) for feature in features], dtype=object)
    return geometries, pd.DataFrame([feature["properties"] for feature in features])


def assert_sound(folder):
    """Of a raster with one band."""
    polygons, properties = read_layer(folder / "regions.geojson")
    regions, fields = pd.read_csv(folder / "regions.csv"), xr.load_dataset(folder / "fields.nc")
    _assert_polygons_tile(polygons, properties)
    _assert_contours_are_shared_edges(polygons, read_layer(folder / "contours.geojson")[0])
    _assert_tables_agree(properties, regions, fields)
    _assert_pixels_agree(polygons, properties, fields)
    assert json.loads((folder / "run.json").read_text())["format_version"] == 1


def _assert_polygons_tile(polygons, properties):
    assert shapely.is_valid(polygons).all()
    assert np.all(np.abs(shapely.get_coordinates(polygons)) <= (180, 90))
    assert shapely.equals_exact(shapely.orient_polygons(polygons), polygons).all()
    total = shapely.area(polygons).sum()
    np.testing.assert_allclose(shapely.union_all(polygons).area, total, rtol=1e-9)
    flat = shapely.transform(shapely.segmentize(polygons, 0.2), TO_EQUAL_AREA.transform, interleaved=False)
    np.testing.assert_allclose(shapely.area(flat), properties["area_km2"], rtol=2e-3, atol=20)


def _assert_contours_are_shared_edges(polygons, contours):
    def corners(geometries):
        return shapely.get_coordinates(geometries) @ [1, 1j]

    assert np.isin(corners(contours), corners(polygons)).all()


def _assert_tables_agree(properties, regions, fields):
    assert properties["mean"].notna().all()
    by_region = np.bincount(properties["region"], properties["area_km2"], len(regions))
    np.testing.assert_allclose(regions["area_km2"], by_region, rtol=1e-9)
    valid = fields["region"].notnull().values
    areas, original, restored = (fields[name].values[valid] for name in ("cell_area", "original", "restored"))
    np.testing.assert_allclose(by_region.sum(), areas.sum() / 1e6, rtol=1e-4)
    assert np.array_equal(fields["restored"].notnull(), valid)
    slack = 2e-3 * np.ptp(original) + 1e-6 * np.abs(original).max()
    assert original.min() - slack <= restored.min() <= restored.max() <= original.max() + slack
    mean, held = np.average(original, weights=areas), regions[regions["area_km2"] > 0]
    assert abs(np.average(restored, weights=areas) - mean) <= slack
    assert abs(np.average(held["mean"], weights=held["area_km2"]) - mean) <= slack


def _assert_pixels_agree(polygons, properties, fields):
    patches = fields["patch"]
    lon, lat = (
        next(each for each in fields.coords.values() if each.attrs.get("units") == units).broadcast_like(
            patches
        )
        for units in ("degrees_east", "degrees_north")
    )
    valid = patches.notnull().values
    assert np.array_equal(valid, fields["region"].notnull())
    assert np.array_equal(
        properties["region"][patches.values[valid].astype(int)], fields["region"].values[valid]
    )
    chosen = np.flatnonzero(valid)[:: 1 + valid.sum() // 20_000]
    x, y = (lon.values.ravel()[chosen] + 180) % 360 - 180, lat.values.ravel()[chosen]
    shapely.prepare(polygons)
    held = shapely.dwithin(polygons[patches.values.ravel()[chosen].astype(int)], shapely.points(x, y), 0.02)
    assert held.mean() > 0.999

import numpy as np
import pyproj
import pytest
import shapely
from scipy.spatial import ConvexHull, SphericalVoronoi

from geoseg._errors import InputError
from geoseg.earth.body import WGS84
from geoseg.earth.grids.recognise import grid_of
from geoseg.earth.polygons.patches import grid_cover, mesh_cover, outline_patches, simplify
from tests.earth.grids import ALL, global_field

RADIUS = WGS84.radius_km
EARTH = 4 * np.pi * RADIUS**2
EQUAL_AREA = pyproj.Proj(proj="cea", ellps="WGS84", units="km")


def as_lines(lines):
    return np.concatenate([np.empty((0, 3)), *lines]), np.cumsum([0, *map(len, lines)])


def whole_globe():
    grid = grid_of(global_field())
    return grid_cover(grid, np.ones(grid.shape, bool))


def circle(centre, degrees, count=720):
    east = np.cross(centre, [0.3, 0.5, 0.8])
    east /= np.linalg.norm(east)
    turn, angle = 2 * np.pi * (np.arange(count + 1) % count)[:, None] / count, np.radians(degrees)
    return np.cos(angle) * centre + np.sin(angle) * (
        np.cos(turn) * east + np.sin(turn) * np.cross(centre, east)
    )


def rings(lon, lat, *degrees):
    """Circles round one centre, and patches numbered outwards."""
    centre = WGS84.to_sphere(lon, lat)
    lines = as_lines([circle(centre, each) for each in degrees])
    return lines, lambda points: np.searchsorted(
        degrees, np.degrees(np.arccos((points @ centre).clip(-1, 1)))
    )


def voronoi(seeds):
    cells = SphericalVoronoi(seeds)
    cells.sort_vertices_of_regions()
    edges = {
        tuple(sorted(edge)) for cell in cells.regions for edge in zip(cell, np.roll(cell, 1), strict=True)
    }
    lines = as_lines([cells.vertices[list(edge)] for edge in edges])
    return lines, lambda points: (points @ seeds.T).argmax(axis=1), cells.calculate_areas() * RADIUS**2


def random_directions(count, seed):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def check(outlines, total_km2, rel=1e-6):
    """Everything that RFC 7946 and a GIS ask of a tiling."""
    polygons = outlines.polygons
    assert shapely.is_valid(polygons).all()
    assert shapely.coverage_is_valid(polygons)
    for part in shapely.get_parts(polygons):
        assert part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors)
    for line in [*shapely.get_rings(shapely.get_parts(polygons)), *shapely.get_parts(outlines.contours)]:
        points = shapely.get_coordinates(line)
        assert np.all(np.abs(points) <= [180, 90])
        assert np.abs(np.diff(points[:, 0])).max() < 180
    flat = shapely.transform(shapely.segmentize(polygons, 0.1), EQUAL_AREA, interleaved=False)
    np.testing.assert_allclose(outlines.area_km2, shapely.area(flat), rtol=1e-4, atol=1)
    assert outlines.area_km2.sum() == pytest.approx(total_km2, rel=rel)
    for contour, left in zip(outlines.contours, outlines.left, strict=True):
        corners = shapely.get_coordinates(polygons[np.searchsorted(outlines.patches, left)])
        assert np.isin(shapely.get_coordinates(contour) @ [1, 1j], corners @ [1, 1j]).all()


def test_the_whole_globe_is_one_polygon_with_no_perimeter():
    outlines = outline_patches(as_lines([]), lambda points: np.full(len(points), 7), whole_globe())
    check(outlines, EARTH)
    assert outlines.patches.tolist() == [7]
    assert outlines.polygons[0].equals(shapely.box(-180, -90, 180, 90))
    assert outlines.perimeter_km[0] == pytest.approx(0, abs=1e-6)
    assert len(outlines.contours) == 0


def test_no_valid_pixel_gives_no_polygon():
    grid = grid_of(global_field())
    outlines = outline_patches(*rings(0, 0, 20), grid_cover(grid, np.zeros(grid.shape, bool)))
    assert len(outlines.polygons) == len(outlines.contours) == 0


@pytest.mark.parametrize("lon", [0, 180, -171.3])
@pytest.mark.parametrize("lat", [0, 40, 70.001, 90, -85, -90])
def test_caps_rings_and_bands_anywhere(lon, lat):
    outlines = outline_patches(*rings(lon, lat, 20, 50, 120), whole_globe())
    check(outlines, EARTH)
    angles = np.radians([0, 20, 50, 120, 180])
    np.testing.assert_allclose(outlines.area_km2, -np.diff(np.cos(angles)) * EARTH / 2, rtol=1e-4)
    np.testing.assert_allclose(outlines.length_km, 2 * np.pi * RADIUS * np.sin(angles[1:4]), rtol=2e-3)
    np.testing.assert_allclose(outlines.perimeter_km, np.convolve(outlines.length_km, [1, 1]), rtol=1e-9)
    assert (outlines.left.tolist(), outlines.right.tolist()) == ([0, 1, 2], [1, 2, 3])
    centroid = WGS84.to_sphere(outlines.centroid_lon[0], outlines.centroid_lat[0])
    np.testing.assert_allclose(centroid, WGS84.to_sphere(lon, lat), atol=1e-4)


def test_the_left_patch_is_on_the_left():
    outlines = outline_patches(*rings(10, 10, 20), whole_globe())
    assert outlines.contours[0].is_closed and shapely.is_ccw(outlines.contours[0])


@pytest.mark.parametrize("first", [180, -180, 0, 17])
def test_junctions_on_the_poles_and_a_contour_along_180(first):
    lines = as_lines([WGS84.to_sphere(first + turn, [-90, -31.3, 12.7, 90]) for turn in (0, 120, 240)])
    outlines = outline_patches(
        lines, lambda points: ((WGS84.to_lonlat(points)[0] - first) % 360 // 120).astype(int), whole_globe()
    )
    check(outlines, EARTH)
    np.testing.assert_allclose(outlines.area_km2, EARTH / 3)
    np.testing.assert_allclose(outlines.length_km, [20003.931] * 3, rtol=1e-7)
    np.testing.assert_allclose(outlines.perimeter_km, 2 * 20003.931, rtol=1e-7)


@pytest.mark.parametrize("miss", [0, 1e-12, 1e-8, 3e-7, 1e-4])
@pytest.mark.parametrize("lon", [90, 33])
def test_a_contour_through_or_just_past_the_poles(lon, miss):
    outlines = outline_patches(*rings(lon, np.degrees(miss), 90), whole_globe())
    check(outlines, EARTH)
    np.testing.assert_allclose(outlines.area_km2, EARTH / 2, rtol=1e-6)
    assert outlines.length_km.sum() == pytest.approx(2 * 20003.931, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_voronoi_cells_get_their_exact_areas(seed):
    lines, patch_at, areas = voronoi(random_directions(60, seed))
    outlines = outline_patches(lines, patch_at, whole_globe())
    check(outlines, EARTH)
    np.testing.assert_allclose(outlines.area_km2, areas, rtol=5e-4)
    assert len(outlines.contours) == 3 * 60 - 6


@pytest.mark.parametrize("missing", [0, 0.4])
@pytest.mark.parametrize("kind", ALL)
def test_polygons_tile_the_valid_pixels_of_every_grid(kind, missing):
    grid = grid_of(ALL[kind]())
    valid = np.random.default_rng(2).random(grid.shape) >= missing
    lines, patch_at, _ = voronoi(random_directions(20, 5))
    outlines = outline_patches(lines, patch_at, grid_cover(grid, valid))
    check(outlines, grid.cell_areas[valid].sum() / 1e6, rel=5e-5)

    cells = np.flatnonzero(grid.cell_areas)
    centres, found = grid.centres(cells), np.full(len(cells), -1)
    for patch, polygon in zip(outlines.patches, outlines.polygons, strict=True):
        found[shapely.intersects_xy(polygon, *WGS84.to_lonlat(centres))] = patch
    wrong = found != np.where(valid.flat[cells], patch_at(centres), -1)
    # Four corners cannot describe the sheared cells in the polar rows of a sinusoidal map.
    assert not wrong[np.abs(centres[:, 2]) < (0.99 if kind == "sinusoidal" else 1)].any()


def test_missing_data_breaks_a_contour_but_it_stays_one():
    field = global_field()
    valid = np.broadcast_to(np.abs(field.lon.values) > 10, field.shape)
    outlines = outline_patches(*rings(0, 0, 30), grid_cover(grid_of(field), valid))
    assert shapely.get_num_geometries(outlines.contours).tolist() == [2]
    assert shapely.get_num_geometries(outlines.polygons).tolist() == [2, 2]


def test_a_line_with_one_patch_on_both_sides_leaves_no_trace():
    outlines = outline_patches(rings(170, 0, 30)[0], lambda points: np.zeros(len(points), int), whole_globe())
    check(outlines, EARTH)
    assert outlines.polygons[0].geom_type == "Polygon" and not len(outlines.contours)


@pytest.mark.parametrize(("lon", "lat"), [(0, 50), (180, -40), (30, 85)])
def test_a_contour_that_ends_on_the_rim_of_a_mesh_divides_it(lon, lat):
    centre = WGS84.to_sphere(lon, lat)
    points = np.vstack([circle(centre, 20, 12)[:-1], centre])
    faces = np.column_stack([np.arange(12), (np.arange(12) + 1) % 12, np.full(12, 12)])
    ends = 0.3 * points[[0, 6]] + 0.7 * points[[1, 7]]
    outlines = outline_patches(
        as_lines([ends]),
        lambda asked: (asked @ np.cross(*ends) > 0).astype(int),
        mesh_cover(points, faces, np.ones(12, bool), WGS84),
    )
    a, b = points[:2]
    half = 12 * np.arctan2(np.cross(a, b) @ centre, 1 + a @ b + (a + b) @ centre) * RADIUS**2
    check(outlines, 2 * half, rel=2e-4)
    np.testing.assert_allclose(outlines.area_km2, [half, half], rtol=2e-4)


@pytest.mark.parametrize("missing", [0, 0.3])
def test_polygons_tile_the_valid_faces_of_a_closed_mesh(missing):
    points = random_directions(300, 1)
    faces = ConvexHull(points).simplices
    valid = np.random.default_rng(0).random(len(faces)) >= missing
    a, b, c = points[faces[valid].T]
    angles = np.arctan2(np.abs(np.sum(np.cross(a, b) * c, axis=1)), 1 + np.sum(a * b + b * c + c * a, axis=1))
    outlines = outline_patches(*rings(100, 60, 45), mesh_cover(points, faces, valid, WGS84))
    check(outlines, 2 * angles.sum() * RADIUS**2, rel=1e-4)


@pytest.mark.parametrize("lat", [35, 90])
@pytest.mark.parametrize("missing", [0, 0.2])
def test_simplified_neighbours_stay_edge_to_edge(lat, missing):
    grid = grid_of(global_field(10))
    valid = np.random.default_rng(2).random(grid.shape) >= missing
    exact = outline_patches(*rings(170, lat, 22, 53, 101), grid_cover(grid, valid))
    simple = simplify(exact, 100)
    check(simple, exact.area_km2.sum())
    assert (
        shapely.get_num_coordinates(simple.contours).sum()
        < shapely.get_num_coordinates(exact.contours).sum() / 3
    )
    np.testing.assert_allclose(simple.area_km2, exact.area_km2, rtol=0.02)
    np.testing.assert_allclose(simple.length_km, exact.length_km, rtol=0.02)
    with pytest.raises(InputError, match="-1"):
        simplify(exact, -1)

import dataclasses
from concurrent.futures import ThreadPoolExecutor

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from PIL import Image

from geoseg._errors import InputError
from geoseg.earth.grids.recognise import grid_of
from geoseg.view.colours import MISSING, region_colours
from geoseg.view.energy import draw_energy
from geoseg.view.maps.animation import save_evolution, save_series_animation
from geoseg.view.maps.figures import draw_globes, draw_map, save_map
from geoseg.view.maps.footprint import Footprint
from geoseg.view.maps.lines import joined
from geoseg.view.maps.window import Window
from geoseg.view.scale import as_bytes
from tests.view.made import content_of, lonlat_field, projected_field


@pytest.fixture(autouse=True)
def no_display():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def world():
    return content_of(lonlat_field())


def small_axes(projection=None):
    return plt.figure(figsize=(3, 3)).add_subplot(projection=projection)


def colour_at(ax, lon, lat, projection=None):
    x, y = (projection or ax.projection).transform_point(lon, lat, ccrs.Geodetic())
    left, right, bottom, top = ax.images[0].get_extent()
    image = ax.images[0].get_array()
    assert left < x < right and bottom < y < top
    row, column = (top - y) / (top - bottom) * image.shape[0], (x - left) / (right - left) * image.shape[1]
    return image[int(row), int(column), :3].tolist()


POLAR = np.arange(-2e6, 2.1e6, 2e5)
GRIDS = {
    "world": (lonlat_field, ccrs.EqualEarth),
    "0 to 360, both": (lambda: lonlat_field(np.arange(0, 361, 6), np.arange(-90, 91, 6)), ccrs.EqualEarth),
    "longitude first": (lambda: lonlat_field().T[::-1], ccrs.EqualEarth),
    "tropics": (lambda: lonlat_field(lat=np.arange(-20, 21, 4)), ccrs.EqualEarth),
    "antimeridian": (
        lambda: lonlat_field([170, 174, 178, -178, -174], range(5)),
        ccrs.LambertAzimuthalEqualArea,
    ),
    "north cap": (lambda: lonlat_field(lat=np.arange(52, 90, 4)), ccrs.LambertAzimuthalEqualArea),
    "south polar": (lambda: projected_field(3412, POLAR, POLAR), ccrs.LambertAzimuthalEqualArea),
    "a field": (
        lambda: projected_field(32618, 5e5 + POLAR / 1e4, 3e6 + POLAR / 1e4),
        ccrs.LambertAzimuthalEqualArea,
    ),
}


@pytest.mark.parametrize("name", GRIDS)
def test_each_cell_is_drawn_where_it_lies(name):
    make, projection = GRIDS[name]
    content = content_of(make())
    with plt.rc_context({"figure.dpi": 40}):
        ax = draw_map(content, "regions")
    assert isinstance(ax.projection, projection)
    cells = content.fields["region"].to_dataframe().reset_index().query("abs(lat) < 75 and abs(lon) != 180")
    for cell in cells.sample(20, random_state=0).itertuples():
        assert colour_at(ax, cell.lon, cell.lat) == as_bytes(region_colours(3))[cell.region].tolist()


@pytest.mark.parametrize("what", ["original", "regions", "restored"])
def test_missing_is_grey(what):
    field = lonlat_field()
    ax = draw_map(content_of(field.where(field.lon < 0)), what, ax=small_axes(ccrs.Robinson()))
    assert colour_at(ax, 90, 0) == as_bytes(MISSING).tolist() != colour_at(ax, -90, 0)


def test_three_bands_are_a_picture_only_when_marked():
    field = lonlat_field().expand_dims(band=["r", "g", "b"]) * 0 + np.array([200, 100, 0])[:, None, None]
    ax = draw_map(content_of(field.assign_attrs(geoseg_bands="rgb")), ax=small_axes(ccrs.Robinson()))
    assert colour_at(ax, 0, 0) == [200, 100, 0]
    key = draw_map(content_of(field), ax=small_axes()).child_axes[0]
    assert key.texts[0].get_text() == "False colour: r, g, b"
    key = draw_map(content_of(field), ax=small_axes(), bands="r").child_axes[0]
    assert key.get_xlabel() == "height, band r (m)"


@pytest.mark.parametrize(
    "projection", [ccrs.EqualEarth(30), ccrs.PlateCarree(180), ccrs.InterruptedGoodeHomolosine()]
)
def test_lines_do_not_streak_across_a_cut(projection):
    parallel = shapely.LineString([(-180, 60), (180, 60)])
    placed = Window(Footprint.world(), projection).trace(joined([parallel]))
    lengths = np.linalg.norm(np.diff(placed, axis=0), axis=1) / np.ptp(projection.x_limits)
    assert np.nanmax(lengths) < 0.01
    assert np.isfinite(lengths).sum() >= 236


def test_a_polar_grid_stands_square_in_its_frame():
    assert Footprint.of(grid_of(projected_field(3413, POLAR, POLAR))).lon == -45
    assert Footprint.of(grid_of(lonlat_field(lat=[80, 84, 88]))).lon == 0


def test_given_axes_are_used_and_returned(world):
    ordinary, zoomed = small_axes(), small_axes(ccrs.PlateCarree())
    zoomed.set(xlim=(0, 40), ylim=(50, 80))
    for ax, projection in ((ordinary, ccrs.EqualEarth()), (zoomed, None)):
        assert draw_map(world, "regions", ax=ax) is ax
        assert colour_at(ax, 20, 70, projection) == as_bytes(region_colours(3))[2].tolist()
    assert zoomed.get_xlim() == (0, 40)


def test_text_from_a_file_is_not_mathtext():
    ax = draw_map(content_of(lonlat_field(), name=r"$\oops{$", units="$_$"), ax=small_axes())
    ax.figure.canvas.draw()
    assert ax.child_axes[0].get_xlabel() == r"\$\oops{\$ (\$_\$)"


def test_bad_arguments_are_named_and_leave_no_figure(world):
    for options, words in (
        ({"what": "region"}, "'region'"),
        ({"projection": "moll"}, "'moll'"),
        ({"ax": []}, "list"),
    ):
        with pytest.raises(InputError, match=words):
            draw_map(world, **options)
    with pytest.raises(InputError, match="100"):
        draw_globes(world, sides=[(0, 100)])
    assert not plt.get_fignums()
    with pytest.raises(InputError, match="not both"):
        draw_map(world, ax=small_axes(ccrs.Robinson()), projection=ccrs.Mollweide())


def test_globes_face_their_sides(world):
    north, south = draw_globes(world, "regions", sides=[(0, 90), (0, -90)])
    assert [colour_at(south, 0, -89), colour_at(north, 0, 89)] == as_bytes(region_colours(3))[::2].tolist()


def test_maps_saved_on_threads_are_alike_and_leave_pyplot_alone(world, tmp_path):
    paths = [tmp_path / f"{i}.png" for i in range(2)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda path: save_map(world, path, dpi=40), paths))
    assert paths[0].read_bytes() == paths[1].read_bytes()
    shown = {colour for _, colour in Image.open(paths[0]).getcolors(1 << 24)}
    assert set(map(tuple, as_bytes(region_colours(3)).tolist())) <= shown
    assert not plt.get_fignums()


def test_a_flat_regional_field_with_no_record_of_its_run_is_drawn(tmp_path):
    content = content_of(lonlat_field(range(4), range(9), lambda lon, lat: 0 * lon), 1)
    save_map(dataclasses.replace(content, run={}), tmp_path / "map.png")
    assert Image.open(tmp_path / "map.png").width > 1000


def test_animations_have_a_frame_a_step(world, tmp_path):
    save_evolution(world, [[], world.contours[:1], world.contours], tmp_path / "a.gif")
    months = (content_of(lonlat_field(), time=f"2014-0{month}") for month in (1, 2))
    save_series_animation(months, tmp_path / "b.gif")
    assert [Image.open(tmp_path / name).n_frames for name in ("a.gif", "b.gif")] == [3, 2]
    with pytest.raises(InputError, match="no steps"):
        save_series_animation([], tmp_path / "c.gif")


def test_energy_is_plotted_by_step():
    assert draw_energy([3.0, 2.0]).lines[0].get_xydata().tolist() == [[0, 3], [1, 2]]

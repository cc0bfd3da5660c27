import numpy as np
import pytest
from scipy import ndimage

from geoseg.earth.grids.recognise import grid_of
from geoseg.earth.grids.sheets import sheet_of
from geoseg.restoration import images
from geoseg.restoration.adaptive import Regions, calibrate, denoise
from geoseg.restoration.images import Raster
from geoseg.restoration.mesh import neighbours_on
from geoseg.restoration.pyramid import Pyramid
from geoseg.restoration.sheet import REACH
from geoseg.surface.icosphere import icosphere
from geoseg.surface.surface import Surface
from tests.earth.grids import ALL, global_field, lonlat_field
from tests.restoration.cases import globe, harmonic, rms

pytestmark = pytest.mark.filterwarnings("error")


class Place:
    """A raster or a mesh, with a smooth field and white noise on it."""

    def __init__(self, kind):
        if kind == "raster":
            self.grid = globe(2)
            self.points = self.grid.centres()
            self.domain = lambda known: Raster(sheet_of(self.grid), known)
        else:
            mesh = icosphere(5)
            surface, on_faces = Surface(mesh.vertices, mesh.faces), kind == "faces"
            self.points = mesh.vertices[mesh.faces].mean(axis=1) if on_faces else mesh.vertices
            self.domain = lambda known: Pyramid(neighbours_on(surface, on_faces), known)
        self.smooth = harmonic(self.points)
        self.noise = np.random.default_rng(0).normal(size=self.smooth.shape)
        self.side = (self.points @ [0.6, 0, 0.8] > 0).astype(int)

    def restored(self, values, labels=None):
        return restored(self.domain, values, labels)


def restored(domain, values, labels=None, calibration=None):
    regions = Regions(np.zeros(len(values), int) if labels is None else labels, 2)
    domain = domain(np.isfinite(values).all(axis=1))
    return denoise(domain, values, regions, calibration or calibrate(domain, values, regions))


def on_grid(field, values, **options):
    found = restored(lambda known: Raster(sheet_of(grid_of(field)), known), values.reshape(-1, 1), **options)
    return found.values.reshape(values.shape)


@pytest.fixture(scope="module", params=["raster", "faces", "vertices"])
def place(request):
    return Place(request.param)


@pytest.fixture(scope="module")
def raster():
    return Place("raster")


def test_smoothing_follows_the_detail(place):
    rough = place.points[:, 2:] > 0.3
    truth = place.smooth + rough * np.sin(40 * place.points[:, :1])
    found = place.restored(truth + 0.3 * place.noise)
    errors = found.values - truth
    assert rms(errors[place.points[:, 2] < 0]) < 0.06
    assert rms(errors[rough]) < 0.27
    assert 0.9 < np.mean(abs(errors) < 2 * found.errors) < 0.995


def test_a_contour_is_kept_at_a_jump_and_leaves_no_step_on_a_slope(place):
    beside = abs(place.points @ [0.6, 0, 0.8]) < 0.04
    step = place.side[:, None]
    cut, uncut = (place.restored(step + 0.4 * place.noise, labels).values for labels in (place.side, None))
    assert rms((cut - step)[beside]) < 0.4 * rms((uncut - step)[beside])
    slope = place.points @ [[1.2], [0], [1.6]] + 0.4 * place.noise
    np.testing.assert_allclose(
        place.restored(slope, place.side).values, place.restored(slope).values, atol=0.02
    )


@pytest.mark.parametrize("kind", ["smooth", "steps", "both", "constant"])
def test_a_field_without_noise_comes_back(place, kind):
    steps = 1.0 * place.side[:, None]
    values = {
        "smooth": place.smooth,
        "steps": steps,
        "both": place.smooth + steps,
        "constant": 0 * steps + 0.1,
    }[kind]
    assert rms(place.restored(values, place.side).values - values) <= 0.002 * values.std()


def test_each_region_may_have_its_own_noise(place):
    truth = 3.0 * place.side[:, None]
    errors = place.restored(truth + (0.1 + 0.3 * truth) * place.noise, place.side).values - truth
    assert rms(errors[place.side == 0]) < 0.06
    assert rms(errors[place.side == 1]) < 0.2


def test_bands_help_each_other_whatever_their_units(place):
    truth = place.smooth + (place.points[:, 2:] > 0) * np.sin(30 * place.points[:, :1])
    noisy = truth + 0.5 * np.random.default_rng(1).normal(size=(len(truth), 3))
    together = place.restored(np.column_stack([noisy * [1, -1e6, 1e-6] + 300, truth * 0])).values
    assert rms(together[:, :1] - 300 - truth) < 0.8 * rms(place.restored(noisy[:, :1]).values - truth)
    np.testing.assert_array_equal(together[:, 3], 0)


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1e-3, 300)])
def test_units_change_nothing(place, scale, offset):
    values = place.smooth + 0.3 * place.noise
    found = (place.restored(values * scale + offset).values - offset) / scale
    np.testing.assert_allclose(found, place.restored(values).values, atol=1e-3)


@pytest.mark.parametrize("share", [0.3, 0.6, 0.999, 1])
def test_speckled_gaps_stay_and_the_rest_is_denoised(place, share):
    missing = np.random.default_rng(1).random(len(place.smooth)) < share
    found = place.restored(np.where(missing[:, None], np.nan, place.smooth + 0.5 * place.noise)).values
    np.testing.assert_array_equal(np.isnan(found[:, 0]), missing)
    if share < 0.5:
        assert rms((found - place.smooth)[~missing]) < 0.25


@pytest.mark.parametrize("blur", [0.7, (0.6, 1.2)])
def test_noise_that_neighbours_share_is_found(raster, blur):
    noise = ndimage.gaussian_filter(raster.noise.reshape(90, 180), blur).reshape(-1, 1)
    found = raster.restored(raster.smooth + 0.3 * noise / noise.std())
    assert rms(found.values - raster.smooth) < 0.13
    assert np.mean(abs(found.values - raster.smooth) < 2 * found.errors) > 0.9


def test_a_smooth_random_field_is_not_taken_for_noise(raster):
    for blur in (1.5, 3):
        values = ndimage.gaussian_filter(raster.noise.reshape(90, 180), blur, mode="wrap").reshape(-1, 1)
        assert rms(raster.restored(values).values - values) < 0.01 * values.std()


def test_nothing_crosses_a_narrow_isthmus():
    field, random = lonlat_field(np.arange(60.0), np.arange(60.0)), np.random.default_rng(0)
    truth = np.where(np.arange(60) == 30, np.nan, 10.0 * (np.arange(60) > 30)) * np.ones((60, 1))
    errors = on_grid(field, truth + 0.3 * random.normal(size=truth.shape)) - truth
    assert abs(errors[:, [29, 31]].mean(axis=0)).max() < 0.15


def test_order_and_convention_change_nothing(raster):
    field, values = global_field(2), (raster.smooth + 0.3 * raster.noise).reshape(90, 180)
    field = field.copy(data=values)
    wanted = field.copy(data=on_grid(field, values))
    turned = field.assign_coords(lon=field.lon.copy(data=field.lon.values % 360)).sortby("lon")
    for other in (field[::-1], field[:, ::-1], field.T, turned):
        found = other.copy(data=on_grid(other, other.values)).assign_coords(lon=(other.lon + 180) % 360 - 180)
        np.testing.assert_allclose(found.reindex_like(wanted).transpose(*wanted.dims), wanted, atol=1e-5)


def test_the_antimeridian_is_no_edge(raster):
    values = (raster.smooth + 0.5 * raster.noise).reshape(90, 180)
    errors = raster.restored(values.reshape(-1, 1)).values.reshape(90, 180) - raster.smooth.reshape(90, 180)
    assert rms(errors[:, 0] - errors[:, -1]) < 2 * rms(np.diff(errors, axis=1))


def test_a_window_with_its_halo_agrees_with_the_whole():
    field = lonlat_field(0.1 * np.arange(60), 0.1 * np.arange(300))
    values = np.sin(np.arange(300) ** 2 / 900) + 0.3 * np.random.default_rng(0).normal(size=(60, 300))
    domain = Raster(sheet_of(grid_of(field)), np.ones(values.size, bool))
    shared = calibrate(domain, values.reshape(-1, 1), Regions(np.zeros(values.size, int), 2))
    whole, window = (on_grid(field[:, at:], values[:, at:], calibration=shared) for at in (0, 101))
    np.testing.assert_allclose(window[:, REACH:], whole[:, 101 + REACH :], atol=1e-3)


@pytest.mark.parametrize("name", ALL)
def test_every_kind_of_grid(name):
    grid = grid_of(ALL[name]())
    known = grid.cell_areas.ravel() > 0
    values = np.where(known, np.random.default_rng(0).normal(size=len(known)), np.nan)[:, None]
    found = restored(lambda known: Raster(sheet_of(grid), known), values).values
    assert rms(found[known]) < 0.5


def test_tiles_leave_no_seams(raster, monkeypatch):
    values = np.where(raster.points[:, :1] > 0.9, np.nan, raster.smooth + 0.3 * raster.noise)
    whole = raster.restored(values).values
    monkeypatch.setattr(images, "_TILE", 64)
    np.testing.assert_allclose(raster.restored(values).values, whole, atol=1e-3)


@pytest.mark.parametrize("blur", [0, 1])
def test_contours_that_trace_the_noise_are_no_jumps(raster, blur):
    values = raster.smooth + raster.noise
    labels = (ndimage.gaussian_filter(values.reshape(90, 180), blur).ravel() > 0).astype(int)
    assert rms(raster.restored(values, labels).values - raster.restored(values).values) < 0.03

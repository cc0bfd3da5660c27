"""Seeded hard cases for the whole product. The tests run a few, and the soak runs many."""

import warnings

import numpy as np
import pytest

import geoseg
from geoseg.solver import pursuit
from geoseg.surface import nesting
from tests.folders import assert_sound
from tests.rough import KINDS, OPTIONS, Rough
from tests.scenes import as_field, axes, directions
from tests.validity import assert_valid

_EXPECTED = (
    ".*(came out empty|is constant|plain count|stands out|levels as fitted|too narrow"
    "|tell.* apart|spans a gap)"
)


def _white_noise(random, x, y):
    return random.normal(size=x.shape)


def _random_walk(random, x, y):
    return random.normal(size=(x.max() + 1, y.max() + 1)).cumsum(axis=0).cumsum(axis=1)[x, y]


def _checkerboard(random, x, y):
    size = random.choice([1, 2, 5, 9])
    return (x // size + y // size) % 2


def _thin_stripes(random, x, y):
    return (x, y, x + y)[random.integers(3)] % random.integers(2, 5)


def _midway_plateaus(random, x, y):
    """Ones lie exactly between the means of the zeros and the twos."""
    return np.array([0, 1, 2, 1])[(x // random.integers(3, 12) + y * 4 // (y.max() + 1)) % 4]


def _four_corners(random, x, y):
    size = random.integers(4, 20)
    return 2 * (x // size % 2) + y // size % 2


PATTERNS = _white_noise, _random_walk, _checkerboard, _thin_stripes, _midway_plateaus, _four_corners


def raster_ordeal(seed, folder):
    random = np.random.default_rng(seed)
    rows = int(random.choice([12, 24, 36, 60]))
    values = _values(random, *np.indices((rows, 2 * rows)), seed)
    field, pixel_km = as_field(values), 20_000 / rows
    places = directions(*np.meshgrid(*axes(rows)))
    options = _options(random, places, pixel_km, 10_000)
    if random.random() < 0.25:  # a window, which gives a mesh with a rim
        window = {
            "lat": slice(random.integers(rows // 3), rows - 3),
            "lon": slice(random.integers(rows // 2), rows),
        }
        field = field.isel(window)
        field[0, 0] = 0
        if "start" in options:
            options["start"] = options["start"][window["lat"], window["lon"]]
    options["scale_km"] = options.pop("scale")
    result = _watched(random, geoseg.segment, field, **options)
    result.save(folder, plots=False)
    assert_sound(folder)
    return result


def rough_ordeal(seed, folder):
    """A rough scene under some of the options that look at its noise."""
    random = np.random.default_rng(seed)
    shape, noise, n_regions = KINDS[seed % len(KINDS)]
    field = Rough(shape, n_regions, seed, int(random.choice([36, 60, 90]))).field(noise)
    options = {"uncertainty": bool(random.random() < 0.5)}
    if random.random() < 0.3:
        options["thresholds"] = np.nanquantile(field, np.sort(random.random(random.integers(1, 4))))
    else:
        options |= {"n_regions": [n_regions, "auto", n_regions + 2][random.integers(3)]} | OPTIONS.get(
            noise, {}
        )
    result = _watched(random, geoseg.segment, field, **options)
    result.save(folder, plots=False)
    assert_sound(folder)
    if options["uncertainty"]:
        for table in (result.regions, result.patches):
            assert table["area_km2"].between(table["area_low_km2"], table["area_high_km2"]).all()
    return result


def mesh_ordeal(seed, mesh, folder):
    random = np.random.default_rng(seed)
    places = mesh.vertices[mesh.faces].mean(axis=1) if random.random() < 0.5 else mesh.vertices
    sides = mesh.vertices[mesh.faces[:, 1:]] - mesh.vertices[mesh.faces[:, :1]]
    area, edge = (
        np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2,
        np.linalg.norm(sides, axis=2).mean(),
    )
    planar = places @ np.linalg.qr(random.normal(size=(3, 2)))[0]
    values = _values(random, *((planar - planar.min(axis=0)) // edge).astype(int).T, seed)
    result = _watched(
        random, geoseg.segment_mesh, mesh, values, **_options(random, places, edge, np.sqrt(area) / 2)
    )
    result.save(folder, plots=False)
    covered = result.regions["area"].sum()
    assert covered <= area * (1 + 1e-6)
    assert np.isnan(values).any() or covered >= area * (1 - 1e-4)
    assert result.patches["mean"].notna().all()
    assert np.array_equal(np.isnan(result.restore()), np.isnan(values))
    return result


def _values(random, x, y, seed):
    values = PATTERNS[seed % len(PATTERNS)](random, x, y).astype(float)
    if random.random() < 0.4:
        block = random.choice([1, 1, 4])
        missing = random.random((x.max() + 1, y.max() + 1))[x // block, y // block] < random.uniform(0, 0.9)
        missing.flat[values.size // 2] = False
        values[missing] = np.nan
    return values


def _options(random, places, least_scale, most_scale):
    n_regions = int(random.integers(2, 13))
    scale = least_scale * (most_scale / least_scale) ** (random.random() ** 2)
    options = {"n_regions": n_regions, "scale": None if random.random() < 0.25 else scale}
    if random.random() < 0.4:
        sites = random.choice(places.reshape(-1, 3), random.integers(2, 60))
        nearest = np.argmin(np.sum(sites**2, axis=1) - 2 * places @ sites.T, axis=-1)
        options["start"] = random.integers(n_regions, size=len(sites))[nearest]
    return options


def _watched(random, segment, *arguments, **options):
    with warnings.catch_warnings(), pytest.MonkeyPatch.context() as patch:
        if random.random() < 0.5:  # The short cuts for large problems must stand these cases too.
            patch.setattr(nesting, "_FEWEST_FACES", 1000)
            patch.setattr(pursuit, "_FEWEST_NODES", 0)
            patch.setattr(pursuit, "_MOST_MOVING", 0.6)
            patch.setattr(pursuit, "_MOST_NEAR", 0.9)
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", _EXPECTED, geoseg.GeosegWarning)
        result = segment(*arguments, callback=lambda step: assert_valid(step._front), **options)
    assert result.converged
    assert result.energy[-1] <= result.energy[0]
    return result

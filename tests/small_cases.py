"""Any small array, with any pair of options, gives a sound result or an InputError. A seed makes the case."""

import warnings

import numpy as np
import pyproj
import shapely
import xarray as xr

import geoseg

SIDES = (1, 2, 3, 5, 8, 13, 24)
VALUES = {
    "constant": lambda rng, shape: np.full(shape, 3.0),
    "zeros": lambda rng, shape: np.zeros(shape),
    "noise": lambda rng, shape: rng.normal(size=shape),
    "halves": lambda rng, shape: 1.0 * (np.indices(shape)[-1] >= shape[-1] / 2),
    "noisy halves": lambda rng, shape: (np.indices(shape)[-2] >= shape[-2] / 2) + rng.normal(0, 0.1, shape),
    "chequers": lambda rng, shape: np.indices(shape).sum(axis=0) % 2 * 1.0,
    "ramp": lambda rng, shape: np.linspace(0, 1, np.prod(shape)).reshape(shape),
    "spike": lambda rng, shape: (
        1e9 * (np.arange(np.prod(shape)) == rng.integers(np.prod(shape))).reshape(shape)
    ),
    "rain": lambda rng, shape: np.maximum(rng.normal(size=shape), 0) ** 3,
    "bytes": lambda rng, shape: rng.integers(0, 4, shape).astype("u1"),
    "tiny": lambda rng, shape: 1e-25 * rng.random(shape),
    "huge": lambda rng, shape: 1e18 * (1 + rng.random(shape)).astype("f4"),
}
GRIDS = {
    "globe": lambda rows, columns: _degrees((-90, 90), (-180, 180), rows, columns),
    "region": lambda rows, columns: _degrees((50, 40), (5, 20), rows, columns),
    "antimeridian": lambda rows, columns: _degrees((-10, 10), (170, 190), rows, columns),
    "cap": lambda rows, columns: _degrees((70, 90), (0, 360), rows, columns),
    "utm": lambda rows, columns: {
        "y": 5e6 - 30.0 * np.arange(rows),
        "x": 5e5 + 30.0 * np.arange(columns),
        "spatial_ref": ((), 0, {"crs_wkt": pyproj.CRS(32633).to_wkt()}),
    },
}
# Each gives options for a field whose pixels are `km` wide.
OPTIONS = {
    "regions": lambda rng, field, km: {"n_regions": int(rng.choice([1, 3, 6]))},
    "auto": lambda rng, field, km: {"n_regions": "auto"},
    "thresholds": lambda rng, field, km: {"thresholds": [[0.5], [0, 1], [1e12]][rng.integers(3)]},
    "scale": lambda rng, field, km: {"scale_km": km * rng.choice([0, 0.5, 3, 50])},
    "rule": lambda rng, field, km: {"scale_rule": "no-false-patch"},
    "spread": lambda rng, field, km: {"by": "spread"},
    "background": lambda rng, field, km: {"background_km": km * rng.choice([1, 10])},
    "smooth": lambda rng, field, km: {"smooth_km": km * rng.choice([0, 1, 30])},
    "log": lambda rng, field, km: {"log": True},
    "color": lambda rng, field, km: {"color": "cb"},
    "gaps": lambda rng, field, km: {"fill_gaps_km": 3 * km},
    "split": lambda rng, field, km: {"split_at_gaps": km},
    "simplify": lambda rng, field, km: {"simplify_km": km},
    "sieve": lambda rng, field, km: {"min_area_km2": km**2 * rng.choice([3, 3000])},
    "uncertainty": lambda rng, field, km: {"uncertainty": True},
    "error": lambda rng, field, km: {"error": 0.2},
    "restoration error": lambda rng, field, km: {"restoration_error": True},
    "start": lambda rng, field, km: {"start": rng.integers(0, 2, field.shape[-2:])},
    "examples": lambda rng, field, km: {
        "examples": _like(field, rng.choice([-1, -1, 0, 1], field.shape[-2:]))
    },
    "probabilities": lambda rng, field, km: {"probabilities": True},
    "box": lambda rng, field, km: {"bbox": (10, 0, -175, 80)},
    "mask": lambda rng, field, km: {"mask": _like(field, 1.0 * (rng.random(field.shape[-2:]) < 0.7))},
    "stats": lambda rng, field, km: {"stats": _like(field, rng.random(field.shape[-2:]))},
    "expression": lambda rng, field, km: {"expression": "1 / b0"},
    "valid": lambda rng, field, km: {"valid": "b0 > 0", "valid_margin": int(rng.integers(2))},
    "names": lambda rng, field, km: {"names": ["low", "high"]},
    "steps": lambda rng, field, km: {"max_steps": 1},
    "chunks": lambda rng, field, km: {"chunk_size": 64},
}


def case_of(seed):
    """The field, its options, and words for both."""
    rng = np.random.default_rng(seed)
    kind, grid = rng.choice(list(VALUES)), rng.choice(list(GRIDS))
    (rows, columns), bands = rng.choice(SIDES, 2, p=np.arange(1, 8) / 28), rng.choice([1, 1, 1, 2, 3])
    if grid in ("globe", "cap") and rng.random() < 0.9:  # or most would be refused for their huge cells
        rows, columns = max(rows, 5), max(columns, 13)
    values = VALUES[kind](rng, (bands, rows, columns))
    if missing := rng.choice([0, 0, 0.3, 0.95]):
        values = np.where(rng.random((rows, columns)) < missing, np.nan, values)
    coords = GRIDS[grid](rows, columns)
    field = xr.DataArray(
        values, coords | {"band": [f"b{each}" for each in range(bands)]}, ("band", *list(coords)[:2])
    )
    field = field[0].drop_vars("band").rename("b0") if bands == 1 else field
    km = 0.03 if grid == "utm" else (20_000 if grid == "globe" else 2000) / max(rows, columns)
    names = rng.choice(list(OPTIONS), 2, replace=False)
    options = OPTIONS[names[0]](rng, field, km) | OPTIONS[names[1]](rng, field, km)
    shown = {key: "..." if np.ndim(value) > 1 else value for key, value in options.items()}
    return field, options, f"{kind}, {bands} × {rows} × {columns} on {grid}, {missing:.0%} missing, {shown}"


def check_case(seed, folder):
    """Whether the case gave a result. Anything but a sound one or an InputError raises."""
    field, options, _ = case_of(seed)
    given = field.copy(deep=True)
    with warnings.catch_warnings(action="ignore", category=geoseg.GeosegWarning):
        warnings.simplefilter("error", RuntimeWarning)
        try:
            result = geoseg.segment(field, **options)
        except geoseg.InputError:
            return False
        result.save(folder, plots=False)
        _assert_sound(result, options)
    xr.testing.assert_identical(field, given)
    return True


def _assert_sound(result, options):
    regions, patches, fields = result.regions, result.patches, result.to_dataset()
    is_known = np.isfinite(fields["original"].values).reshape(-1, *result.labels.shape).all(axis=0)
    if options.get("probabilities") and fields["original"].ndim > 2:  # which are missing where all are 0
        is_known &= (fields["original"].values != 0).any(axis=0)
    assert np.isin(result.labels.values[is_known], regions.region).all(), "a valid pixel has no region"
    assert np.isfinite(fields["restored"].values[..., is_known]).all(), "a valid pixel is not restored"
    assert (regions.area_km2 >= 0).all(), "an area is not a number"
    np.testing.assert_allclose(regions.fraction.sum(), 1, 1e-6, err_msg="fractions")
    np.testing.assert_allclose(patches.area_km2.sum(), regions.area_km2.sum(), 1e-6, err_msg="patches")
    if "fill_gaps_km" not in options:
        observed = fields["cell_area"].values[is_known].sum() / 1e6
        np.testing.assert_allclose(regions.area_km2.sum(), observed, 0.01, err_msg="the observed area")
    if "area_low_km2" in regions:
        assert (regions.area_low_km2 <= regions.area_high_km2).all(), "an interval is not one"
    assert shapely.is_valid(result.to_geodataframe().geometry.values).all(), "a polygon is invalid"


def _degrees(lat, lon, rows, columns):
    return {"lat": np.linspace(*lat, 2 * rows + 1)[1::2], "lon": np.linspace(*lon, 2 * columns + 1)[1::2]}


def _like(field, values):
    return (field[0].drop_vars("band") if field.ndim == 3 else field).copy(data=values).rename("other")

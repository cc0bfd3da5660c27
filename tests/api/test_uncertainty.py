"""Intervals, confidence and bounds."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy import ndimage

import geoseg
from geoseg.cli.main import main
from tests.folders import assert_sound
from tests.rough import OPTIONS, Rough, hills
from tests.scenes import as_field, axes, directions
from tests.series.made import command, drifting, write_months

SPECKS, SMOOTH = Rough("specks", seed=1, rows=90), Rough("smooth", seed=1, rows=60)
HILLS = hills(1, directions(*np.meshgrid(*axes(60))), 8)
HALVES = geopandas.GeoDataFrame(
    {"name": ["north", "south"]}, geometry=shapely.box(-180, [0, -90], 180, [90, 0]), crs=4326
)
pytestmark = pytest.mark.filterwarnings("ignore:Against the plain count")


@pytest.fixture(scope="module")
def result():
    return geoseg.segment(SPECKS.field(), uncertainty=True)


def holds(table, truth, unit="_km2"):
    return (table[f"area_low{unit}"] <= truth) & (truth <= table[f"area_high{unit}"])


def width(result):
    return float(result.regions["area_high_km2"][1] - result.regions["area_low_km2"][1])


@pytest.mark.parametrize("options", [{"scale_km": 600}, {"simplify_km": 900}, {"min_area_km2": 2e6}])
def test_options_that_lose_area_leave_the_truth_inside(result, options):
    coarse = geoseg.segment(SPECKS.field(), zones=HALVES, uncertainty=True, **options)
    truth, specks = SPECKS.true_areas(coarse), coarse.regions.iloc[1]
    assert specks["area_km2"] < truth[1] - width(result) / 2
    assert holds(coarse.regions, truth).all()
    assert specks["area_high_km2"] == pytest.approx(result.regions["area_high_km2"][1], rel=0.005)
    areas = SPECKS.shares * coarse._parts.fields.grid.cell_areas / 1e6
    assert holds(coarse.zones, areas.reshape(2, 2, -1).sum(axis=2).T.ravel()).all()


def test_the_interval_is_narrow_and_has_the_estimate_in_its_middle(result):
    low, area, high = result.regions.loc[1, ["area_low_km2", "area_km2", "area_high_km2"]]
    assert low < SPECKS.true_areas(result)[1] < high < 1.2 * low
    assert high - area == pytest.approx(area - low, rel=0.05)


def test_most_patches_hold_their_true_area(result):
    # Each true speck goes to the patch at its middle, if it has that patch to itself.
    specks, _ = ndimage.label(SPECKS.shares[1] > 0)
    areas = ndimage.sum(
        SPECKS.shares[1] * result._parts.fields.grid.cell_areas / 1e6, specks, range(specks.max() + 1)
    )
    pairs = pd.DataFrame({"speck": specks.ravel(), "patch": result.to_dataset()["patch"].values.ravel()})
    pairs = pairs[(pairs > 0).all(axis=1)].drop_duplicates()
    pairs = pairs.drop_duplicates("speck", keep=False).drop_duplicates("patch", keep=False)
    patches = result.patches.iloc[pairs["patch"]]
    assert len(patches) > 10
    assert holds(patches, areas[pairs["speck"]]).mean() >= 0.85
    assert ((patches["area_high_km2"] - patches["area_low_km2"]) / patches["area_km2"]).median() < 0.9


def test_confidence_is_the_share_that_is_right(result):
    confidence, right = result.to_dataset()["confidence"].values, result.labels.values == SPECKS.labels
    unsure = confidence < 0.99
    assert 0.01 < unsure.mean() < 0.3
    assert confidence[unsure].mean() == pytest.approx(right[unsure].mean(), abs=0.05)
    assert right[~unsure].mean() > 0.995


def test_clumps_of_noise_are_not_called_real():
    field = as_field(SMOOTH.shares[0] + np.random.default_rng(0).normal(0, 0.8, (60, 120)))
    fine = geoseg.segment(field, scale_km=50, uncertainty=True)
    patches, numbers = fine.patches, fine.to_dataset()["patch"].values
    right = pd.Series((fine.labels.values == (SMOOTH.labels == 0)).ravel()).groupby(numbers.ravel()).mean()
    false = patches.loc[right.index[right == 0]]
    assert len(false) > 5
    assert false["chance_real"].mean() < 0.3
    assert (false["area_low_km2"] == 0).mean() > 0.8
    assert (patches.nlargest(2, "area_km2")["chance_real"] > 0.99).all()


def test_each_region_lies_between_its_bounds(result, tmp_path):
    result.save(tmp_path / "out")
    assert_sound(tmp_path / "out")
    bounds = geopandas.read_file(tmp_path / "out" / "bounds.geojson").set_index(["region", "bound"]).geometry
    assert bounds.is_valid.all()
    for region, drawn in result.to_geodataframe().dissolve("region").geometry.items():
        inner, outer = bounds[region, "inner"], bounds[region, "outer"]
        assert inner.area < drawn.area < outer.area
        assert (inner - drawn).area + (drawn - outer).area < 1e-4 * drawn.area


def test_the_same_input_gives_the_same_interval_and_the_same_regions(result):
    pd.testing.assert_frame_equal(geoseg.segment(SPECKS.field(), uncertainty=True).patches, result.patches)
    plain = geoseg.segment(SPECKS.field())
    pd.testing.assert_frame_equal(plain.regions, result.regions[plain.regions.columns])
    with pytest.raises(geoseg.InputError, match="uncertainty=True"):
        plain.to_geodataframe("bounds")


@pytest.mark.parametrize(
    ("noise", "options"),
    [
        ("clouded", {"fill_gaps_km": 0}),
        ("spikes", {"thresholds": [0.5, 1.5]}),
        ("white", {"thresholds": [0.5, 1.5], "scale_km": 0}),
        ("white", {"time_step": 0.005, "max_steps": 3}),
        ("white", {"min_area_km2": 3e6, "split_at_gaps": 500}),
    ],
)
@pytest.mark.filterwarnings("ignore:The curves had not settled", "ignore:.*missing data")
def test_other_options_keep_the_truth_inside(noise, options):
    found = geoseg.segment(SMOOTH.field(noise), 3, uncertainty=True, **options)
    assert holds(found.regions, SMOOTH.true_areas(found)).all()
    assert np.array_equal(found.to_dataset()["confidence"].isnull(), found.labels < 0)
    low, area, high = found.regions[["area_low_km2", "area_km2", "area_high_km2"]].to_numpy().T
    assert np.all(high - low < abs(area - SMOOTH.true_areas(found)) + 0.2 * area)


@pytest.mark.parametrize("color", ["rgb", "cb"])
def test_colours_have_intervals(color):
    colours = np.tensordot([[0.7, 0.2, 0.3], [0.2, 0.7, 0.4], [0.2, 0.3, 0.9]], SMOOTH.shares, (1, 0))
    colours += np.random.default_rng(0).normal(0, 0.08, colours.shape)
    field = xr.concat(map(as_field, colours.clip(0, 1)), pd.Index(["red", "green", "blue"], name="band"))
    found = geoseg.segment(
        field.to_dataset("band"), 3, variable=["red", "green", "blue"], color=color, uncertainty=True
    )
    order = [np.bincount(SMOOTH.labels[found.labels.values == each]).argmax() for each in range(3)]
    assert holds(found.regions, SMOOTH.true_areas(found)[order]).all()


def test_a_threshold_on_a_noisy_slope_holds_the_area_without_the_noise():
    found = geoseg.segment(
        as_field(HILLS + np.random.default_rng(0).normal(0, 0.4, HILLS.shape)), thresholds=1, uncertainty=True
    )
    truth = found._parts.fields.grid.cell_areas[HILLS >= 1].sum() / 1e6
    assert holds(found.regions, truth)[1]
    assert width(found) < 0.25 * truth


@pytest.mark.filterwarnings("ignore:.*likely too narrow")
def test_ground_without_any_noise_is_sure():
    found = geoseg.segment(as_field(HILLS.clip(0)), thresholds=0.2, uncertainty=True)
    assert found.to_dataset()["confidence"].values[HILLS < -0.5].min() > 0.99


@pytest.mark.parametrize("noise", ["correlated", "speckle", "texture", "shaded"])
def test_real_kinds_of_noise_leave_the_truth_inside(noise):
    scene = Rough("smooth", 2, seed=2, rows=60)
    found = geoseg.segment(
        scene.field(noise), uncertainty=True, log=noise == "speckle", **OPTIONS.get(noise, {})
    )
    truth = scene.true_areas(found)
    assert holds(found.regions, truth).all()
    assert width(found) < 0.2 * truth.sum()


@pytest.mark.parametrize("source", ["examples", "probabilities"])
def test_classes_have_intervals(source):
    scene = Rough("smooth", seed=2, rows=60)
    field = scene.field()
    if source == "examples":
        is_labelled = np.random.default_rng(0).random(field.shape) < 0.03
        options = {"examples": field.copy(data=np.where(is_labelled, scene.labels, -1))}
    else:
        odds = xr.Dataset({name: np.exp(-3 * (field - mean) ** 2) for mean, name in enumerate("abc")})
        field, options = odds / sum(odds.values()), {"variable": list("abc"), "probabilities": True}
    found = geoseg.segment(field, uncertainty=True, **options)
    assert holds(found.regions, scene.true_areas(found)).all()
    assert width(found) < 0.25 * scene.true_areas(found)[1]


@pytest.mark.filterwarnings("ignore::geoseg.GeosegWarning")
def test_regions_that_cannot_be_told_apart_may_have_any_area():
    found = geoseg.segment(as_field(np.random.default_rng(0).normal(size=(30, 60))), uncertainty=True)
    assert found.regions["area_low_km2"].tolist() == [0, 0]
    assert found.regions["area_high_km2"].to_numpy() == pytest.approx(found.regions["area_km2"].sum())
    assert found.to_dataset()["confidence"].max() == 0.5


def test_fitted_levels_of_a_slope_are_said_to_be_no_edges():
    with pytest.warns(geoseg.GeosegWarning, match="only for the levels as fitted"):
        geoseg.segment(as_field(HILLS), uncertainty=True)


def test_a_field_that_hides_its_error_is_said_to():
    with pytest.warns(geoseg.GeosegWarning, match="likely too narrow"):
        geoseg.segment(as_field(HILLS), thresholds=0, uncertainty=True)


def test_a_stated_error_counts_by_its_size_and_its_length():
    data = xr.Dataset({"value": as_field(HILLS), "error": as_field(np.full(HILLS.shape, 0.1))})
    widths = [
        width(geoseg.segment(data, variable="value", thresholds=0, **options))
        for options in (
            {"error": 0.1},
            {"error": "error"},
            {"error": 0.1, "error_km": 1500},
            {"error": 0.1, "error_km": 1e6},
        )
    ]
    assert widths[0] == pytest.approx(widths[1], rel=1e-3)
    assert widths[2] > 2.5 * widths[0]
    # An error that is the same everywhere only moves the threshold.
    areas = geoseg.segment(as_field(HILLS), thresholds=0)._parts.fields.grid.cell_areas / 1e6
    assert widths[3] == pytest.approx(areas[np.abs(HILLS) < 0.196].sum(), rel=0.4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": -1}, "0 or more"),
        ({"error": as_field(HILLS)}, "never negative"),
        ({"error": as_field(HILLS * np.nan)}, "missing|no values"),
        ({"error": 1, "by": "spread"}, "Leave out --error"),
        ({"error": "absent"}, "absent"),
    ],
)
def test_an_unusable_error_is_refused(options, message):
    with pytest.raises(geoseg.InputError, match=message):
        geoseg.segment(as_field(HILLS), **options)


@pytest.mark.parametrize("on", ["face", "vertex"])
def test_a_mesh_has_intervals_and_confidence(on, tmp_path):
    mesh = geoseg.icosphere(4)
    heights = mesh.vertices[mesh.faces].mean(axis=1)[:, 2] if on == "face" else mesh.vertices[:, 2]
    values = (heights > 0.4) + np.random.default_rng(0).normal(0, 0.3, len(heights))
    found = geoseg.segment_mesh(mesh, values, uncertainty=True)
    assert holds(found.regions, found.regions["area"].sum() * np.array([0.7, 0.3]), "").all()
    assert found.confidence.min() < 0.9 < np.median(found.confidence)
    found.save(tmp_path / "out", plots=False)
    assert 'Name="confidence"' in (tmp_path / "out" / "surface.vtu").read_text("latin-1")


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::geoseg.GeosegWarning")
@pytest.mark.parametrize("options", [{"n_regions": 1}, {"by": "spread"}])
def test_lone_pixels_and_a_lone_region_have_a_confidence(options):
    field = as_field(HILLS).where(np.random.default_rng(0).random(HILLS.shape) < 0.3)
    confidence = geoseg.segment(field, uncertainty=True, **options).to_dataset()["confidence"]
    assert np.array_equal((confidence >= 0) & (confidence <= 1), field.notnull())


def test_a_batch_chooses_its_number_once_and_has_intervals(tmp_path):
    steps = [SMOOTH.field(draw=draw) for draw in range(2)]
    cube = xr.concat(steps, pd.Index(pd.date_range("2001-01", periods=2, freq="MS"), name="time"))
    geoseg.segment_series(cube, "auto", uncertainty=True).save(tmp_path / "out", plots=False)
    fit, table = (
        json.loads((tmp_path / "out" / "run.json").read_text())["fit"],
        pd.read_csv(tmp_path / "out" / "regions.csv"),
    )
    assert (fit["parameters"]["n_regions"], fit["census"]["stands_out"]) == (3, True)
    assert holds(table, np.tile(SMOOTH.true_areas(geoseg.segment(steps[0], 3)), 2)).mean() > 0.8
    assert xr.load_dataset(tmp_path / "out" / "fields.nc")["confidence"].shape == cube.shape


def test_the_command_prints_the_interval(tmp_path, capsys):
    SMOOTH.field().to_netcdf(tmp_path / "in.nc")
    line = ["segment", str(tmp_path / "in.nc"), "-o", str(tmp_path / "out"), "--no-plots"]
    with pytest.raises(SystemExit) as ending:
        main([*line, "--regions", "auto", "--uncertainty", "--error", "0.4", "--error-km", "0"])
    assert not ending.value.code
    lines = capsys.readouterr().out.splitlines()
    assert "area_low_km2" in lines[0]
    assert len(lines) == 4


def test_a_batch_prints_each_interval_beside_its_area(tmp_path, capsys):
    paths = write_months(drifting(2), tmp_path / "in")
    assert command(*paths, "--uncertainty", "--workers", 1, "--no-plots", "-o", tmp_path / "out") == 0
    header, first, _ = (line.split() for line in capsys.readouterr().out.splitlines())
    assert header[:5] == ["time", "region_0_km2", "region_0_low_km2", "region_0_high_km2", "region_1_km2"]
    stored = pd.read_csv(tmp_path / "out" / "regions.csv").loc[:1, "area_km2":"area_high_km2"]
    assert first[1:] == [f"{area:,.0f}" for area in stored.to_numpy().ravel()]

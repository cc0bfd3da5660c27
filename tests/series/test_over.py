"""One map from a whole series."""

import numpy as np
import pytest

import geoseg
from geoseg import InputError
from geoseg.api.results.base import parts_of
from geoseg.api.results.pictures import Maps
from geoseg.view.report.curves import curves_section
from tests.series.made import discs, write_months


def seasons(count):
    """A disc whose year is half a year out of step, with the same mean. A third of the values are hidden."""
    inside = discs([(0, 0, 60)], noise=0).values[0]
    cube = discs(*[[]] * count, noise=0.7)
    curves = np.cos(np.pi * np.arange(count) / 6)[:, None] * [-1, 1]
    cube += curves[:, inside.astype(int)].astype(np.float32)
    hidden = np.random.default_rng(0).random((count, 5, 10)).repeat(6, 1).repeat(6, 2) < 1 / 3
    hidden[:, 0, 0] = hidden[2:, 15, 30] = True
    hidden[:2, 15, 30] = False
    return cube.where(~hidden), inside, curves


@pytest.mark.parametrize(("over", "count", "first"), [("time", 8, "2020-01"), ("season", 15, "Jan")])
def test_places_of_like_history_are_found_through_clouds(over, count, first):
    cube, inside, curves = seasons(count)
    result = geoseg.segment(cube, over=over, smooth_km=0)
    labels = result.labels.values
    assert (labels < 0).sum() == 1 and np.mean((labels == labels[15, 30]) == inside) > 0.98
    means = result.regions.filter(regex="^mean_").iloc[labels[15, 30]]
    assert means.index[0] == f"mean_{first}"
    np.testing.assert_allclose(means, curves[:12, 1], atol=0.3)
    if over == "time":
        np.testing.assert_array_equal(result.to_dataset()["original"], cube)
        np.testing.assert_array_equal(geoseg.segment(cube, over=over, model=result.model).labels, labels)


def test_files_of_a_period_are_averaged_down_and_the_curves_are_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr("geoseg.series.over.bands._MOST_BANDS", 2)
    cube = seasons(5)[0]
    result = geoseg.segment(
        write_months(cube, tmp_path / "in"), over="time", time="2020-02/", variable="v", smooth_km=0
    )
    np.testing.assert_allclose(
        result.to_dataset()["original"].sel(band="2020-04"), cube[3:].mean("time"), atol=1e-6
    )
    assert "Each region&#x27;s history" in curves_section(Maps(parts_of(result)).content())


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda cube: cube[:1], {}, "two dates or more"),
        (lambda cube: cube.drop_vars("time"), {}, "no seasons"),
        (lambda cube: cube * np.nan, {}, "nothing but missing"),
        (lambda cube: cube, {"thresholds": 0}, "Leave out --thresholds"),
    ],
)
def test_what_has_no_seasons_is_refused(change, options, words):
    with pytest.raises(InputError, match=words):
        geoseg.segment(change(seasons(3)[0]), over="season", **options)

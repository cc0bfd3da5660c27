import dataclasses
import os
import shutil
import weakref

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

from geoseg.view.colours import region_colours
from geoseg.view.report.sections import write_mesh_report, write_report
from geoseg.view.report.series import write_series_report
from geoseg.view.scale import Scale, as_bytes
from tests.view.browser import Browser
from tests.view.made import content_of, lonlat_field, projected_field, series_of


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program or os.name != "posix":
        pytest.skip("needs Chromium on the PATH of a POSIX system")
    browser = Browser(program, tmp_path_factory.mktemp("profile"))
    browser.resize(800, 700)
    yield browser
    browser.close()


@pytest.fixture
def page(tmp_path):
    return tmp_path / "report.html"


def tip_of(content, region):
    patch = next(content.patches.query("region == @region").itertuples())
    mean = f"{patch.mean:.5g}".replace("-", "−")
    return f"Patch {patch.patch}, region {region}\narea {patch.area_km2:,.0f} km²\nmean {mean} m\n"


def test_the_globe_is_pointed_at_switched_turned_and_zoomed(browser, page):
    field = lonlat_field()
    content = content_of(field.where((field.lon < 40) | (field.lon > 80)), 2)
    content.fields["restored"] = content.fields["restored"] * 0 - 99
    write_report(content, page)
    browser.open(page)
    assert "coarser" not in browser.text("main")
    original = browser.centre_colour()
    browser.click("[data-layer=restored]")
    assert browser.centre_colour() == Scale.of(field.values).palette()[0].tolist() != original
    browser.click("[data-layer=regions]")
    assert browser.centre_colour() == as_bytes(region_colours(2))[1].tolist()

    assert browser.point().startswith(tip_of(content, 1) + "20.0°N, 0.0°")
    assert browser.point(170).startswith("Missing")
    browser.mouse("mousePressed", button="left")
    browser.mouse("mouseMoved", 0, -200, button="left")
    browser.mouse("mouseReleased", 0, -200, button="left")
    assert browser.point().startswith(tip_of(content, 0))
    browser.click("#home")
    browser.mouse("mouseWheel", deltaX=0, deltaY=-600)
    assert browser.point(170).startswith(tip_of(content, 1))

    assert browser.complaints() == []
    assert [each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")] == [page.as_uri()]


def stripes(field):
    """One row in three is high."""
    return field.copy(data=np.broadcast_to(np.arange(len(field))[:, None] % 3 == 1, field.shape) + 0.0)


STEPS = np.arange(-10, 11)


@pytest.mark.parametrize(
    "field",
    [
        lambda: lonlat_field(180 + STEPS / 100, -40 + STEPS / 100),
        lambda: projected_field(32618, 5e5 + 300 * STEPS, 3e6 + 300 * STEPS),
        lambda: projected_field(3412, 25e3 * STEPS, 25e3 * STEPS),
    ],
    ids=["antimeridian", "UTM", "south pole"],
)
def test_single_cells_of_regional_data_can_be_told_apart(browser, page, field):
    content = content_of(stripes(field()) + np.linspace(0, 0.01, 21)[:, None], 3)
    write_report(content, page)
    browser.open(page)
    patches = content.fields["patch"].values[:, 10]
    seen = [browser.point(0, down).split(",")[0] for down in (18, 0, -18)]
    assert seen == [f"Patch {patch}" for patch in patches[9:12]]


def test_text_from_a_file_stays_text(browser, page):
    words = "</script><b id=bold>\"$x'</b><!--"
    content = content_of(lonlat_field(), name=words, units=words)
    content.run["input"] |= {"reading": [words], "path": "\udcff" + words}
    content.run["parameters"][words] = words
    content.run["warnings"] = [words]
    content.regions[words] = words
    write_report(content, page)
    browser.open(page)
    assert browser.run("document.querySelector('#bold')") is None
    for selector in ("h1", "#quantity", ".warning", "table"):
        assert words in browser.text(selector)
    assert words in browser.point()
    assert browser.complaints() == []


def test_a_batch_slides_through_its_steps_on_one_colour_scale(browser, page):
    steps = [content_of(lonlat_field() + 10 + 20 * i, 2) for i in range(3)]
    write_series_report(page, **series_of(steps.__getitem__, ["2014-01", "2014-02", "2014-03"]))
    browser.open(page)
    dark = browser.centre_colour()
    browser.run("slider.value = 1; slider.oninput()")
    assert browser.point().startswith(tip_of(steps[1], 1))
    assert browser.text("#label") == "2014-02"
    assert browser.text(".step:not([hidden])").startswith("2014-02")
    assert browser.run("document.querySelectorAll('#areas .line[d*=L]').length") == 2
    browser.mouse("mouseMoved", 330)
    assert browser.centre_colour()[1] > dark[1] + 80

    browser.run("document.querySelector('tr[data-lon]').onclick()")
    assert browser.point().endswith("40.0°S, 170.0°E")
    assert browser.text("#label") == "2014-03"
    assert browser.complaints() == []


def test_intervals_are_ribbons_and_a_track_has_its_path(browser, page):
    arguments = series_of(lambda _: content_of(lonlat_field(), 2), ["2014-01", "2014-02"])
    areas = arguments["regions"]["area_km2"]
    arguments["regions"] = arguments["regions"].assign(area_low_km2=0.9 * areas, area_high_km2=1.1 * areas)
    write_series_report(page, **arguments, paths={7: shapely.LineString([(170, -40), (175, -30)])})
    browser.open(page)
    heights = browser.run("[...document.querySelectorAll('.ribbon')].map((each) => each.getBBox().height)")
    assert len(heights) == 2 and min(heights) > 5
    assert browser.run("document.querySelector('tr[data-path]').dataset.path") == "170,-40,175,-30,nan,nan"


def test_a_mesh_report_holds_its_pictures(browser, page, tmp_path):
    Image.new("RGB", (30, 20)).save(tmp_path / "side.png")
    table = pd.DataFrame({"region": [0, 1], "area": [0.25, 1.5e-7]})
    write_mesh_report(content_of(lonlat_field()).run, table, table, [tmp_path / "side.png"], page)
    (tmp_path / "side.png").unlink()
    browser.open(page)
    assert browser.run("document.querySelector('img').naturalWidth") == 30
    assert all(words in browser.text("main") for words in ("1.5e−07", "split: 2", "Read as is.", "312.3"))


def test_colour_noise_with_countless_patches_stays_under_10_megabytes(page):
    random = np.random.default_rng(0)
    field = lonlat_field(np.arange(1440) / 4, np.arange(720) / 4 - 89.875)
    small = content_of(lonlat_field())
    noise = field.expand_dims(band=3).copy(data=random.uniform(0, 255, (3, 720, 1440)))
    patch = field.copy(data=random.integers(0, 100_000, field.shape))
    fields = patch.to_dataset(name="patch").assign(
        region=patch % 3, original=noise.assign_attrs(geoseg_bands="rgb"), restored=noise
    )
    patches = pd.DataFrame(random.random((100_000, 2)), columns=["area_km2", "mean"])
    patches = patches.assign(patch=patches.index, region=patches.index % 3)
    write_report(dataclasses.replace(small, fields=fields, patches=patches), page)
    assert 5e6 < page.stat().st_size < 10e6
    assert "coarser than the data" in page.read_text("utf-8")
    assert "The largest 200 of 100,000" in page.read_text("utf-8")


def test_a_long_batch_is_thinned_and_holds_one_step_at_a_time(page, monkeypatch):
    monkeypatch.setattr("geoseg.view.report.series._MOST_FRAMES", 4)
    content, loaded, alive = content_of(lonlat_field()), [], weakref.WeakSet()

    def load_step(step):
        assert not alive
        loaded.append(step)
        alive.add(copy := dataclasses.replace(content))
        return copy

    arguments = series_of(lambda _: content, [f"day {day}" for day in range(100)])
    write_series_report(page, **arguments | {"load_step": load_step})
    assert loaded == [0, 33, 66, 99]
    assert "4 of the 100 steps" in page.read_text("utf-8")


def test_a_batch_with_no_finished_step_still_gets_its_page(page):
    empty = dict.fromkeys(("regions", "tracks", "events"), pd.DataFrame())
    write_series_report(page, labels=[], load_step=None, run={"warnings": ["All failed."]}, **empty)
    assert "All failed." in page.read_text("utf-8")

import dataclasses
import html

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from geoseg.io.writers.zones import saved_zones, write_zones
from geoseg.view.content import ZoneContent
from geoseg.view.maps.figures import draw_map
from geoseg.view.maps.lines import outlines_of
from geoseg.view.report.zones import zones_section
from tests.view.made import content_of, lonlat_field

NAMES = ["NA", "007", '<b>"a", b</b>', "=1+$x_$"]
SHAPES = shapely.box([-150, -60, 30, 120], -20, [-100, -10, 80, 170], 20)
TABLE = pd.DataFrame({"zone": np.repeat(NAMES, 2), "region": [0, 1] * 4, "area_km2": [1.0, 3] * 4})
ZONES = ZoneContent(TABLE, SHAPES)


def test_names_stay_text_in_the_files_and_in_the_report(tmp_path):
    write_zones(tmp_path, TABLE, SHAPES)
    written = pd.read_csv(tmp_path / "zones.csv", dtype=str, keep_default_na=False)["zone"]
    assert list(written[::2]) == [*NAMES[:3], "'" + NAMES[3]]
    card = zones_section(ZoneContent(*saved_zones(tmp_path)), 200)
    assert all(card.count(f"<td>{html.escape(name)}</td>") == 3 for name in NAMES)
    assert card.count("<td>75.0%</td>") == 4


def test_a_map_of_regions_names_its_zones():
    content = dataclasses.replace(content_of(lonlat_field()), zones=ZONES)
    ax = draw_map(content, "regions", ax=Figure((8, 4)).add_subplot())
    assert [text.get_text().replace("\\", "") for text in ax.texts] == NAMES


def test_the_cuts_of_a_polar_zone_are_not_drawn():
    [line] = outlines_of(np.array([shapely.box(-180, 66, 180, 90)]))
    assert set(shapely.get_coordinates(line)[:, 1]) == {66}

import dataclasses

import numpy as np
import shapely
from matplotlib.figure import Figure

from geoseg.view.maps.coastlines import coastlines
from geoseg.view.maps.figures import draw_map
from geoseg.view.maps.footprint import Footprint
from tests.view.made import content_of, lonlat_field


def test_the_world_has_its_capes_and_no_cuts():
    coast = shapely.multilinestrings(coastlines(Footprint.world()))
    capes = shapely.points([(18.5, -34.3), (77.5, 8.1), (-43.9, 59.8), (-57.3, -63.2)])
    assert shapely.distance(coast, capes).max() < 0.7
    cuts = shapely.points([(180, 67.5), (-180, 67.5), (0, -80), (90, -90)])
    assert shapely.distance(coast, cuts).min() > 0.5


def test_a_small_map_gets_small_islands_and_nothing_far_away():
    points = shapely.get_coordinates(coastlines(Footprint(14.4, 35.9, 0.5, np.empty((0, 2)))))
    from_malta = np.hypot(*(points - [14.4, 35.9]).T)
    assert np.count_nonzero(from_malta < 0.2) > 10
    assert from_malta.max() < 2.5


def test_only_the_earth_has_coastlines():
    earth = content_of(lonlat_field())
    mars = dataclasses.replace(earth, on_earth=False)
    on_earth, on_mars = (draw_map(content, ax=Figure((2, 2)).add_subplot()) for content in (earth, mars))
    assert len(on_earth.lines) == len(on_mars.lines) + 1

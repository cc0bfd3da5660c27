import numpy as np
import pytest
import shapely

from geoseg.earth.polygons.faces import enclosed_polygons
from geoseg.earth.polygons.lines import segments_of


def speckle(random):
    """Squares that touch at corners and lie in each other's holes."""
    rows, columns = np.nonzero(random.random((24, 24)) < random.uniform(0.3, 0.8))
    return shapely.boundary(shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1)))


def scribble(random):
    """Crossing lines with loose ends, and circles within circles."""
    circles = shapely.buffer(
        shapely.points(random.uniform(0, 24, (12, 2))), random.uniform(0.2, 9, 12), quad_segs=2
    )
    return shapely.union_all(
        [*shapely.linestrings(random.uniform(0, 24, (3, 3, 2))), *shapely.boundary(circles)]
    )


@pytest.mark.parametrize("draw", [speckle, scribble])
def test_the_faces_are_those_that_geos_finds(draw):
    for seed in range(12):
        lines = shapely.get_parts(shapely.node(draw(np.random.default_rng(seed))))
        segments = segments_of(lines)[0]
        found, half_edges = enclosed_polygons(segments)
        expected = shapely.get_parts(shapely.polygonize(lines))
        assert shapely.is_valid(found).all()
        assert sorted(shapely.to_wkb(shapely.normalize(found))) == sorted(
            shapely.to_wkb(shapely.normalize(expected))
        )
        assert np.array_equal(
            segments.reshape(-1, 2)[half_edges],
            shapely.get_coordinates(shapely.get_point(shapely.get_exterior_ring(found), 0)),
        )

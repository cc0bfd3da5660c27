"""Curves that a user places by hand, for the evolution to start from."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from geoseg._errors import InputError
from geoseg.stats.settings import MOST_REGIONS, check_count, check_size, finite_array


@dataclass(frozen=True, eq=False)
class Cap:
    """A circle to start from. Whatever no shape covers starts in region 0.

    Args:
        centre: (longitude, latitude) in degrees on the globe, or else a point near the surface.
        radius: In km on the globe, or else in the mesh's units.
        region: The region inside it.

    Example:
        >>> import geoseg
        >>> ball = geoseg.icosphere(3)
        >>> cap = geoseg.Cap((0, 0, 1), radius=0.7)
        >>> len(geoseg.segment_mesh(ball, ball.vertices[:, 2] > 0.5, start=cap).contours)
        1
    """

    centre: ArrayLike
    radius: float
    region: int = 1

    def __post_init__(self) -> None:
        if finite_array("A cap's centre", self.centre).shape not in {(2,), (3,)}:
            raise InputError(f"A cap's centre is (longitude, latitude) or (x, y, z), not {self.centre!r}.")
        check_size("A cap's radius", self.radius or 0)
        check_count("a cap's region", self.region, 0, MOST_REGIONS - 1)


@dataclass(frozen=True, eq=False)
class Curve:
    """A closed curve to start from.

    Args:
        points: (longitude, latitude) in degrees on the globe, joined by great circles. On any other mesh they
            lie near the surface, and are joined by the shortest ways along its edges.
        region: The region on its smaller side.

    Example:
        >>> import geoseg
        >>> ball = geoseg.icosphere(3)
        >>> curve = geoseg.Curve([(0.8, 0, 0.6), (-0.4, 0.7, 0.6), (-0.4, -0.7, 0.6)])
        >>> len(geoseg.segment_mesh(ball, ball.vertices[:, 2] > 0.5, start=curve).contours)
        1
    """

    points: ArrayLike
    region: int = 1

    def __post_init__(self) -> None:
        points = finite_array("A curve's points", self.points)
        if points.ndim != 2 or len(points) < 3 or points.shape[1] not in (2, 3):
            raise InputError(
                "A curve needs three or more rows of (longitude, latitude) or (x, y, z), "
                f"but its points have shape {points.shape}."
            )
        check_count("a curve's region", self.region, 0, MOST_REGIONS - 1)

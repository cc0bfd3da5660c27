"""Curves that a user places by hand, for the evolution to start from."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from geoseg._errors import InputError
from geoseg.stats.settings import MOST_REGIONS, check_count, check_size, finite_array


@dataclass(frozen=True, eq=False)
class Cap:
    """A circle round `centre`, with `region` inside. Whatever no shape covers starts in region 0.

    On the globe the centre is (longitude, latitude) in degrees and the radius is in km. On any other mesh the
    centre is a point near the surface, and the radius is in the mesh's units.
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
    """A closed curve through `points`, with `region` on its smaller side.

    On the globe the points are (longitude, latitude) in degrees, joined by great circles. On any other mesh
    they lie near the surface, and are joined by the shortest ways along its edges.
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

"""Examples, and the samples of a raster or a mesh that they label."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.analysis.layers import Layer
from geoseg.analysis.scanlines import holders
from geoseg.api.observations import Observations

_AT_ONCE = 1 << 20


class Claims(NamedTuple):
    """Samples that examples give a class. A sample may be claimed several times."""

    samples: NDArray[np.intp]
    codes: NDArray[np.intp]  # of their classes
    groups: NDArray[np.intp]  # the polygon or point that makes each claim, or -1

    def take(self, chosen: NDArray) -> "Claims":
        return Claims(*(array[chosen] for array in self))

    def settled(self) -> tuple["Claims", int]:
        """One claim for each sample, by a majority; and how many samples have none."""
        pairs = self.samples * (self.codes.max(initial=0) + 1) + self.codes
        _, first, votes = np.unique(pairs, return_index=True, return_counts=True)
        claimed, sample = np.unique(self.samples[first], return_inverse=True)
        won = first[2 * votes > np.bincount(sample, votes)[sample]]
        return self.take(won), len(claimed) - len(won)


@dataclass(frozen=True, eq=False)
class Examples(ABC):
    title: str  # for messages
    warnings: list[str] = field(default_factory=list, kw_only=True)  # of their reading

    def claims(self, observed: Observations) -> Claims:
        parts = [np.broadcast_arrays(*part) for part in self._claims(observed)]
        samples, codes, groups = np.hstack([np.empty((3, 0), np.intp), *parts]).astype(np.intp)
        return Claims(samples, codes, groups).take(samples >= 0)

    @abstractmethod
    def _claims(self, observed: Observations) -> Iterator[tuple[Any, Any, Any]]:
        """Samples, codes and groups. Sample -1 is off the input."""


@dataclass(frozen=True, eq=False)
class ShapeExamples(Examples):
    """A point labels the sample that holds it, and a polygon those whose centres it holds."""

    labels: list[str]  # of the classes, which the codes index
    points: NDArray  # longitude and latitude
    point_codes: NDArray
    polygons: NDArray
    polygon_codes: NDArray

    def _claims(self, observed: Observations) -> Iterator[tuple[Any, Any, Any]]:
        if len(self.points):
            numbers = len(self.polygons) + np.arange(len(self.points))
            yield observed.ground.samples_at(*self.points.T), self.point_codes, numbers
        if not len(self.polygons):
            return
        unused = np.ones(len(self.polygons), bool)
        for samples, lon, lat in _centres(observed):
            for k in np.unique(self.polygon_codes):
                own = np.flatnonzero(self.polygon_codes == k)
                found = holders(self.polygons[own], lon, lat)
                groups = own[found[found >= 0]]
                unused[groups] = False
                yield samples[found >= 0], k, groups
        # A polygon too small to hold a centre counts as a point.
        if len(small := np.flatnonzero(unused & (shapely.area(self.polygons) < self._sample_area(observed)))):
            spots = shapely.get_coordinates(shapely.point_on_surface(self.polygons[small]))
            yield observed.ground.samples_at(*spots.T), self.polygon_codes[small], small

    def _sample_area(self, observed: Observations) -> NDArray[np.float64]:
        """In square degrees, at each polygon."""
        latitudes = shapely.bounds(self.polygons)[:, 1::2].mean(axis=1)
        return observed.ground.pixel_degrees**2 / np.cos(np.radians(latitudes))


@dataclass(frozen=True, eq=False)
class FieldExamples(Examples):
    """A code or NaN for each cell of a raster, or each face or vertex of a mesh."""

    layer: Layer | None  # None if it lies elsewhere

    def _claims(self, observed: Observations) -> Iterator[tuple[Any, Any, Any]]:
        if (layer := self.layer) is None:
            return
        if (codes := observed.own_values(layer)) is not None:
            yield np.flatnonzero(codes >= 0), codes[codes >= 0], -1
        elif observed.body is None:
            raise InputError(
                f"The mesh of {self.title} is not the input's. Label the input's own {_places(observed)}."
            )
        elif layer.ground.pixel_degrees < observed.ground.pixel_degrees:
            for points in layer.ground.points(layer.values >= 0, 1):
                yield observed.ground.samples_at(points.lon, points.lat), layer.values[points.samples], -1
        else:
            for samples, lon, lat in _centres(observed):
                codes = layer.of_samples(layer.ground.samples_at(lon, lat))
                yield samples[codes >= 0], codes[codes >= 0], -1


def _places(observed: Observations) -> str:
    return "faces" if getattr(observed, "on_faces", False) else "vertices"


def _centres(observed: Observations) -> Iterator[tuple[NDArray, NDArray, NDArray]]:
    """Samples with their longitudes and latitudes, in blocks."""
    samples = np.flatnonzero(observed.layout.areas)
    for block in np.array_split(samples, len(samples) // _AT_ONCE + 1):
        yield block, *observed.ground.body.to_lonlat(observed.layout.positions(block))

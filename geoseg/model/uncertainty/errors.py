"""The errors of the samples: as measured on the image, or as its makers state them."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.model.layout import Layout
from geoseg.model.noise.law import Noise
from geoseg.model.uncertainty.blending import Compared

# Errors that are equal within cubes of this many correlation lengths add up over a large area as those do
# whose correlation is exp(−d/L) or exp(−d²/2L²). A cube's mean section is 2/3 of a face, and theirs 2πL².
_CUBE = np.sqrt(3 * np.pi)
_TABLE = 1 << 18
_PRIMES = np.array([73_856_093, 19_349_663, 83_492_791])


class Stated(NamedTuple):
    """What the user says of the samples and their errors. None means: as measured."""

    deviations: NDArray[np.floating] | None = None  # by sample and band, in standard values
    length: float | None = None
    compared: Compared = "values"


class Errors:
    """`classes` say for each sample which of the noise's covariances is its own."""

    def __init__(self, noise: Noise, classes: NDArray[np.integer], stated: Stated) -> None:
        self._noise, self._classes, self._stated = noise, classes, stated
        layout = noise.layout
        self._pattern = _Measured(noise) if stated.length is None else _pattern_of(layout, stated.length)
        self.grain = max(self._pattern.grain, float(np.sqrt(layout.typical_area)))
        """The side of a square that holds one independent error."""

    def draw(self, random: np.random.Generator) -> NDArray[np.float32]:
        unit = self._pattern.draw(random, len(self._noise.pooled))
        if self._stated.deviations is None:
            return self._noise.sized(unit, self._classes)
        return (unit * self._stated.deviations).astype(np.float32)

    def variances(self, samples: NDArray, directions: NDArray, classes: NDArray | None = None) -> NDArray:
        """Of some samples' errors, each projected on a direction, and as if they were in those classes."""
        if self._stated.deviations is not None:
            return np.sum((self._stated.deviations[samples] * directions) ** 2, axis=1)
        covariances = self._noise.covariances[self._classes[samples] if classes is None else classes]
        return np.einsum("ni,nij,nj->n", directions, covariances, directions)


class _Pattern(ABC):
    grain: float

    @abstractmethod
    def draw(self, random: np.random.Generator, bands: int) -> NDArray[np.float32]:
        """Rows of variance 1."""


def _pattern_of(layout: Layout, length: float) -> _Pattern:
    return _Cubes(layout, length) if 2 * np.pi * length**2 > layout.typical_area else _White(layout)


class _Measured(_Pattern):
    def __init__(self, noise: Noise) -> None:
        self._noise, self.grain = noise, noise.grain

    def draw(self, random: np.random.Generator, bands: int) -> NDArray[np.float32]:
        return self._noise.draw(random)


class _White(_Pattern):
    def __init__(self, layout: Layout) -> None:
        self._layout, self.grain = layout, 0.0

    def draw(self, random: np.random.Generator, bands: int) -> NDArray[np.float32]:
        return np.column_stack([self._layout.white_noise(random) for _ in range(bands)])


class _Cubes(_Pattern):
    """One value in each cube of a lattice that is turned and shifted at random. Any length costs the same."""

    def __init__(self, layout: Layout, length: float) -> None:
        positions = np.nan_to_num(layout.positions(np.arange(len(layout.areas))))
        self._places = ((positions - positions[layout.order[0]]) / (_CUBE * length)).astype(np.float32)
        self.grain = float(np.sqrt(2 * np.pi) * length)

    def draw(self, random: np.random.Generator, bands: int) -> NDArray[np.float32]:
        turn = np.linalg.qr(random.normal(size=(3, 3)))[0].astype(np.float32)
        cubes = np.floor(self._places @ turn + random.random(3, np.float32)).astype(np.int64)
        return random.standard_normal((_TABLE, bands), np.float32)[cubes @ _PRIMES % _TABLE]

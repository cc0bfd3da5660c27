"""A raster as an image for filters: in the order of the ground, with a margin that wraps or mirrors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

ALIGNMENT = 16
"""Pixels. An image starts and ends at multiples of this, counted from a place that is fixed on the ground."""
REACH = 64
"""Pixels beyond which the adaptive restoration feels next to nothing: two of its largest blocks."""
BIN = 4
"""The side of the bins in which local statistics are gathered, in pixels."""


@dataclass(frozen=True, eq=False)
class Run:
    """The rows, or the columns, of a sheet."""

    order: NDArray[np.intp]  # the index of each in the raster, or -1 where the ground has a break
    wraps: bool = False
    start: int = 0  # how many pixels the first lies from the fixed place

    @cached_property
    def inner(self) -> slice:
        first = (2 * ALIGNMENT if self.wraps else ALIGNMENT) + self.start % ALIGNMENT
        return slice(first, first + len(self.order))

    @cached_property
    def padded(self) -> NDArray[np.intp]:
        after = (2 * ALIGNMENT if self.wraps else ALIGNMENT) + -self.inner.stop % ALIGNMENT
        return np.pad(self.order, (self.inner.start, after), "wrap" if self.wraps else "symmetric")


@dataclass(frozen=True, eq=False)
class Sheet:
    """Any window, order or convention of one grid gives the same image where they overlap."""

    shape: tuple[int, int]  # of the raster
    rows: Run
    columns: Run
    transposed: bool = False  # whether the sheet's rows are the raster's columns

    @property
    def inner(self) -> tuple[slice, slice]:
        return self.rows.inner, self.columns.inner

    def image(self, by_cell: NDArray, blank: float = 0) -> NDArray:
        rows, columns = self.rows.padded, self.columns.padded
        image = self._plane(by_cell).take(rows, axis=0).take(columns, axis=1)
        image[rows < 0] = image[:, columns < 0] = blank
        return image

    def unmirrored(self, by_cell: NDArray, blank: float) -> NDArray:
        """The image with a margin that is blank, unless it wraps."""
        image = self.image(by_cell, blank)
        for lines, run in ((image, self.rows), (image.T, self.columns)):
            if not run.wraps:
                lines[: run.inner.start] = lines[run.inner.stop :] = blank
        return image

    def by_cell(self, image: NDArray) -> NDArray:
        """The reverse of `image`. A cell that is not on the sheet gets 0."""
        places = []
        for run, size in zip(
            (self.rows, self.columns), self.shape[:: -1 if self.transposed else 1], strict=True
        ):
            place = np.full(size + 1, -1)
            place[run.order] = np.arange(run.inner.start, run.inner.stop)
            places.append(place[:-1])
        plane = image.take(places[0], axis=0).take(places[1], axis=1)
        plane[places[0] < 0] = plane[:, places[1] < 0] = 0
        return (plane.T if self.transposed else plane).ravel()

    def _plane(self, by_cell: NDArray) -> NDArray:
        plane = by_cell.reshape(self.shape)
        return plane.T if self.transposed else plane


def binned(image: NDArray, side: int = BIN) -> NDArray[np.float32]:
    """The mean of each square of pixels."""
    strips = image.reshape(-1, side, image.shape[1]).sum(axis=1, dtype=np.float32)
    return (strips.reshape(-1, side) @ np.full(side, side**-2, np.float32)).reshape(len(strips), -1)


def unbinned(bins: NDArray) -> NDArray:
    return bins.repeat(BIN, axis=1).repeat(BIN, axis=0)


def local_mean(image: NDArray, width: float) -> NDArray[np.float32]:
    """By bin: the mean under a Gaussian with a deviation of `width` pixels."""
    return ndimage.gaussian_filter(binned(image), width / BIN, truncate=3)

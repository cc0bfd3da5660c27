"""`keep_means` for a field in the spool. A patch may span many chunks, so none of them can do it alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from geoseg.chunks.layers import Layers, Reader
from geoseg.chunks.tasks import count_threads, run_each, silent

_PIXELS_AT_ONCE = 1 << 21


@dataclass(frozen=True, eq=False)
class _Sums:
    """Each task sums some rows, by band and patch."""

    layers: Layers
    patches: Reader
    count: int
    scalings: NDArray | None = None  # the first four, once they are known

    def before(self, rows: NDArray) -> NDArray:
        """What the restoration has lost, what it has, the area, and the input's least and greatest value."""
        sums = np.zeros((5, self.layers.bands, self.count))
        sums[3], sums[4] = np.inf, -np.inf
        for band, own, areas, old, new in self._known_pixels(rows):
            for place, weights in enumerate((areas * (old - new), areas * new, areas)):
                sums[place, band] += np.bincount(own, weights, self.count)
            np.minimum.at(sums[3, band], own, old)
            np.maximum.at(sums[4, band], own, old)
        return sums

    def after(self, rows: NDArray) -> NDArray:
        """What the range cuts off once it is scaled, and what is left."""
        assert self.scalings is not None
        sums = np.zeros((2, self.layers.bands, self.count))
        for band, own, areas, old, new in self._known_pixels(rows):
            clipped = _clipped(new, own, *self.scalings[:, band])
            for place, weights in enumerate((areas * (old - clipped), areas * clipped)):
                sums[place, band] += np.bincount(own, weights, self.count)
        return sums

    def _known_pixels(self, rows: NDArray) -> Iterator[tuple[int, NDArray, NDArray, NDArray, NDArray]]:
        layers, columns = self.layers, self.layers.frame.file_columns
        for strip in np.array_split(rows, min(len(rows), 1 + len(rows) * len(columns) // _PIXELS_AT_ONCE)):
            own, restored = self.patches(strip, columns), layers.restored(strip, columns)
            original = np.fmax(layers.original(strip, columns), layers.fillings(strip, columns))
            known = own >= 0
            own, areas = own[known].astype(np.intp), layers.cell_areas(strip, columns)[known]
            for band, (old, new) in enumerate(zip(original, restored, strict=True)):
                yield band, own, areas, old[known].astype(float), new[known]


def scalings_of(layers: Layers, patches: Reader, count: int, log: bool) -> NDArray:
    """What brings each restored patch to its mean in the input, and holds it within its range there."""
    task, rows = _Sums(layers, patches, count + 1), layers.frame.file_rows  # the last is for missing pixels
    strips = np.array_split(rows, np.clip(count_threads(), 1, len(rows)))
    parts = np.array(run_each(_Sums.before, task, strips, "means", silent))
    (lost, found, sizes), least, greatest = parts[:, :3].sum(0), parts[:, 3].min(0), parts[:, 4].max(0)
    factors = 1 + np.divide(lost, found, out=np.zeros(lost.shape), where=(found > 0) & log)
    shifts = np.divide(lost, sizes, out=np.zeros(lost.shape), where=(sizes > 0) & (not log))
    unknown = np.isinf(least)
    least[unknown], greatest[unknown] = np.finfo(np.float32).min, np.finfo(np.float32).max

    # What the range cuts off goes to the other pixels, by the room that each has.
    scalings = np.stack([factors, shifts, least, greatest])
    cut, held = np.sum(
        run_each(_Sums.after, replace(task, scalings=scalings), strips, "means", silent), axis=0
    )
    goals = np.where(cut > 0, greatest, least)
    room = goals * sizes - held
    shares = np.divide(cut, room, out=np.zeros(cut.shape), where=room != 0).clip(0, 1)
    return np.stack([*scalings, goals, shares])


def scaled(restored: NDArray, own: NDArray, scalings: NDArray) -> NDArray:
    """A block of the restored field, whose patches are `own`, changed in place."""
    own = own.astype(np.intp)
    for band, (*first, goals, shares) in enumerate(scalings.swapaxes(0, 1)):
        clipped = _clipped(restored[band], own, *first)
        restored[band] = clipped + shares[own] * (goals[own] - clipped) if shares.any() else clipped
    return restored


def _clipped(values: NDArray, own: NDArray, *scalings: NDArray) -> NDArray:
    factors, shifts, least, greatest = (each[own] for each in scalings)
    return (values * factors + shifts).clip(least, greatest)

"""`keep_means` for a field in the spool. A patch may span many chunks, so none of them can do it alone."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from geoseg.chunks.layers import Layers, Reader

_PIXELS_AT_ONCE = 1 << 22


def scalings_of(layers: Layers, patches: Reader, count: int, log: bool) -> NDArray:
    """What brings each restored patch to its mean in the input, and holds it within its range there."""
    shape = layers.bands, count + 1  # the last is for the missing pixels
    lost, found, sizes, least, greatest = (np.full(shape, each) for each in (0.0, 0.0, 0.0, np.inf, -np.inf))
    for band, own, areas, old, new in _known_pixels(layers, patches):
        lost[band] += np.bincount(own, areas * (old - new), shape[1])
        found[band] += np.bincount(own, areas * new, shape[1])
        sizes[band] += np.bincount(own, areas, shape[1])
        np.minimum.at(least[band], own, old)
        np.maximum.at(greatest[band], own, old)
    factors = 1 + np.divide(lost, found, out=np.zeros(shape), where=(found > 0) & log)
    shifts = np.divide(lost, sizes, out=np.zeros(shape), where=(sizes > 0) & (not log))
    unknown = np.isinf(least)
    least[unknown], greatest[unknown] = np.finfo(np.float32).min, np.finfo(np.float32).max

    # What the range cuts off goes to the other pixels, by the room that each has.
    cut, held = np.zeros((2, *shape))
    for band, own, areas, old, new in _known_pixels(layers, patches):
        clipped = (new * factors[band, own] + shifts[band, own]).clip(least[band, own], greatest[band, own])
        cut[band] += np.bincount(own, areas * (old - clipped), shape[1])
        held[band] += np.bincount(own, areas * clipped, shape[1])
    goals = np.where(cut > 0, greatest, least)
    room = goals * sizes - held
    shares = np.divide(cut, room, out=np.zeros(shape), where=room != 0).clip(0, 1)
    return np.stack([factors, shifts, least, greatest, goals, shares])


def _known_pixels(
    layers: Layers, patches: Reader
) -> Iterator[tuple[int, NDArray, NDArray, NDArray, NDArray]]:
    rows, columns = layers.frame.file_rows, layers.frame.file_columns
    for strip in np.array_split(rows, 1 + len(rows) * len(columns) // _PIXELS_AT_ONCE):
        own, restored = patches(strip, columns), layers.restored(strip, columns)
        original = np.fmax(layers.original(strip, columns), layers.fillings(strip, columns))
        known = own >= 0
        own, areas = own[known], layers.cell_areas(strip, columns)[known]
        for band, (old, new) in enumerate(zip(original, restored, strict=True)):
            yield band, own, areas, old[known].astype(float), new[known]


def scaled(restored: NDArray, own: NDArray, scalings: NDArray) -> NDArray:
    """A block of the restored field, whose patches are `own`, changed in place."""
    for band, (factors, shifts, least, greatest, goals, shares) in enumerate(scalings.swapaxes(0, 1)):
        clipped = (restored[band] * factors[own] + shifts[own]).clip(least[own], greatest[own])
        restored[band] = clipped + shares[own] * (goals[own] - clipped)
    return restored

"""`keep_means` for a field in the spool. A patch may span many chunks, so none of them can do it alone."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from geoseg.chunks.layers import Layers, Reader

_PIXELS_AT_ONCE = 1 << 22


def scalings_of(layers: Layers, patches: Reader, count: int) -> NDArray:
    """What scales each restored patch to its mean in the input, and holds it within its range there."""
    shape = layers.bands, count + 1  # the last is for the missing pixels
    wanted, found, least, greatest = (np.full(shape, each) for each in (0.0, 0.0, np.inf, -np.inf))
    for band, own, areas, old, new in _known_pixels(layers, patches):
        wanted[band] += np.bincount(own, areas * old, shape[1])
        found[band] += np.bincount(own, areas * new, shape[1])
        np.minimum.at(least[band], own, old)
        np.maximum.at(greatest[band], own, old)
    factors = np.divide(wanted, found, out=np.ones(shape), where=found > 0)
    unknown = np.isinf(least)
    least[unknown], greatest[unknown] = 0, np.finfo(layers.dtype).max

    # What the range cuts off goes to the other pixels, by the room that each has.
    held, sizes = np.zeros((2, *shape))
    for band, own, areas, _, new in _known_pixels(layers, patches):
        clipped = (new * factors[band, own]).clip(least[band, own], greatest[band, own])
        held[band] += np.bincount(own, areas * clipped, shape[1])
        sizes[band] += np.bincount(own, areas, shape[1])
    goals = np.where(wanted > held, greatest, least)
    room = goals * sizes - held
    shares = np.divide(wanted - held, room, out=np.zeros(shape), where=room != 0).clip(0, 1)
    return np.stack([factors, least, greatest, goals, shares])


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
    for band, (factors, least, greatest, goals, shares) in enumerate(scalings.swapaxes(0, 1)):
        clipped = (restored[band] * factors[own]).clip(least[own], greatest[own])
        restored[band] = clipped + shares[own] * (goals[own] - clipped)
    return restored

"""Heavy tails: lone samples far from all round them, which would outvote a whole neighbourhood."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.model.image import MEDIAN_OF_SQUARED_NORMAL
from geoseg.model.layout import Layout, in_blocks
from geoseg.model.noise.ring import Ring

_SAMPLE = 20_000
_FEWEST_NEIGHBOURS = 5
# A Gaussian goes this many deviations out once in two million draws.
_FAR = 5.0
# Rarer spikes than this are no law of the noise, and may well be real.
_LEAST_SHARE = 1e-3
_FEWEST_SEEN = 10


class Spikes(NamedTuple):
    limits: tuple[float | None, ...] = ()  # by band, how far one is from its neighbours, if there are any
    share: float = 0.0  # of the samples


def without_spikes(
    layout: Layout, values: NDArray[np.floating], limits: tuple[float | None, ...] | None = None
) -> tuple[NDArray[np.floating], Spikes]:
    """The values with each spike set to the median round it. Limits that are not given come from the data."""
    if limits is None:
        sample = layout.some_observed(values, _SAMPLE)
        limits = tuple(_limit_if_spiky(layout, band, sample) for band in values.T)
    tamed, spiked = values, 0.0
    for column, (band, limit) in enumerate(zip(values.T, limits, strict=True)):
        if limit is None:
            continue
        tamed, observed = tamed.copy(), layout.observed(values)
        for block in in_blocks(observed):
            ring = Ring(layout, band, block)
            spikes = _are_spikes(band[block], ring, limit)
            tamed[block[spikes], column] = ring.median()[spikes]
        spiked = float(np.mean((tamed[observed] != values[observed]).any(axis=1)))
    return tamed, Spikes(limits, spiked)


def _limit_if_spiky(layout: Layout, band: NDArray, sample: NDArray) -> float | None:
    """How far a spike must be from its neighbours: beyond the noise, and beyond any step between regions."""
    ring, own = Ring(layout, band, sample), band[sample]
    medians = ring.median()
    surrounded = ring.counts >= _FEWEST_NEIGHBOURS
    if not surrounded.any():
        return None
    deviation = np.median(np.abs(own - medians)[surrounded]) / np.sqrt(MEDIAN_OF_SQUARED_NORMAL)
    low, high = np.quantile(medians[surrounded], [_LEAST_SHARE, 1 - _LEAST_SHARE])
    limit = float(max(_FAR * deviation, high - low))
    # The samples of a thin line have two neighbours like themselves, and are no sign of heavy tails.
    lone = (own > ring.highest(1) + limit) | (own < ring.lowest(1) - limit)
    seen = np.count_nonzero(lone & _are_spikes(own, ring, limit))
    return limit if limit and seen >= max(_LEAST_SHARE * len(sample), _FEWEST_SEEN) else None


def _are_spikes(own: NDArray, ring: Ring, limit: float) -> NDArray[np.bool_]:
    # The middle half of the neighbours spans about one deviation of the noise in their own region.
    quarter = ring.counts // 4
    local = _FAR * (ring.highest(quarter) - ring.lowest(quarter))
    return (np.abs(own - ring.median()) > np.maximum(limit, local)) & (ring.counts >= _FEWEST_NEIGHBOURS)

"""Cell edges along latitude or longitude, from centres in any order and convention."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoseg._errors import GeosegWarning, InputError

Bounds = tuple[np.ndarray, np.ndarray]

# Files round their coordinates: positions closer than this share of a cell are the same.
_ROUNDING = 0.02
# A step this many times as long as the steps on both sides is a stretch with no cells.
_GAP_RATIO = 3.5


@dataclass(frozen=True, eq=False)
class Axis:
    """Intervals in rising order, and the index in the file of each. All in degrees."""

    edges: np.ndarray
    """Rising. Longitudes start in -180..180 and run on past 180 without a jump."""
    order: np.ndarray
    """For each interval between edges, its index in the file, or -1 for a stretch with no cells."""
    centres: np.ndarray
    """By index in the file, in the same turn as the edges."""
    source: np.ndarray
    """By index in the file: itself, or the earlier index that it repeats."""
    wraps: bool = False

    @cached_property
    def slots(self) -> np.ndarray:
        """The interval of each index in the file."""
        slots = np.empty(len(self.source), dtype=np.intp)
        slots[self.order[self.order >= 0]] = np.flatnonzero(self.order >= 0)
        return slots[self.source]

    @property
    def lower(self) -> np.ndarray:
        """The south or west edge, by index in the file."""
        return self.edges[self.slots]

    @property
    def upper(self) -> np.ndarray:
        """The north or east edge, by index in the file."""
        return self.edges[self.slots + 1]

    @property
    def counted(self) -> np.ndarray:
        """False for an index that repeats another."""
        return self.source == np.arange(len(self.source))

    @cached_property
    def step(self) -> float:
        """The typical width."""
        return float(np.median(self.upper - self.lower))

    @property
    def is_even(self) -> bool:
        """Whether the intervals have one width and no gaps. One at a pole may be cut short."""
        widths = np.diff(self.edges)
        off = (widths - self.step) / self.step
        short = (off < 0) & ((self.edges[:-1] == -90) | (self.edges[1:] == 90))
        return bool(self.order.min() >= 0 and np.all((np.abs(off) < 2 * _ROUNDING) | short))

    def neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """Indices in the file of each interval and of the next, where they touch."""
        order = np.append(self.order, self.order[0]) if self.wraps else self.order
        touch = (order[:-1] >= 0) & (order[1:] >= 0)
        return order[:-1][touch], order[1:][touch]

    def index_at(self, values: np.ndarray) -> np.ndarray:
        """The index in the file that holds each value, or -1."""
        slots = np.searchsorted(self.edges[1:-1], values, side="right")
        return np.where((values >= self.edges[0]) & (values <= self.edges[-1]), self.order[slots], -1)


def latitude_axis(centres: np.ndarray, bounds: Bounds | None, lone_step: float | None) -> Axis:
    """Rows. `lone_step` is the height to assume if there is only one."""
    if np.abs(centres).max() > 90.001:
        raise InputError(
            f"Latitudes reach {centres[np.abs(centres).argmax()]:g}, beyond the pole. "
            "Check that latitude and longitude are not swapped, and are in degrees."
        )
    centres = np.clip(centres, -90, 90)
    order, source = _distinct(centres, 1e-9)
    rising = centres[order]
    reach = _stated_reach("latitude", centres, bounds, order, source)
    edges, slots = _edges(rising, *(reach or _halfway(rising, lone_step)))
    for end, inner, pole in ((0, 1, -90), (-1, -2, 90)):
        height = abs(edges[end] - edges[inner])
        # The outer row of a Gaussian grid lies 0.77 steps from the pole, and its cells reach it.
        slack = 0.3 if reach is None and np.ptp(np.diff(edges)) > 1e-6 else _ROUNDING
        if abs(edges[end]) > 90 - slack * height and edges[end] * pole > 0:
            edges[end] = pole
    return Axis(edges, np.where(slots < 0, -1, order[slots]), centres, source)


def longitude_axis(centres: np.ndarray, bounds: Bounds | None, lone_step: float | None) -> Axis:
    """Columns. `lone_step` is the width to assume if there is only one."""
    same = max(_ROUNDING * typical_step(centres), 1e-9)
    turned = (centres - centres[0] + same) % 360 - same + centres[0]
    order, source = _distinct(turned, same)
    steps = np.diff(turned[order], append=turned[order[0]] + 360)
    widest = int(steps.argmax())
    beside = max(steps[widest - 1], steps[(widest + 1) % len(steps)])
    wraps = len(order) > 2 and steps[widest] < 1.5 * beside
    if not wraps:
        order = np.roll(order, -widest - 1)
    start = turned[order[0]]
    rising = start + (turned[order] - start) % 360

    if reach := _stated_reach("longitude", centres, bounds, order, source):
        short = 360 - (rising[-1] + reach[1][-1] - rising[0] + reach[0][0])
        wraps = short < _ROUNDING * (reach[0][0] + reach[1][0])
    elif wraps:
        steps = np.diff(rising, prepend=rising[-1] - 360, append=start + 360)
        reach = steps[:-1] / 2, steps[1:] / 2
    edges, slots = _edges(rising, *(reach or _halfway(rising, lone_step)), span=360 if wraps else None)

    # An edge that rounding has moved off the antimeridian would leave a sliver beyond it.
    off = edges % 360 - 180
    edges = np.where(np.abs(off) < 1e-3 * np.diff(edges).min(), np.round(edges - off), edges)
    shift = 360 * np.floor((edges[0] + 180) / 360)
    placed = np.empty(len(centres))
    placed[order] = rising - shift
    return Axis(edges - shift, np.where(slots < 0, -1, order[slots]), placed[source], source, bool(wraps))


def typical_step(centres: np.ndarray) -> float:
    """The median distance between neighbouring values; 0 if there is only one."""
    steps = np.diff(np.unique(centres))
    return float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 0.0


def unrounded(centres: np.ndarray) -> np.ndarray:
    """An even axis as it was meant, where single precision has moved it by a visible part of a cell."""
    centres, index = centres.astype(float), np.arange(len(centres))
    grain = float(np.spacing(np.float32(np.abs(centres).max())))
    if (
        len(centres) < 3
        or grain < _ROUNDING / 4 * typical_step(centres)
        or (centres != np.float32(centres)).any()
    ):
        return centres
    even = np.polynomial.Polynomial.fit(index, centres, 1)(index)
    return (
        even
        if np.abs(even - centres).max() <= grain and not np.allclose(even, centres, 0, grain / 100)
        else centres
    )


def _distinct(values: np.ndarray, same: float) -> tuple[np.ndarray, np.ndarray]:
    """The first index of each distinct value in rising order, and that first index for every value."""
    rising = np.argsort(values, kind="stable")
    fresh = np.diff(values[rising], prepend=-np.inf) > same
    order = np.minimum.reduceat(rising, np.flatnonzero(fresh))
    source = np.empty_like(rising)
    source[rising] = order[np.cumsum(fresh) - 1]
    return order, source


def _stated_reach(
    name: str, centres: np.ndarray, bounds: Bounds | None, order: np.ndarray, source: np.ndarray
) -> Bounds | None:
    """How far each cell reaches below and above its centre, by the file's bounds if they make sense."""
    if bounds is None:
        return None
    low, high = np.sort((np.stack(bounds) - centres + 180) % 360 - 180, axis=0)
    # Columns at 0 and 360 may each state half of their cell.
    np.minimum.at(low, source, low.copy())
    np.maximum.at(high, source, high.copy())
    low, high = low[order], high[order]
    slack = _ROUNDING * (high - low)
    overlap = high[:-1] - low[1:] - np.diff(centres[order]) % 360
    if np.all((high > low) & (low <= slack) & (high >= -slack)) and np.all(overlap <= 5 * slack[1:]):
        return -low, high
    warnings.warn(
        f"The {name} bounds overlap or do not hold their centres. Edges are put halfway between centres.",
        GeosegWarning,
        stacklevel=2,
    )
    return None


def _halfway(rising: np.ndarray, lone_step: float | None) -> Bounds:
    """How far each cell reaches below and above its centre, if neighbours meet halfway."""
    if len(rising) == 1:
        if not lone_step:
            raise InputError(
                "The grid is a single cell of unknown size. Give a raster with rows and columns."
            )
        return np.array([lone_step / 2]), np.array([lone_step / 2])
    steps = np.pad(np.diff(rising), 1, mode="edge")
    before, after = np.roll(steps, 1), np.roll(steps, -1)
    gap = steps > _GAP_RATIO * np.maximum(before, after)
    return np.where(gap, after, steps)[:-1] / 2, np.where(gap, before, steps)[1:] / 2


def _edges(
    rising: np.ndarray, below: np.ndarray, above: np.ndarray, span: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Shared edges, and for each interval its place in `rising`, or -1 for a gap."""
    lower, upper = rising - below, rising + above
    gaps = np.flatnonzero(lower[1:] - upper[:-1] > 0.25 * (upper - lower)[1:])
    edges = np.concatenate([lower[:1], (upper[:-1] + lower[1:]) / 2, upper[-1:]])
    edges[gaps + 1] = lower[gaps + 1]
    edges = np.insert(edges, gaps + 1, upper[gaps])
    if span:
        edges[-1] = edges[0] + span
    # Single precision makes an even grid look uneven.
    even = np.linspace(edges[0], edges[-1], len(edges))
    noise = min(3e-7 * np.abs(edges).max(), _ROUNDING * (even[1] - even[0]))
    if np.abs(edges - even).max() <= noise:
        ends = edges[[0, -1]]
        tidy = np.round(ends, 3)
        first, last = tidy if np.abs(tidy - ends).max() <= noise else ends
        edges = np.linspace(first, last, len(edges))
    return edges, np.insert(np.arange(len(rising)), gaps + 1, -1)

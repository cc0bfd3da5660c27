"""Matching patches that have moved: each track looks for its own size, where its last moves lead."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from geoseg.analysis.tracks.overlaps import Overlaps
from geoseg.earth.distances import angles_between

# A link's worth halves when a patch misses the place that was foreseen by this share of the farthest move.
_USUAL_MISS = 0.25
# A track that was seen in the last step goes before one that was not.
_WORTH_AFTER_A_SKIP = 0.7


class Motion:
    """The patches of all steps on the unit sphere, and the velocities that their links have shown so far."""

    def __init__(
        self, points: NDArray, areas: NDArray, regions: NDArray, times: NDArray, max_move: float
    ) -> None:
        """`times` are in steps, and `max_move` in radians a step."""
        self._points, self._areas, self._regions, self._times = points, areas, regions, times
        self._max_move = max_move
        self._spins = np.full(points.shape, np.nan)  # rotation vectors, since they know no pole

    def match(self, waiting: NDArray, arrived: NDArray, overlaps: Overlaps) -> tuple[NDArray, NDArray]:
        """The links of greatest total worth from the ends of tracks to the patches of the next step."""
        old, new = self._within_reach(waiting, arrived)
        worth = np.concatenate([self._worth(old, new), overlaps.iou])
        old, new = np.concatenate([old, overlaps.old]), np.concatenate([new, overlaps.new])
        worth *= _WORTH_AFTER_A_SKIP ** (self._times[waiting].max() - self._times[old])
        old, new = _best_links(old, new, worth)
        self._learn(old, new)
        return old, new

    def _within_reach(self, waiting: NDArray, arrived: NDArray) -> tuple[NDArray, NDArray]:
        reach = self._max_move * (self._times[arrived[0]] - self._times[waiting])
        chords = np.where(reach < np.pi, 2 * np.sin(reach / 2), np.inf)
        near = KDTree(self._points[arrived]).query_ball_point(self._points[waiting], chords)
        old, new = waiting.repeat(list(map(len, near))), arrived[np.concatenate([[], *near]).astype(int)]
        alike = self._regions[old] == self._regions[new]
        return old[alike], new[alike]

    def _worth(self, old: NDArray, new: NDArray) -> NDArray[np.float64]:
        elapsed, spins = self._times[new] - self._times[old], self._spins[old]
        foreseen = _turned(self._points[old], np.nan_to_num(spins) * elapsed[:, None])
        miss = angles_between(foreseen, self._points[new]) / (self._max_move * elapsed)
        # With no velocity yet, any move in reach is likely, and two links are worth more than any one.
        nearness = np.where(np.isnan(spins[:, 0]), 1 - miss**2 / 2, 2 / (1 + (miss / _USUAL_MISS) ** 2))
        return nearness * self._likeness(old, new)

    def _likeness(self, old: NDArray, new: NDArray) -> NDArray[np.float64]:
        """The smaller width over the larger."""
        smaller, larger = np.sort([self._areas[old], self._areas[new]], axis=0)
        return np.sqrt(smaller / larger)

    def _learn(self, old: NDArray, new: NDArray) -> None:
        """Blend the move into the velocity. A change of size moves a centroid too, so it counts less."""
        start, end = self._points[old], self._points[new]
        rate = 1 / np.sinc(angles_between(start, end) / np.pi) / (self._times[new] - self._times[old])
        seen, known = np.cross(start, end) * rate[:, None], self._spins[old]
        blended = known + (seen - known) * self._likeness(old, new)[:, None] ** 2 * 2 / 3
        self._spins[new] = np.where(np.isnan(known), seen, blended)


def _turned(points: NDArray, spins: NDArray) -> NDArray[np.float64]:
    return Rotation.from_rotvec(spins).apply(points) if len(points) else points


def _best_links(old: NDArray, new: NDArray, worth: NDArray) -> tuple[NDArray, NDArray]:
    """Of candidate links, those of greatest total worth that use no patch twice."""
    if not len(worth):
        return old, new
    (olds, rows), (news, columns) = (np.unique(each, return_inverse=True) for each in (old, new))
    order = np.argsort(-worth, kind="stable")
    best = order[np.unique((rows * len(news) + columns)[order], return_index=True)[1]]
    # Each track has a column of its own for ending. The solver takes 0 for no edge, so all get 1 more.
    ends = np.arange(len(olds))
    places = np.append(rows[best], ends), np.append(columns[best], len(news) + ends)
    graph = csr_array(
        (np.append(worth[best], np.zeros(len(olds))) + 1, tuple(each.astype(np.int32) for each in places))
    )
    rows, columns = min_weight_full_bipartite_matching(graph, maximize=True)
    linked = columns < len(news)
    return olds[rows[linked]], news[columns[linked]]

"""Small patches join their neighbours."""

import heapq

import numpy as np
from numpy.typing import NDArray


def join_small(
    regions: NDArray, areas: NDArray, sides: NDArray, lengths: NDArray, least_area: float
) -> NDArray[np.intp]:
    """For each patch, the one that it ends up in, which keeps its region.

    Borders are given by the patches on their two `sides` (n, 2) and by their `lengths`. From the smallest up,
    a patch joins the neighbour with which it shares most border, and so unites its neighbours of that region.
    A patch with no neighbour stays.
    """
    borders: list[dict[int, float]] = [{} for _ in areas]
    for (one, other), length in zip(sides.tolist(), lengths.tolist(), strict=True):
        borders[one][other] = borders[other][one] = borders[one].get(other, 0.0) + length
    region, area, homes = regions.tolist(), areas.tolist(), np.arange(len(areas))
    waiting = sorted((size, patch) for patch, size in enumerate(area) if size < least_area)
    while waiting:
        size, patch = heapq.heappop(waiting)
        around = borders[patch]
        if size != area[patch] or not around:
            continue
        joined = region[max(around, key=around.__getitem__)]
        hosts = [other for other in around if region[other] == joined]
        home = max(hosts, key=lambda host: len(borders[host]))
        for guest in (patch, *(host for host in hosts if host != home)):
            _hand_over(borders, guest, home)
            area[home] += area[guest]
            homes[guest] = home
        if area[home] < least_area:
            heapq.heappush(waiting, (area[home], home))
    while np.any(homes != homes[homes]):
        homes = homes[homes]
    return homes


def _hand_over(borders: list[dict[int, float]], guest: int, home: int) -> None:
    for other, length in borders[guest].items():
        del borders[other][guest]
        if other != home:
            borders[home][other] = borders[other][home] = borders[home].get(other, 0.0) + length
    borders[guest] = {}

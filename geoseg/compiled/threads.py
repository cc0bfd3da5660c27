"""Work side by side, for kernels and libraries that release the GIL."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any

_MOST_THREADS = 4
# The fewest items that repay a thread: nodes of the curves, and vertices that need a few operations each.
HEAVY, LIGHT = 4000, 200_000


def thread_count() -> int:
    """Off the main thread, as in a dask task, the other cores are already at work."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def side_by_side(first: Callable[[], Any], *others: Callable[[], Any]) -> list[Any]:
    """The results in order. The first call stays on this thread."""
    if thread_count() == 1 or not others:
        return [call() for call in (first, *others)]
    with ThreadPoolExecutor(len(others)) as pool:
        futures = [pool.submit(call) for call in others]
        return [first(), *(future.result() for future in futures)]


def in_parts(count: int, call: Callable[[slice], Any], least: int = HEAVY) -> list[Any]:
    """The results for some slices that make up `count` items. Where they are cut must change nothing."""
    parts = min(count // least, thread_count()) or 1
    cuts = (count * part // parts for part in range(parts + 1))
    return side_by_side(*(partial(call, slice(*ends)) for ends in pairwise(cuts)))

"""Running tasks on the active dask client, or else on dask's default scheduler."""

import ctypes
import sys
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from typing import Any

import dask
from dask.callbacks import Callback
from dask.delayed import Delayed, delayed
from dask.system import CPU_COUNT

from geoseg.chunks.venue import MOST_LOCAL_WORKERS

Progress = Callable[[str, int, int], object]
"""Hears the stage, how many of its tasks are done, and how many it has."""


def silent(_stage: str, _done: int, _total: int) -> None:
    pass


def run_tasks(
    tasks: Sequence[Delayed],
    stage: str,
    progress: Progress,
    on_error: Callable[[BaseException], Any] | None = None,
    most_threads: int | None = None,
) -> list[Any]:
    """The results in order. `on_error` stands in for a task that a cluster gave up.

    Without it, the first error ends the run. `most_threads` holds only where there is no client.
    """
    progress(stage, 0, len(tasks))
    client = _active_client()
    if client is None:
        return _run_here(tasks, partial(progress, stage), most_threads)
    from distributed import as_completed, wait

    futures = client.compute(list(tasks))
    for done, future in enumerate(as_completed(futures, loop=client.loop), 1):
        if not on_error and future.status == "error" and not is_death(future.exception()):
            client.cancel([other for other in futures if other is not future])
            future.result()
        progress(stage, done, len(tasks))
    # A death is held against every task that its worker had, so each gets one more try alone.
    for future in futures:
        if future.status == "error" and is_death(future.exception()):
            future.retry()
            wait(future)
    return [
        on_error(future.exception()) if on_error and future.status == "error" else future.result()
        for future in futures
    ]


def run_each(
    function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any], stage: str, progress: Progress
) -> list[Any]:
    """`function(shared, item)` for each item. A worker is sent `shared` once. dask looks into neither."""
    held = delayed(_Opaque(shared), name=f"shared-{uuid.uuid4().hex}", traverse=False)
    tasks = [
        delayed(_call)(_Opaque(function), held, _Opaque(item), dask_key_name=f"{stage}-{uuid.uuid4().hex}")
        for item in items
    ]
    try:
        return run_tasks(tasks, stage, progress, most_threads=MOST_LOCAL_WORKERS)
    except Exception as error:
        if is_death(error):
            raise ChildProcessError(
                "A chunk keeps killing its worker, most likely for lack of memory. "
                "Give a smaller --chunk-size, or fewer --workers."
            ) from error
        raise


def trim_heap() -> None:
    """Give back what earlier tasks have freed. glibc keeps it, and serves large arrays from elsewhere."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def count_threads() -> int:
    """Of the active client's workers, and 0 if there is no client."""
    client = _active_client()
    return max(1, sum(client.nthreads().values())) if client else 0


class _Opaque:
    def __init__(self, value: Any) -> None:
        self.value = value


def _call(function: _Opaque, shared: _Opaque, item: _Opaque) -> Any:
    return function.value(shared.value, item.value)


def is_death(error: BaseException) -> bool:
    """Whether a cluster gave a task up because its workers died."""
    return "distributed" in sys.modules and isinstance(error, sys.modules["distributed"].KilledWorker)


def _run_here(
    tasks: Sequence[Delayed], progress: Callable[[int, int], object], most: int | None
) -> list[Any]:
    keys, done = {task.key for task in tasks}, count(1)
    limit: dict[str, Any] = (
        {"num_workers": dask.config.get("num_workers", min(most, CPU_COUNT))} if most else {}
    )
    with Callback(posttask=lambda key, *_: key in keys and progress(next(done), len(keys))):
        return list(dask.compute(*tasks, **limit))


def _active_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if isinstance(owner, sys.modules["distributed"].Client) else None

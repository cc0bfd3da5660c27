"""Running tasks on the active dask client, or else on dask's default scheduler."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import dask
from dask.delayed import Delayed

Progress = Callable[[str, int, int], object]
"""Hears the stage, how many of its tasks are done, and how many it has."""


def silent(_stage: str, _done: int, _total: int) -> None:
    pass


def run_tasks(
    tasks: Sequence[Delayed],
    stage: str,
    progress: Progress,
    on_error: Callable[[BaseException], Any] | None = None,
) -> list[Any]:
    """The results in order. `on_error` stands in for a task that a cluster gave up."""
    progress(stage, 0, len(tasks))
    client = _active_client()
    if client is None:
        return list(dask.compute(*tasks))
    from distributed import as_completed, wait

    futures = client.compute(list(tasks))
    for done, _ in enumerate(as_completed(futures, loop=client.loop), 1):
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


def is_death(error: BaseException) -> bool:
    """Whether a cluster gave a task up because its workers died."""
    return "distributed" in sys.modules and isinstance(error, sys.modules["distributed"].KilledWorker)


def _active_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if isinstance(owner, sys.modules["distributed"].Client) else None

"""The dask cluster of the command: the user's own, or a local one that only this machine can reach."""

import importlib.util
import logging
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dask
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from geoseg._errors import InputError

_LOOPBACK = "127.0.0.1"
_BYTES_FOR_A_WORKER = 2 * 2**30
_CONNECT_SECONDS = 10
_LOCAL_SETTINGS = {
    # Profiling and trimming the heap after each free cost time, and tell a user nothing.
    "distributed.worker.profile.enabled": False,
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # A laptop that sleeps must not wake to find its workers declared dead.
    "distributed.scheduler.worker-ttl": None,
}


@contextmanager
def connected(scheduler: str | None, workers: int | None, steps: int, start_method: str) -> Iterator[Client]:
    """The active client. By default there is a worker for each core, as far as memory and steps go."""
    with ExitStack() as stack:
        if scheduler is None:
            room = psutil.virtual_memory().available // _BYTES_FOR_A_WORKER
            method = {"distributed.worker.multiprocessing-method": start_method}
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS | method))
            address = stack.enter_context(
                LocalCluster(
                    n_workers=workers or max(1, min(CPU_COUNT, room, steps)),
                    threads_per_worker=1,
                    processes=True,
                    host=_LOOPBACK,
                    dashboard_address=f"{_LOOPBACK}:0",
                    scheduler_kwargs={"dashboard": _has_dashboard()},
                    # Results go to disk, so a worker that paused to spill them would wait for ever.
                    memory_limit=0,
                    local_directory=stack.enter_context(
                        tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                    ),
                    preload=["geoseg.series.run.local_worker"],
                    silence_logs=logging.CRITICAL,
                )
            )
            yield stack.enter_context(Client(address))
            return
        try:
            client = Client(scheduler, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a dask scheduler at {scheduler!r}. "
                "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from error
        yield stack.enter_context(client)


def dashboard_of(client: Client) -> str | None:
    """The dashboard's address. dask serves none without bokeh."""
    return client.dashboard_link if client.cluster is None or _has_dashboard() else None


def _has_dashboard() -> bool:
    return importlib.util.find_spec("bokeh") is not None

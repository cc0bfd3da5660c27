"""The dask cluster of the command: the user's own, or a local one that only this command can reach."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Scheduler

from geoseg._errors import InputError
from geoseg._memory import available_memory
from geoseg.compiled.store import usable_folder

_LOOPBACK = "127.0.0.1"
_BYTES_FOR_A_WORKER = 2 * 2**30
_CONNECT_SECONDS = 10
_LOCAL_SETTINGS: dict[str, Any] = {
    # Profiling and trimming the heap after each free cost time, and tell a user nothing.
    "distributed.worker.profile.enabled": False,
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # Tasks take seconds, so clocks that tick many times a second only cost time: 3% of a core a process.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.work-stealing-interval": "1s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.memory.monitor-interval": "10s",
    # A laptop that sleeps must not wake to find its workers declared dead.
    "distributed.scheduler.worker-ttl": None,
    # dask's web pages ask for no credentials.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def connected(scheduler: str | None, workers: int | None, steps: int, start_method: str) -> Iterator[Client]:
    """The active client. By default there is a worker for each core, as far as memory and steps go."""
    with ExitStack() as stack:
        if scheduler is None:
            usable_folder()  # says why a cache is refused, which the workers' silence would hide
            room = int(available_memory() // _BYTES_FOR_A_WORKER)
            method = {"distributed.worker.multiprocessing-method": start_method}
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS | method))
            cluster = stack.enter_context(
                LocalCluster(
                    n_workers=workers or max(1, min(CPU_COUNT, room, steps)),
                    threads_per_worker=1,
                    processes=True,
                    host=_LOOPBACK,
                    dashboard_address=f"{_LOOPBACK}:0",
                    scheduler_kwargs={"dashboard": False},
                    # Any user of the machine can reach loopback. Only this run has these credentials.
                    security=True,
                    # Results go to disk, so a worker that paused to spill them would wait for ever.
                    memory_limit=0,
                    local_directory=stack.enter_context(
                        tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                    ),
                    preload=["geoseg.series.run.local_worker"],
                    silence_logs=logging.CRITICAL,
                )
            )
            client = stack.enter_context(Client(cluster))
            client.run_on_scheduler(_stop_serving_pages)
            yield client
            return
        try:
            client = Client(scheduler, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            if scheduler.lower().startswith(("tls:", "wss:")):
                raise InputError(
                    f"Cannot reach the dask scheduler at {scheduler!r}, which needs certificates. Give dask "
                    "the settings ca-file, client.cert and client.key under distributed.comm.tls."
                ) from error
            raise InputError(
                f"Cannot reach a dask scheduler at {scheduler!r}. "
                "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from error
        yield stack.enter_context(client)


def dashboard_of(client: Client) -> str | None:
    """The dashboard's address. The local cluster has none."""
    return client.dashboard_link if client.cluster is None else None


def _stop_serving_pages(dask_scheduler: Scheduler) -> None:
    """dask has no switch for its web server, which listens even with no page to serve."""
    dask_scheduler.http_server.stop()

"""How the workers of the local cluster start. Nothing heavy may be imported at the top of this file."""

import gc
import importlib
import os
import signal
import sys
import threading
from typing import Any

_NEEDED = ["geoseg.series.series", "distributed"]
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def start_importing() -> str:
    """Have the workers' libraries imported while the command imports its own. Returns how to start workers.

    A fork server imports them once for all workers. Forking after these imports is safe only on Linux.
    """
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        return "spawn"
    from multiprocessing import forkserver

    # The server inherits both: one thread a worker, and no traceback on Ctrl-C.
    added = [name for name in _THREAD_COUNTS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        forkserver.set_forkserver_preload(_NEEDED)
        forkserver.ensure_running()
    except OSError:  # its socket cannot be made, as in a temporary folder with a long name
        return "spawn"
    finally:
        signal.signal(signal.SIGINT, handler)
        for name in added:
            del os.environ[name]
    return "forkserver"


def dask_setup(worker: Any) -> None:
    worker.http_server.stop()  # it asks for no credentials
    # Ctrl-C reaches every process of the command, which then closes its workers without their tracebacks.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Spawned workers import now and at once, not one after another as each gets its first task.
    importlib.import_module(_NEEDED[0])
    gc.freeze()  # or each full collection walks through all those modules again

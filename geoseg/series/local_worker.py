"""What each worker of the local cluster does as it starts."""

import gc
import importlib
import signal


def dask_setup(_worker: object) -> None:
    # Ctrl-C reaches every process of the command, which then closes its workers without their tracebacks.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # All workers import now and at once, not one after another as each gets its first task.
    importlib.import_module("geoseg.series.series")
    gc.freeze()  # or each full collection walks through all those modules again

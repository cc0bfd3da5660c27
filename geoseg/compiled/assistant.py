"""A second process, which compiles the kernels that a first run needs last while this one starts."""

import atexit
import contextlib
import itertools
import multiprocessing
import os
import subprocess
import sys
import threading
from pathlib import Path

_MODULE = "geoseg._precompile"
_SWITCH = "GEOSEG_COMPILE_ALONE"
# A run that lacks fewer kernels only needs one of the rare ones.
_MISSES_BEFORE_HELP = 3

_misses = itertools.count(1)


def note_miss(folder: Path) -> None:
    """Start the assistant, once, if it has a core to run on and a cache to fill."""
    if next(_misses) != _MISSES_BEFORE_HELP or os.environ.get(_SWITCH) or getattr(sys, "frozen", False):
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # In a worker, the other cores are already busy.
    in_worker = threading.current_thread() is not threading.main_thread() or multiprocessing.parent_process()
    if cores < 2 or in_worker or not os.access(folder, os.W_OK):
        return
    # Without it the only loss is time.
    with contextlib.suppress(OSError):
        assistant = subprocess.Popen(
            [sys.executable, "-P", "-m", _MODULE],
            env=os.environ | {_SWITCH: "1", "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(_dismiss, assistant)


def _dismiss(assistant: subprocess.Popen) -> None:
    assistant.kill()
    assistant.wait()

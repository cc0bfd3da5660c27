"""What a run notes about itself on the way: its timings and its warnings."""

import logging
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from geoseg._errors import GeosegWarning


class Journal:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.warnings: list[str] = []
        self._counted: dict[int, float] = {}  # by thread

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage. Results are made on first use, so stages nest, and each counts only its own time.

        Stages on two threads may overlap.
        """
        logging.getLogger("geoseg").debug(name)
        thread, began = threading.get_ident(), time.perf_counter()
        before = self._counted.setdefault(thread, 0.0)
        yield
        own = time.perf_counter() - began - (self._counted[thread] - before)
        self._counted[thread] += own
        self.seconds[name] = self.seconds.get(name, 0.0) + own

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        warnings.warn(message, GeosegWarning, stacklevel=4)

"""What a run notes about itself on the way: its timings and its warnings."""

import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from geoseg._errors import GeosegWarning


class Journal:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.warnings: list[str] = []

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage. Results are made on first use, so stages nest, and each counts only its own time."""
        logging.getLogger("geoseg").debug(name)
        began, counted = time.perf_counter(), sum(self.seconds.values())
        yield
        inner = sum(self.seconds.values()) - counted
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - began - inner

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        warnings.warn(message, GeosegWarning, stacklevel=4)

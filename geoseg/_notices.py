"""Collecting the warnings of each task, to be shown once in the summary."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from geoseg._errors import GeosegWarning


class _Collector:
    """`warnings.catch_warnings` is not safe under threads, so all running tasks share one."""

    def __init__(self) -> None:
        self._lock, self._stack = threading.Lock(), ExitStack()
        self._heard: dict[int, list[str]] = {}

    @contextmanager
    def __call__(self) -> Iterator[list[str]]:
        """geoseg's warnings in this thread, kept for the summary and not shown on a worker."""
        with self._lock:
            if not self._heard:
                self._listen()
            outer = self._heard.get(thread := threading.get_ident())
            heard = self._heard[thread] = []
        try:
            yield heard
        finally:
            with self._lock:
                del self._heard[thread]
                if outer is not None:
                    self._heard[thread] = outer
                if not self._heard:
                    self._stack.close()

    def _listen(self) -> None:
        self._stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", GeosegWarning)
        show = warnings.showwarning

        def hear(message: Any, category: type[Warning], *place: Any, **named: Any) -> None:
            heard = self._heard.get(threading.get_ident())
            if heard is not None and issubclass(category, GeosegWarning):
                heard.append(str(message))
            else:
                show(message, category, *place, **named)

        warnings.showwarning = hear


collected_warnings = _Collector()

"""Whether numba's private parts are still as this package knows them. If not, kernels are plain `njit`."""

import functools
import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numba

from geoseg._errors import GeosegWarning

# No reference counting, and no wrappers that nothing calls.
KERNEL_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
HELPER_OPTIONS: dict[str, Any] = KERNEL_OPTIONS | {"no_cpython_wrapper": True}
IS_JIT_OFF = bool(getattr(numba.config, "DISABLE_JIT", False))

_troubles: list[Exception] = []


def are_as_known() -> bool:
    _inspect_once()
    return not _troubles


@contextmanager
def watched() -> Iterator[None]:
    """Some changes show only when a part is used. The first gets a warning, and ends the use of all."""
    try:
        yield
    except Exception as trouble:  # a private part may fail in any way
        _troubles.append(trouble)
        if len(_troubles) == 1:
            warnings.warn(
                f"numba {numba.__version__} has changed a private part that geoseg uses ({trouble!r}). "
                "Results are right, but every run compiles afresh and may be slower. "
                "Upgrade geoseg, or install an older numba.",
                GeosegWarning,
                stacklevel=3,
            )


@functools.cache
def _inspect_once() -> None:
    if not IS_JIT_OFF:
        with watched():
            _inspect()


def _inspect() -> None:
    """Try each part without compiling, which would slow the start of every run."""
    from numba.core.caching import NullCache
    from numba.core.compiler import CompileResult, Flags
    from numba.core.serialize import dumps

    options: dict[str, Any] = HELPER_OPTIONS | {"forceinline": True}
    sample: Any = numba.njit(**options)(lambda: None)
    sample.targetdescr.options.parse_as_flags(Flags(), sample.targetoptions)
    if not isinstance(sample._cache, NullCache):
        raise TypeError("a dispatcher has another kind of cache")
    for function, argument_count in (
        (sample.compile, 1),
        (sample.get_call_template, 2),
        (sample._cache.load_overload, 2),
        (sample._cache.save_overload, 2),
        (CompileResult._reduce, 1),
        (dumps, 1),
    ):
        inspect.signature(function).bind(*[None] * argument_count)
    inspect.signature(CompileResult._rebuild).bind_partial(None)

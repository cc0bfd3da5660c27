"""The decorator for compiled loops.

A kernel only fills arrays that its caller allocated. That lets numba drop reference counting, which
otherwise dominates both the compile time and the run time of loops that pass many arrays around.
Kernels take arrays, named tuples of arrays and scalars, and return scalars or tuples of scalars.
"""

import functools
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from geoseg.compiled import insides

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares a kernel the test for a negative one, which also keeps a loop from vectorising.
unsigned: Any = np.uint64
signed: Any = np.int64

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function, **options: Any) -> Function:
    """Compile a loop that Python calls, and keep the machine code on disk."""
    if insides.IS_JIT_OFF or not insides.are_as_known():
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))
    from geoseg.compiled.cache import KernelCache

    compiled: Any = numba.njit(**_OPTIONS, **insides.KERNEL_OPTIONS, **options)(function)
    compiled._cache = KernelCache(function)
    compiled.compile = _collector_paused()(compiled.compile)
    return cast(Function, compiled)


def vector_kernel(function: Function) -> Function:
    """A kernel that meets no NaN and may add in any order, so that it can take several terms at once."""
    return kernel(function, fastmath={"reassoc", "contract", "nnan", "nsz"})


def helper(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call. It needs no Python wrapper, which is slow to build.

    Give it every argument, by position.
    """
    if insides.IS_JIT_OFF or not insides.are_as_known():
        return _plain_helper(function)
    compiled: Any = numba.njit(**_OPTIONS, **insides.HELPER_OPTIONS, **options)(function)
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda types, named: resolve(tuple(map(_widened, types)), named)
    return cast(Function, compiled)


def inline_helper(function: Function) -> Function:
    """A helper that is copied into its caller, because passing its arrays would cost more than its work."""
    return helper(function, forceinline=True)


def _plain_helper(function: Function) -> Function:
    """A helper from numba's public parts alone. It too sees every integer as 64 bits wide."""

    @functools.cache
    def compiled_for(types: tuple) -> Any:
        return numba.njit(types, **_OPTIONS)(function)

    @overload(function)
    def call(*arguments):  # type: ignore[no-untyped-def]  # numba wants both signatures alike
        compiled = compiled_for(tuple(map(_widened, arguments)))
        return lambda *arguments: compiled(*arguments)

    return function


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes millions of objects, and Python's collector would spend a sixth of the time on them."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _widened(kind: Any) -> Any:
    """numba would compile a function anew for each width of integer, and even for each constant."""
    if isinstance(kind, numba.types.Tuple | numba.types.UniTuple):
        return numba.types.BaseTuple.from_types([_widened(item) for item in kind])
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)

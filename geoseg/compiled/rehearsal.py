"""Running kernels as plain Python, to learn which are called and with what types."""

import functools
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import numba
from numba.extending import is_jitted

from geoseg.compiled.prefetch import prefetch

Call = tuple[Any, tuple]
"""A kernel, and the types of its arguments."""


def calls_of(run: Callable[[], object]) -> list[Call]:
    """Each kernel that `run` needs, in order of first use. Nothing is compiled."""
    calls: dict[Call, None] = {}

    def noted(kernel: Any, *arguments: Any) -> Any:
        calls[kernel, tuple(map(numba.typeof, arguments))] = None
        return kernel.py_func(*arguments)

    with ExitStack() as undoing, warnings.catch_warnings(action="ignore"):
        for module, name, compiled in _compiled_functions():
            undoing.callback(setattr, module, name, compiled)
            if compiled is prefetch:
                setattr(module, name, lambda array, index: None)
            elif compiled.targetoptions.get("no_cpython_wrapper"):
                setattr(module, name, compiled.py_func)
            else:
                setattr(module, name, functools.partial(noted, compiled))
        run()
    return list(calls)


def compile_backwards(calls: list[Call]) -> None:
    """From the last to the first, so as to meet a process that needs them in order about halfway."""
    for kernel, types in reversed(calls):
        kernel.compile(types)


def _compiled_functions() -> list[tuple[ModuleType, str, Any]]:
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("geoseg.")]
    return [
        (module, name, value)
        for module in modules
        for name, value in vars(module).items()
        if is_jitted(value) or value is prefetch
    ]

"""Machine code of the kernels, kept on disk between runs.

numba's own cache does not notice a change in a function that a kernel calls, fails without a writable
folder, and trusts what it reads. Import this module only if `insides.are_as_known()`.
"""

import functools
import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.extending import is_jitted

from geoseg.compiled import insides, store
from geoseg.compiled.assistant import note_miss


class KernelCache(caching.NullCache):
    """What a numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = f"{function.__module__}.{function.__name__}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        path = self._path(sig, target_context)
        if path and (payload := store.read(path)):
            with insides.watched():
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        elif path:
            note_miss(path.parent)
        _announce_compiling()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with insides.watched():
            if path := self._path(sig, cres.target_context):
                store.write(path, serialize.dumps(cres._reduce()), versions=f"{self._name}-*")

    def _path(self, signature: Any, context: Any) -> Path | None:
        folder = store.usable_folder() if insides.are_as_known() else None
        if folder is None:
            return None
        sources = [_source_digest(module) for module in sorted(_modules_used(self._module, set()))]
        with insides.watched():
            processor = context.codegen().magic_tuple()
            key = repr((str(signature), processor, numba.__version__, sys.version, sources))
            return folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.code"
        return None


def _modules_used(name: str, found: set[str]) -> set[str]:
    """The module, and those of ours from which it takes compiled functions or named tuples."""
    found.add(name)
    for value in list(vars(sys.modules[name]).values()):
        if is_jitted(value) or (isinstance(value, type) and issubclass(value, tuple)):
            origin = value.__module__
            if origin.startswith("geoseg.") and origin not in found:
                _modules_used(origin, found)
    return found


@functools.cache
def _source_digest(module: str) -> str:
    return hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes()).hexdigest()


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("geoseg").info("Compiling the numerical kernels. Later runs reuse them.")

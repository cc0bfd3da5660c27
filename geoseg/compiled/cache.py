"""Machine code of the kernels, kept on disk between runs.

numba's own cache does not notice a change in a function that a kernel calls, fails without a writable
folder, and trusts what it reads. This one keeps a checksummed file for each kernel, written by renaming, so
it can be shared, read-only, damaged or absent.
"""

import contextlib
import functools
import hashlib
import logging
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from geoseg._cache import cache_folder
from geoseg.compiled.assistant import note_miss

_VERSIONS_KEPT = 6
_CHECKSUM_BYTES = 32


class KernelCache(caching.NullCache):
    """What a numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = f"{function.__module__}.{function.__name__}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        path = self._path(sig, target_context.codegen())
        try:
            stored = path.read_bytes() if path else b""
        except OSError:
            stored = b""
        checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(payload).digest():
            _announce_compiling()
            if path:
                note_miss(path.parent)
            return None
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        path = self._path(sig, cres.codegen)
        if path is None:
            return
        payload = serialize.dumps(cres._reduce())
        # Without a writable folder the only loss is time: the next run compiles again, and says so.
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(f".{uuid.uuid4().hex}")
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(path)
            versions = sorted(path.parent.glob(f"{self._name}-*"), key=lambda file: file.stat().st_mtime)
            for old in versions[:-_VERSIONS_KEPT]:
                old.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        folder = cache_folder("kernels")
        if folder is None:
            return None
        sources = [_source_digest(module) for module in sorted(_modules_used(self._module, set()))]
        key = repr((str(signature), codegen.magic_tuple(), numba.__version__, sys.version, sources))
        return folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.code"


def _modules_used(name: str, found: set[str]) -> set[str]:
    """The module, and those of ours from which it takes compiled functions or named tuples."""
    found.add(name)
    for value in list(vars(sys.modules[name]).values()):
        compiled = isinstance(value, numba.core.dispatcher.Dispatcher)
        if compiled or (isinstance(value, type) and issubclass(value, tuple)):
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

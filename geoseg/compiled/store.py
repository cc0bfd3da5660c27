"""The files of the kernels' cache, checksummed and written by renaming.

The folder may be read-only, damaged, absent or filled by several processes at once. It is not used if
another user can write it.
"""

import contextlib
import hashlib
import os
import uuid
import warnings
from pathlib import Path

from geoseg._cache import cache_folder
from geoseg._errors import GeosegWarning
from geoseg.compiled.trust import reason_to_distrust

_VERSIONS_KEPT = 6
_CHECKSUM_BYTES = 32
_reasons: list[str] = []


def usable_folder() -> Path | None:
    """The folder, made if need be, unless there can be none or it is not safe."""
    folder = cache_folder("kernels")
    if folder is None:
        return None
    try:
        # Whatever the umask, nobody else may write it.
        for missing in reversed([each for each in (folder, *folder.parents) if not each.exists()]):
            missing.mkdir(0o755, exist_ok=True)
        return folder if _is_trusted(folder) else None
    except OSError:
        return None


def read(file: Path) -> bytes | None:
    try:
        stored = file.read_bytes() if _is_trusted(file) else b""
    except OSError:
        return None
    checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return payload if checksum == hashlib.sha256(payload).digest() else None


def write(file: Path, payload: bytes, versions: str) -> None:
    """Also removes the oldest of the files that match the pattern `versions`."""
    # Without a writable folder the only loss is time: the next run compiles again, and says so.
    with contextlib.suppress(OSError):
        partial = file.with_suffix(f".{uuid.uuid4().hex}")
        with open(partial, "xb", opener=lambda path, flags: os.open(path, flags, 0o644)) as stream:
            stream.write(hashlib.sha256(payload).digest() + payload)
        partial.replace(file)
        for old in sorted(file.parent.glob(versions), key=lambda each: each.stat().st_mtime)[
            :-_VERSIONS_KEPT
        ]:
            old.unlink()


def _is_trusted(path: Path) -> bool:
    reason = reason_to_distrust(path)
    if reason and not _reasons:
        _reasons.append(reason)
        warnings.warn(
            f"The kernels are compiled afresh, because {reason}, and loading them would run that user's "
            "code. Take that permission away, or set GEOSEG_CACHE to a folder of your own.",
            GeosegWarning,
            stacklevel=2,
        )
    return reason is None

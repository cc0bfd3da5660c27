"""Where geoseg keeps what it can make again."""

import os
from pathlib import Path


def cache_folder(purpose: str) -> Path | None:
    """The folder for one kind of cached file, which may not exist yet, or None if the user has no home."""
    if chosen := os.environ.get("GEOSEG_CACHE"):
        return Path(chosen) / purpose
    if shared := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(shared) / "geoseg" / purpose
    try:
        return Path.home() / ".cache" / "geoseg" / purpose
    except RuntimeError:
        return None

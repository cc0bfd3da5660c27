"""What a format's file declares, in a list named FORMATS."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from geoseg.io.reading import Reading

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

Recogniser = Callable[[Path, bytes], bool]
Opener = Callable[[Path, Reading], AbstractContextManager[xr.Dataset]]


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    """The usual endings, by which a batch picks files from a folder. They never decide the format."""
    recognises: Recogniser
    """Given the path and the file's first bytes, of which a folder has none."""
    open: Opener
    is_guess: bool = False
    """A format with no signature is tried after the others."""
    has_vague_suffixes: bool = False
    """Whether files of all kinds end so."""


def starting_with(*signatures: bytes) -> Recogniser:
    return lambda _, head: head.startswith(signatures)

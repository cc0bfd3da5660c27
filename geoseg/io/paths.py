"""Paths as users give them."""

import os
from pathlib import Path

from geoseg._errors import InputError


def checked_path(given: object) -> Path:
    """The path with "~" expanded. What no file could be called is refused."""
    text = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"{text!r} is not a path. Give the name of a file or a folder.")
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise InputError(f"The name {text!r} is not valid text, which GDAL and NetCDF need. Rename it.")
    try:
        return Path(text).expanduser()
    except RuntimeError:  # "~name" may be a plain file name
        return Path(text).absolute()

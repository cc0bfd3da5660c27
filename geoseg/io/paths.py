"""Paths as users give them."""

import os
from collections.abc import Mapping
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


def files_named(*given: object) -> list[Path]:
    """The absolute paths of the files and folders that these inputs and options name, or were read from.

    Text may be NAME=FILE or FILE:VARIABLE. Lists and dicts are searched, and anything else is passed over.
    """
    found: list[Path] = []
    for each in given:
        if isinstance(each, Mapping) and not hasattr(each, "encoding"):
            found += files_named(*each.values())
        elif isinstance(each, list | tuple):
            found += files_named(*each)
        elif isinstance(each, str | os.PathLike):
            text = str(os.fspath(each))
            forms = {
                form for whole in (text, text.partition("=")[2]) for form in (whole, whole.rpartition(":")[0])
            }
            paths = (os.path.expanduser(form) for form in sorted(forms))  # noqa: PTH111, which never raises
            found += [Path(path).absolute() for path in paths if os.path.exists(path)]  # noqa: PTH110, likewise
        elif isinstance(encoding := getattr(each, "encoding", None), dict):
            found += files_named(encoding.get("source"))
    return list(dict.fromkeys(found))

"""From what the user gives as input to the files of a scene."""

import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.io.addresses import is_address
from geoseg.io.raster import Source
from geoseg.io.scenes.file import SceneFile
from geoseg.io.scenes.names import identifier
from geoseg.io.scenes.stac import is_stac, stac_files
from geoseg.io.stores import is_store, matches_in_store

SceneSource = Source | Sequence[Any] | Mapping[str, Any]

_NAMED = re.compile(r"([^\W\d]\w*)=(.+)", re.DOTALL)
_WITH_VARIABLE = re.compile(r"(.*\.[A-Za-z]\w*):([^\\]+)", re.DOTALL)


def name_and_file(entry: str) -> tuple[str | None, str]:
    """The parts of NAME=FILE. A path such as year=2020/sst.nc is a path if it exists."""
    found = _NAMED.fullmatch(entry)
    is_path = found is None or os.path.lexists(entry) or any(glob.iglob(entry))  # noqa: PTH207
    return (None, entry) if found is None or is_path else (found[1], found[2])


def file_and_variable(entry: str) -> tuple[str, str | None]:
    found = None if is_address(entry) or os.path.lexists(entry) else _WITH_VARIABLE.fullmatch(entry)
    return (found[1], found[2]) if found else (entry, None)


def is_scene(source: Any) -> bool:
    """Whether it is more than one plain raster."""
    if isinstance(source, xr.DataArray | xr.Dataset):
        return False
    if isinstance(source, str) and (name_and_file(source)[0] or _is_pattern(source)):
        return True
    if isinstance(source, list | tuple):  # rows of numbers are refused as an array is
        return not source or all(_is_entry(each) for each in source)
    return isinstance(source, Mapping | SceneFile) or is_stac(source)


def members_of(source: Any) -> list[SceneFile]:
    """In the order given. A file that is given twice counts once."""
    members = {
        (each.name, each.variable, os.fspath(each.source) if _is_path(each.source) else id(each.source)): each
        for each in _members(source)
    }
    if not members:
        raise InputError("There are no inputs. Give one file or several.")
    return list(members.values())


def files_of(source: Any) -> list[str]:
    """The paths on this machine that reading it opens."""
    items = [each for each in (source if isinstance(source, list | tuple) else [source]) if is_stac(each)]
    sources = [*items, *(each.source for each in members_of(source))] if is_scene(source) else [source]
    return [os.fspath(each) for each in sources if _is_path(each) and not is_address(each)]


def _members(source: Any) -> Iterator[SceneFile]:
    if isinstance(source, SceneFile):
        yield source
    elif isinstance(source, xr.DataArray | xr.Dataset):
        yield SceneFile(source)
    elif isinstance(source, str) and (parts := name_and_file(source))[0]:
        yield from _members(dict([parts]))
    elif isinstance(source, str) and _is_pattern(source):
        yield from _members(matches_in_store(source) if is_store(source) else _matches(source))
    elif is_stac(source):
        yield from stac_files(source)
    elif isinstance(source, Mapping):
        for name, each in source.items():
            yield from (named(member, name) for member in _members(each))
    elif isinstance(source, list | tuple):
        for each in source:
            yield from _members(each)
    elif isinstance(source, str):
        path, variable = file_and_variable(source)
        yield SceneFile(path, variable=variable)
    else:
        yield SceneFile(source)


def named(member: SceneFile, name: object) -> SceneFile:
    """The assets of a named item are called as in before_red."""
    return replace(member, name=identifier(f"{name}_{member.name}" if member.asset else name))


def _is_entry(entry: Any) -> bool:
    return (
        _is_path(entry)
        or isinstance(entry, xr.DataArray | xr.Dataset | SceneFile | Mapping)
        or is_stac(entry)
    )


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _matches(pattern: str) -> list[Path]:
    if not (found := sorted(glob.glob(os.path.expanduser(pattern), recursive=True))):  # noqa: PTH111, PTH207
        raise InputError(f"No file matches {pattern}. Check the path.")
    return list(map(Path, found))


def _is_pattern(text: str) -> bool:
    if is_store(text):
        return "*" in text
    return bool(re.search(r"[*?]|\[.+\]", text)) and not is_address(text) and not os.path.lexists(text)

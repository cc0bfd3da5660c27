"""From the files, folders and patterns that a batch is given to single files."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geoseg._errors import InputError
from geoseg.io.catalog import products
from geoseg.io.files import has_data_suffix
from geoseg.io.formats.zarr import ZARR_MARKERS
from geoseg.io.scenes.file import SceneFile
from geoseg.io.scenes.members import file_and_variable, name_and_file
from geoseg.io.scenes.stac import is_stac
from geoseg.io.stores import checked_address, is_store, matches_in_store
from geoseg.series.store.folder import is_batch_output


class Entry(NamedTuple):
    source: Any  # a path, or a STAC object
    name: str | None = None
    variable: str | None = None
    is_matched: bool = False  # whether a pattern or a folder stood for it


def expand(source: Any) -> list[Entry]:
    """Absolute paths, since workers have their own working folders. A file named twice counts once."""
    found = {(each.name, str(each.source), each.variable): each for each in _entries(source, None)}
    if not found:
        raise InputError("There are no inputs. Give files, folders or patterns.")
    names = [*dict.fromkeys(name for name, _, _ in found)]
    return [found[key] for key in sorted(found, key=lambda key: (names.index(key[0]), key[1]))]


def _entries(source: Any, name: str | None) -> Iterator[Entry]:
    if isinstance(source, str | os.PathLike):
        own, text = name_and_file(source) if isinstance(source, str) else (None, os.fspath(source))
        text, variable = file_and_variable(text)
        is_matched = "*" in text if is_store(text) else not Path(text).is_file()
        for path in (
            [text] if text.startswith("http") and "://" in text and is_stac(text) else _paths_of(text)
        ):
            yield Entry(path, own or name, variable, is_matched)
    elif getattr(source, "ndim", 0) == 1 and np.asarray(source).dtype.kind in "UO":  # a column of paths
        yield from _entries(list(source), name)
    elif is_stac(source):
        yield Entry(source, name)
    elif isinstance(source, Mapping) and not hasattr(source, "dims"):
        for own, each in source.items():
            yield from _entries(each, str(own))
    elif isinstance(source, Iterable) and not hasattr(source, "ndim") and not hasattr(source, "dims"):
        for each in source:
            yield from _entries(each, name)
    else:
        raise InputError(
            f"A series is paths or one xarray cube, not {type(source).__name__} items. "
            "Join arrays along time with xarray.concat."
        )


def _paths_of(entry: str) -> Iterator[str]:
    if is_store(entry):
        yield from matches_in_store(entry) if "*" in entry else [checked_address(entry)]
        return
    if "://" in entry:
        raise InputError(f"{SceneFile(entry).label} is an address. Download the files first.")
    full = os.path.abspath(os.path.expanduser(entry))  # noqa: PTH100, PTH111  (a link's name may hold the date)
    if entry.lower() in (product.id.lower() for product in products()) and not os.path.lexists(full):
        yield entry
        return
    matches = [Path(full)] if os.path.lexists(full) else _matches(entry)
    for match in matches:
        if not match.is_dir() or any((match / marker).exists() for marker in ZARR_MARKERS):
            yield os.path.normpath(match)
        elif rasters := [file for file in match.iterdir() if _looks_like_raster(file)]:
            yield from map(os.path.normpath, rasters)
        elif len(matches) == 1:
            raise InputError(f"The folder {entry} holds no raster files. Give the files, or a pattern.")


def _matches(pattern: str) -> list[Path]:
    """A pattern that leaves the ending open passes over notes and sidecar files, as a folder does."""
    found = (Path(match).absolute() for match in glob.glob(os.path.expanduser(pattern), recursive=True))  # noqa: PTH111, PTH207
    matches = [match for match in found if not is_batch_output(match)]
    if not matches:
        raise InputError(f"No file matches {pattern}. Check the path.")
    if pattern.endswith("*") and any(map(_looks_like_raster, matches)):
        return [match for match in matches if match.is_dir() or _looks_like_raster(match)]
    return matches


def _looks_like_raster(file: Path) -> bool:
    return file.name[0] != "." and has_data_suffix(file) and not is_batch_output(file)

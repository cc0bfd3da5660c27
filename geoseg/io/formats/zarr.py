"""Open Zarr stores, in a folder or a zip file, with nothing decoded."""

import html
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.io.formats._format import Format
from geoseg.io.reading import Reading

ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")


def _is_store(path: Path, head: bytes) -> bool:
    if head.startswith(b"PK\x03\x04"):
        return _top_group(path) is not None
    return not head and any((path / marker).exists() for marker in ZARR_MARKERS)


def _top_group(path: Path) -> str | None:
    """A zip file holds the store's content, or its folder."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [PurePosixPath(name).parts for name in archive.namelist()]
    except (OSError, zipfile.BadZipFile):
        return None
    groups = ["/".join(parts[:-1]) for parts in members if parts and parts[-1] in ZARR_MARKERS]
    return min(groups, key=len, default=None)


@contextmanager
def _open(path: Path, reading: Reading) -> Iterator[xr.Dataset]:
    """The variables of the store's top group, lazily."""
    import zarr

    from geoseg.io.formats._zarr_metadata import SIDECAR, open_group

    with ExitStack() as stack:
        try:
            store: Any = zarr.storage.LocalStore(path, read_only=True)
            if (group := None if path.is_dir() else _top_group(path)) is not None:
                store = stack.enter_context(zarr.storage.ZipStore(path, mode="r"))
            dataset = open_group(store, reading, group)
            if (path / SIDECAR).is_file():
                _add_sidecar(dataset, (path / SIDECAR).read_text("utf-8", "replace"))
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
            raise reading.damaged(error) from error
        with dataset:
            yield dataset


def _add_sidecar(dataset: xr.Dataset, text: str) -> None:
    """GDAL keeps the CRS of an array with several bands there."""
    for title, facts in re.findall(r'<Array name="([^"]*)">(.*?)</Array>', text, re.S):
        named = re.search(r"/([^/]*?)(?: \(\[.*)?$", html.unescape(title))
        if (
            named
            and named[1] in dataset.variables
            and (crs := re.search(r"<SRS[^>]*>(.*?)</SRS>", facts, re.S))
        ):
            dataset.variables[named[1]].attrs.setdefault("_CRS", html.unescape(crs[1]))


FORMATS = [Format("zarr", (".zarr",), _is_store, _open)]

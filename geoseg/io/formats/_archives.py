"""Unpack a file that is compressed with gzip, bzip2 or zip."""

import bz2
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geoseg._errors import InputError
from geoseg.io.reading import Reading

ARCHIVES = {b"\x1f\x8b": "gzip", b"BZh": "bzip2", b"PK\x03\x04": "zip"}
MOST_UNPACKED_BYTES = 2**32


def unpack(path: Path, kind: str, target: Path, reading: Reading) -> None:
    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "zip": _only_member}
    try:
        with openers[kind](path) as packed, target.open("wb") as unpacked:
            while block := packed.read(2**22):
                unpacked.write(block)
                if unpacked.tell() > MOST_UNPACKED_BYTES:
                    raise InputError(f"{reading.name} unpacks to more than 4 GiB. Unpack it first.")
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise reading.damaged(error) from error


@contextmanager
def _only_member(path: Path) -> Iterator[Any]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not re.search(r"^__MACOSX/|/$", name)]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise InputError(f"{path} is a spreadsheet or document. Save the sheet as CSV.")
        if len(names) != 1:
            raise InputError(f"{path} is an archive of {len(names)} files. Unpack it, and give one.")
        with archive.open(names[0]) as member:
            yield member

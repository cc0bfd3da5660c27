"""One file of a scene, before it is opened."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from geoseg.io.addresses import Address, is_address
from geoseg.io.decoding.dates import Date
from geoseg.io.stores import checked_address, is_store


@dataclass(frozen=True, eq=False)
class SceneFile:
    source: Any  # a path, an address or an array
    name: str | None = None  # as in NAME=FILE, or the key of a STAC asset
    variable: str | None = None  # as in FILE:VARIABLE
    step: int | None = None  # along its time axis, if a batch has chosen one
    asset: "Asset | None" = None

    @property
    def label(self) -> str:
        """For messages and records, so with no password or signature."""
        if is_store(self.source):
            return checked_address(self.source)
        if is_address(self.source):
            return Address(self.source).name
        return os.fspath(self.source) if isinstance(self.source, str | os.PathLike) else "the array"


@dataclass(frozen=True, eq=False)
class Asset:
    """What a STAC item states of a file."""

    item: str  # its id
    date: Date | None
    is_data: bool  # and not a picture for people
    band_names: tuple[tuple[str, ...], ...] = ()  # for each band: its name and its common name
    band_attrs: tuple[Mapping[str, Any], ...] = ()  # in CF's words
    doubt: str = ""  # a reason to distrust those

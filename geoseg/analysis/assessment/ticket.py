"""The column `design` of a sample: how each point was drawn, as one line that a spreadsheet leaves alone.

With it a file of points is whole by itself, whichever rows are kept and whichever release assesses it.
"""

import hashlib
from typing import NamedTuple

from geoseg._errors import InputError

FORMAT_VERSION = 1
_MOST_REGIONS = 1 << 10  # far more than any map has


class Ticket(NamedTuple):
    map: str  # the result's fingerprint
    by: str  # "doubt" or "class"
    seed: int
    size: int  # of the whole sample
    strata: int  # how many it has
    point: int
    stratum: str
    doubt: int  # the stratum's level, from 1
    km2: float  # the stratum's area
    lon: float
    lat: float
    leeway_km: float  # how far the point may stray, as by rounding
    region: int  # on the map. It is written only into the checksum, so that it leads nobody.

    @property
    def sample(self) -> tuple[str, str, int, int]:
        """What the points that were drawn together share."""
        return self.map, self.by, self.seed, self.size

    def __str__(self) -> str:
        words = " ".join(f"{name}={value}" for name, value in zip(self._fields[:-1], self, strict=False))
        line = f"geoseg={FORMAT_VERSION} {words}"
        return f"{line} check={_checksum(line, self.region)}"

    @classmethod
    def read(cls, text: object) -> "Ticket | None":
        """None for anything but an unchanged ticket."""
        line, _, check = str(text).strip().rpartition(" check=")
        version, *values = (word.partition("=")[2] for word in line.split(" "))
        if not line.startswith("geoseg="):
            return None
        if version.isdecimal() and int(version) > FORMAT_VERSION:
            raise InputError(f"The points' design has format version {version}. Upgrade geoseg to read it.")
        for region in range(_MOST_REGIONS):
            if _checksum(line, region) == check:
                kinds = cls.__annotations__.values()
                return cls(*(kind(value) for kind, value in zip(kinds, [*values, region], strict=True)))
        return None


def _checksum(line: str, region: int) -> str:
    return hashlib.sha256(f"{line} {region}".encode(errors="replace")).hexdigest()[:8]

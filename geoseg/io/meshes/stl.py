"""STL, as text or binary. Every triangle has its own three vertices, which mending welds later."""

import re
from pathlib import Path

import numpy as np

from geoseg.io.meshes.contents import Contents

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def is_binary_stl(head: bytes, size: int) -> bool:
    """Go by the length: binary files too may start with "solid"."""
    count = int.from_bytes(head[80:_HEADER], "little")
    return count > 0 and size == _HEADER + _FACET.itemsize * count


def read_stl(path: Path) -> Contents:
    """Read the triangles of every solid in the file."""
    data = path.read_bytes()
    if is_binary_stl(data, len(data)) or b"\0" in data[:_HEADER]:
        count = int.from_bytes(data[80:_HEADER], "little")
        points = np.frombuffer(data, _FACET, count, _HEADER)["corners"].reshape(-1, 3)
    else:
        if b"endsolid" not in data[-1000:].lower():
            raise ValueError("it does not end with endsolid")
        points = np.array(re.findall(rb"(?im)^\s*vertex\s+(\S+)\s+(\S+)\s+(\S+)", data), float)
    return Contents(points, np.arange(len(points)).reshape(-1, 3))

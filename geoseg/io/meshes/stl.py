"""STL, as text or binary. Every triangle has its own three vertices, which mending welds later."""

import io
from pathlib import Path

import numpy as np

from geoseg.io.meshes.contents import Contents

_HEADER, _FACET = 84, 50  # bytes


def is_binary_stl(head: bytes, size: int) -> bool:
    """Go by the length: binary files too may start with "solid"."""
    count = int.from_bytes(head[80:_HEADER], "little")
    return count > 0 and size == _HEADER + _FACET * count


def read_stl(path: Path) -> Contents:
    """Read the triangles of every solid in the file."""
    from trimesh.exchange.stl import load_stl

    data = path.read_bytes()
    if b"\0" in data[:_HEADER]:  # some writers leave bytes after the last facet
        data = data[: _HEADER + _FACET * int.from_bytes(data[80:_HEADER], "little")]
    if not is_binary_stl(data, len(data)):
        if (
            b"endsolid" not in data[data.lower().rfind(b"vertex") :].lower()
        ):  # trimesh would leave the last solid out
            raise ValueError("it is cut short")
        data = data.decode("ascii", "ignore").encode()  # only names may be in another encoding
    found = load_stl(io.BytesIO(data))
    points = np.concatenate([solid["vertices"] for solid in found.get("geometry", {"": found}).values()])
    return Contents(points, np.arange(len(points)).reshape(-1, 3))

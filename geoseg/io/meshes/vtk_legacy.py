"""Legacy .vtk files up to version 5.1: POLYDATA, which meshio does not read, and UNSTRUCTURED_GRID."""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from geoseg._errors import InputError
from geoseg.io.meshes import vtk_cells
from geoseg.io.meshes.contents import Contents, no_faces
from geoseg.io.meshes.vtk_cells import Cells, surface_of
from geoseg.surface.polygons import packed_starts

_TYPES = {
    **{"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"},
    **{"unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"},
    **{"float": "f4", "double": "f8"},
}
# In the order in which cell data counts them. The types of CELLS follow in a section of their own.
_CELL_SECTIONS = {
    "CELLS": 0,
    "VERTICES": vtk_cells.VERTICES,
    "LINES": vtk_cells.POLYLINE,
    "POLYGONS": vtk_cells.POLYGON,
    "TRIANGLE_STRIPS": vtk_cells.STRIP,
}
_WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1}
_LINE = re.compile(rb"\s*([^\n]*)\n?")
_BLANK_LINE = re.compile(rb"\n\r?\n|\Z")


class _Stream:
    """Lines of keywords, with arrays of text or big-endian numbers between them."""

    def __init__(self, data: bytes) -> None:
        self.data = data.split(b"\n", 2)[2]
        self.at = 0
        self.binary = self.line()[0].upper() == "BINARY"

    def line(self) -> list[str]:
        match = _LINE.match(self.data, self.at)
        assert match  # the pattern matches the empty string
        self.at, words = match.end(), match[1].decode("utf-8", "replace").split()
        if words == ["METADATA"]:
            self.at = next(_BLANK_LINE.finditer(self.data, self.at - 1)).end()
            return self.line()
        return words

    def comes(self, keyword: bytes) -> bool:
        return self.data[self.at : self.at + 40].lstrip().upper().startswith(keyword)

    def array(self, count: int, name: str, width: int = 1) -> np.ndarray:
        kind = np.dtype(_TYPES.get(name.lower(), name.lower().removeprefix("vtktype")))
        if self.binary:
            numbers = np.frombuffer(self.data, kind.newbyteorder(">"), count * width, self.at)
            self.at += numbers.nbytes
        else:
            words = self.data[self.at :].split(None, count * width)
            self.at = len(self.data) - (len(words.pop()) if len(words) > count * width else 0)
            numbers = np.array(words, float)
        return numbers.astype(kind).reshape((count, width) if width > 1 else count)

    def cells(self, count: int, size: int, kind: int) -> Cells:
        if self.comes(b"OFFSETS"):
            counts = np.diff(self.array(count, self.line()[1]))
            corners = self.array(size, self.line()[1])
        else:
            packed = self.array(size, "int")
            starts = packed_starts(packed)
            counts, corners = packed[starts], np.delete(packed, starts)
        return Cells(np.full(len(counts), kind), counts, corners)

    def colours(self, count: int, width: int) -> np.ndarray:
        if self.binary:
            return self.array(count, "unsigned_char", width)
        return np.round(255 * self.array(count, "float", width)).astype(np.uint8)

    def named_arrays(self, number: int) -> dict[str, np.ndarray]:
        arrays = {}
        for _ in range(number):
            name, *shape = self.line()
            if shape and shape[2].lower() == "string":
                self._skip_strings(int(shape[0]) * int(shape[1]))
            elif shape:
                arrays[unquote(name)] = self.array(int(shape[1]), shape[2], int(shape[0]))
        return arrays

    def _skip_strings(self, count: int) -> None:
        for _ in range(count):
            if self.binary:  # the top two bits say how many bytes hold the length
                size = 8 >> (self.data[self.at] >> 6)
                self.at += size + int.from_bytes(self.data[self.at : self.at + size]) % (1 << 8 * size - 2)
            else:
                self.at = self.data.index(b"\n", self.at) + 1


def read_vtk(path: Path) -> Contents:
    """Read the surface cells with their point and cell data."""
    stream = _Stream(path.read_bytes())
    points, blocks, uv_name, count = np.empty((0, 3)), {}, None, 0
    sections: dict[str, dict[str, np.ndarray]] = {"POINT_DATA": {}, "CELL_DATA": {}}
    data: dict[str, np.ndarray] = {}  # arrays before either section describe the whole file
    while words := stream.line():
        key, name = words[0].upper(), unquote(words[1])
        if key == "DATASET":
            if name.upper() not in ("POLYDATA", "UNSTRUCTURED_GRID"):
                raise InputError(
                    f"{path.name} holds a {name}. Extract its surface and save that as POLYDATA."
                )
        elif key == "POINTS":
            points = stream.array(int(words[1]), words[2], 3)
        elif key in _CELL_SECTIONS:
            blocks[key] = stream.cells(int(words[1]), int(words[2]), _CELL_SECTIONS[key])
        elif key == "CELL_TYPES":
            blocks["CELLS"] = blocks["CELLS"]._replace(types=stream.array(int(words[1]), "int"))
        elif key in sections:
            data, count = sections[key], int(words[1])
        elif key == "SCALARS":
            if stream.comes(b"LOOKUP_TABLE"):
                stream.line()
            data[name] = stream.array(count, words[2], int(words[3]) if len(words) > 3 else 1)
        elif key == "COLOR_SCALARS":
            data[name] = stream.colours(count, int(words[2]))
        elif key == "LOOKUP_TABLE":
            stream.colours(int(words[2]), 4)
        elif key == "TEXTURE_COORDINATES":
            data[name], uv_name = stream.array(count, words[3], int(words[2])), name
        elif key == "FIELD":
            data.update(stream.named_arrays(int(words[2])))
        else:
            data[name] = stream.array(count, words[2], _WIDTHS[key])
    if not blocks:
        raise no_faces(path)
    ordered = [blocks[key] for key in _CELL_SECTIONS if key in blocks]
    return surface_of(points, ordered, sections["POINT_DATA"], sections["CELL_DATA"], uv_name)

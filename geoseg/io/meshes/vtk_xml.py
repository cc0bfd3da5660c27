"""VTK's XML files: .vtu, and .vtp, which meshio does not read."""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from geoseg._errors import InputError
from geoseg.io.meshes import vtk_cells
from geoseg.io.meshes.contents import Contents
from geoseg.io.meshes.vtk_cells import Cells, surface_of

# In the order in which cell data counts them. Cells list their own types.
_CELL_SECTIONS = {
    "Cells": 0,
    "Verts": vtk_cells.VERTICES,
    "Lines": vtk_cells.POLYLINE,
    "Polys": vtk_cells.POLYGON,
    "Strips": vtk_cells.STRIP,
}
_DECOMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "vtkZLibDataCompressor": zlib.decompress,
    "vtkLZMADataCompressor": lzma.decompress,
}


class Document:
    """The XML tree, and the arrays inside it or appended to it."""

    def __init__(self, path: Path) -> None:
        xml, appended, tail = path.read_bytes().partition(b"<AppendedData")  # raw bytes are not XML
        self.root = ElementTree.fromstring(xml + b"</VTKFile>" if appended else xml)
        tag, _, self.appended = tail.partition(b"_")
        self.raw = b"raw" in tag
        self.order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.size_kind = self._kind(self.root.get("header_type", "UInt32"))
        self.compressor = self.root.get("compressor")
        if self.compressor and self.compressor not in _DECOMPRESSORS:
            raise InputError(f"{path.name} is compressed by {self.compressor}. Save it with zlib or LZMA.")
        offsets = sorted({int(e.attrib["offset"]) for e in self.root.iter() if "offset" in e.attrib})
        self.ends = dict(zip(offsets, [*offsets[1:], self.appended.rfind(b"</Appended")], strict=False))

    def _kind(self, name: str) -> np.dtype:
        return np.dtype(self.order + np.dtype(name.lower()).str[1:])

    def arrays(self, piece: Element, section: str) -> dict[str, np.ndarray]:
        found = piece.iterfind(f"{section}/DataArray")
        return {e.get("Name", ""): self._array(e) for e in found if e.get("type") not in ("String", "Bit")}

    def _array(self, element: Element) -> np.ndarray:
        kind, layout = self._kind(element.attrib["type"]), element.get("format", "ascii")
        text = "".join([element.text or "", *(child.tail or "" for child in element)])
        if layout == "ascii":
            numbers = np.array(text.split(), float).astype(kind)
        elif layout == "binary":
            numbers = np.frombuffer(self._unpack(_decode(text.encode())), kind)
        else:
            start = int(element.attrib["offset"])
            block = self.appended[start : self.ends[start]]
            numbers = np.frombuffer(self._unpack(block if self.raw else _decode(block)), kind)
        width = int(element.get("NumberOfComponents") or 1)
        return numbers.reshape(-1, width) if width > 1 else numbers

    def _unpack(self, block: bytes) -> bytes:
        """Plain data follows its length; compressed data, the number and the sizes of its parts."""
        first, step = int(np.frombuffer(block, self.size_kind, 1)[0]), self.size_kind.itemsize
        if not self.compressor:
            return block[step : step + first]
        sizes = np.frombuffer(block, self.size_kind, 3 + first)[3:].tolist()
        starts = np.cumsum([step * (3 + first), *sizes])[:-1]
        decompress = _DECOMPRESSORS[self.compressor]
        return b"".join(decompress(block[at : at + size]) for at, size in zip(starts, sizes, strict=True))


def _decode(text: bytes) -> bytes:
    """The header and the data may be encoded apart, each with its own padding."""
    return b"".join(base64.b64decode(part) for part in re.findall(rb"[^=]+=*", b"".join(text.split())))


def read_vtk_xml(path: Path) -> Contents:
    """Read the surface cells of every piece with their point and cell data."""
    document = Document(path)
    kind = document.root.get("type")
    if kind not in ("UnstructuredGrid", "PolyData"):
        raise InputError(f"{path.name} holds a {kind}. Extract its surface and save that as .vtp or .vtu.")
    pieces = [piece for piece in document.root.iter("Piece") if int(piece.attrib["NumberOfPoints"])]
    points: list[np.ndarray] = []
    blocks = []
    for piece in pieces:
        for section, cell_type in _CELL_SECTIONS.items():
            if arrays := document.arrays(piece, section):
                counts = np.diff(arrays["offsets"].astype(np.int64), prepend=0)
                corners = arrays["connectivity"].astype(np.int64) + sum(map(len, points))
                blocks.append(Cells(arrays.get("types", np.full(len(counts), cell_type)), counts, corners))
        points += document.arrays(piece, "Points").values()

    def gather(section: str) -> dict[str, np.ndarray]:
        parts = [document.arrays(piece, section) for piece in pieces]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    uv_name = next((element.get("TCoords") for element in pieces[0].iter("PointData")), None)
    return surface_of(np.concatenate(points), blocks, gather("PointData"), gather("CellData"), uv_name)

"""Write surface.vtu and contours.vtu for ParaView. meshio cannot write polylines."""

import base64
import zlib
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np

from geoseg.io.meshes.vtk_cells import POLYLINE, TRIANGLE

_TYPE_NAMES = {"f": "Float", "i": "Int", "u": "UInt"}


def write_surface_vtu(
    path: Path,
    vertices: np.ndarray,
    faces: np.ndarray,
    cell_data: Mapping[str, np.ndarray],
    point_data: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Write triangles with arrays by face and by vertex, of one band or several. The first is shown first."""
    _write(
        path, vertices, faces.ravel(), 3 * np.arange(1, len(faces) + 1), TRIANGLE, cell_data, point_data or {}
    )


def write_contours_vtu(
    path: Path, points: np.ndarray, offsets: np.ndarray, left: np.ndarray, right: np.ndarray
) -> None:
    """Write contour i, `points[offsets[i]:offsets[i + 1]]`, as a polyline with its regions and its length.

    A closed contour must repeat its first point.
    """
    points, offsets = np.reshape(points, (-1, 3)), np.asarray(offsets, np.int64)
    travelled = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
    data = {"left": np.asarray(left, np.int32), "right": np.asarray(right, np.int32)}
    lengths = travelled[offsets[1:] - 1] - travelled[offsets[:-1]]
    _write(path, points, np.arange(len(points)), offsets[1:], POLYLINE, {**data, "length": lengths}, {})


def _write(
    path: Path,
    points: np.ndarray,
    corners: np.ndarray,
    ends: np.ndarray,
    cell_type: int,
    cell_data: Mapping[str, np.ndarray],
    point_data: Mapping[str, np.ndarray],
) -> None:
    root = Element("VTKFile", type="UnstructuredGrid", version="1.0", byte_order="LittleEndian")
    root.attrib |= {"header_type": "UInt64", "compressor": "vtkZLibDataCompressor"}
    sizes = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(len(ends))}
    piece = SubElement(SubElement(root, "UnstructuredGrid"), "Piece", sizes)
    sections: dict[str, Mapping[str, np.ndarray]] = {
        "Points": {"Points": np.asarray(points, float)},
        "Cells": {"connectivity": corners, "offsets": ends, "types": np.full(len(ends), cell_type, np.uint8)},
        "CellData": cell_data,
        "PointData": point_data,
    }
    for tag, arrays in sections.items():
        section = SubElement(piece, tag)
        section.extend([_data_array(name, np.asarray(array)) for name, array in arrays.items()])
        if arrays and tag.endswith("Data"):
            section.set("Scalars", next(iter(arrays)))
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _data_array(name: str, array: np.ndarray) -> Element:
    kind = f"{_TYPE_NAMES[array.dtype.kind]}{8 * array.itemsize}"
    element = Element("DataArray", Name=name, type=kind, format="binary")
    if array.ndim > 1:
        element.set("NumberOfComponents", str(array.shape[1]))
    packed = zlib.compress(array.astype(array.dtype.newbyteorder("<")).tobytes(), 1)
    header = np.array([1, array.nbytes, array.nbytes, len(packed)], "<u8")  # the data is one block
    element.text = (base64.b64encode(header.tobytes()) + base64.b64encode(packed)).decode()
    return element

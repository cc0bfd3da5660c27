"""Stanford PLY, as text or in either byte order."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geoseg.io.meshes.contents import COLOUR, Contents, corner_rows, file_beside, no_faces, strip_triangles
from geoseg.surface.polygons import rows_of

_OLD_TYPES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "float": "f4",
}
_UV_NAMES = [("s", "t"), ("texture_u", "texture_v"), ("texture_s", "texture_t"), ("u", "v")]
# Properties that describe the mesh rather than something on it.
_NOT_VALUES = {"nx", "ny", "nz", "alpha", "diffuse_alpha", "flags", "texnumber", "texture_u", "texture_v"}

Lists = dict[str, tuple[np.ndarray, np.ndarray]]  # the length of each row's list, and all the items


class _Property(NamedTuple):
    name: str
    kind: np.dtype
    count_kind: np.dtype | None  # only a list has one


def read_ply(path: Path) -> Contents:
    """Read vertices, faces, their properties, and texture coordinates by vertex or by corner."""
    head, body = re.split(rb"(?m)^end_header[ \t]*\r?\n", path.read_bytes(), maxsplit=1)
    header = head.decode("utf-8", "replace")
    tables = _tables([line.split() for line in header.splitlines() if line.strip()], body)
    vertex_data = tables["vertex"][0]
    x = vertex_data.pop("x")
    points = np.column_stack([x, vertex_data.pop("y"), vertex_data.pop("z", np.zeros(len(x)))])

    cell_data, lists = tables.get("face", ({}, {}))
    if corners := lists.get("vertex_indices") or lists.get("vertex_index"):
        cells = rows_of(*corners)
    elif "tristrips" in tables:
        indices = np.r_[-1, tables["tristrips"][1]["vertex_indices"][1]]
        strips = np.split(indices, np.flatnonzero(indices < 0))[1:]
        cells = np.vstack([strip_triangles(strip[1:]) for strip in strips])
    else:
        raise no_faces(path)

    contents = Contents(points, cells, _values(vertex_data), _values(cell_data), {COLOUR})
    contents.images = [
        file_beside(path, n.strip()) for n in re.findall(r"(?im)^comment TextureFile (.+)", header)
    ]
    contents.materials = cell_data.get("texnumber")
    if "texcoord" in lists:
        counts, numbers = lists["texcoord"]
        contents.corner_uv = corner_rows(np.where(counts[:, None] > 0, cells, -1), numbers.reshape(-1, 2))
    elif names := next((pair for pair in _UV_NAMES if set(pair) <= set(vertex_data)), None):
        contents.corner_uv = np.column_stack([vertex_data[name] for name in names]).take(
            cells, 0, mode="clip"
        )
    return contents


def _values(properties: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    values = {name: column for name, column in properties.items() if name not in _NOT_VALUES}
    for names in ("red", "green", "blue"), ("diffuse_red", "diffuse_green", "diffuse_blue"), ("r", "g", "b"):
        if set(names) <= set(values):
            return {COLOUR: np.column_stack([values.pop(name) for name in names]), **values}
    return values


def _tables(header: list[list[str]], body: bytes) -> dict[str, tuple[dict[str, np.ndarray], Lists]]:
    encoding = {words[0]: words[1:] for words in header}["format"][0]
    order = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}[encoding]
    if encoding == "ascii":  # from here on it is a binary file in which everything is a double
        body = np.array(body.split(), float).tobytes()

    elements: list[tuple[str, int, list[_Property]]] = []
    for words in header:
        if words[0] == "element":
            elements.append((words[1], int(words[2]), []))
        elif words[0] == "property":
            names = words[2:4] if words[1] == "list" else words[1:2]
            kinds = [np.dtype(_OLD_TYPES.get(name, name)) for name in names]
            name = " ".join(words[2 * len(names) :])
            elements[-1][2].append(_Property(name, kinds[-1], kinds[0] if len(kinds) == 2 else None))

    tables, at = {}, 0
    for name, count, properties in elements:
        if count and properties:
            scalars, lists, at = _element(body, at, count, properties, order)
            tables[name] = (
                {p.name: scalars[p.name].astype(p.kind) for p in properties if p.name in scalars},
                lists,
            )
    return tables


def _element(
    body: bytes, at: int, count: int, properties: list[_Property], order: str
) -> tuple[dict[str, np.ndarray], Lists, int]:
    """Read all rows at once if their lists are as long as the first row's, and otherwise one by one."""

    def stored(kind: np.dtype) -> np.dtype:
        return kind.newbyteorder(order) if order else np.dtype(float)  # type: ignore[arg-type]

    codes = [(stored(p.kind), p.count_kind is not None and stored(p.count_kind)) for p in properties]

    def read_row(at: int) -> tuple[list[tuple], int]:
        row = []
        for kind, count_kind in codes:
            length = 1
            if count_kind is not False:
                length = int(struct.unpack_from(f"{order}{count_kind.char}", body, at)[0])
                at += count_kind.itemsize
            row.append(struct.unpack_from(f"{order}{length}{kind.char}", body, at))
            at += length * kind.itemsize
        return row, at

    first, end = read_row(at)
    layout: list[tuple] = []
    for p, (kind, count_kind), items in zip(properties, codes, first, strict=True):
        layout += (
            [(p.name, kind)]
            if count_kind is False
            else [(f"#{p.name}", count_kind), (p.name, kind, (len(items),))]
        )
    listed = [p.name for p in properties if p.count_kind is not None]
    plain = [p.name for p in properties if p.count_kind is None]
    if at + count * (end - at) <= len(body) or not listed:
        table = np.frombuffer(body, np.dtype(layout), count, at)
        if all(np.all(table[f"#{name}"] == table[name].shape[1]) for name in listed):
            lists = {name: (table[f"#{name}"].astype(int), table[name].ravel()) for name in listed}
            return {name: table[name] for name in plain}, lists, at + table.nbytes

    rows = []
    for _ in range(count):
        row, at = read_row(at)
        rows.append(row)
    columns = {p.name: column for p, column in zip(properties, zip(*rows, strict=True), strict=True)}
    flat = {name: np.array([item for items in column for item in items]) for name, column in columns.items()}
    lists = {name: (np.array([len(items) for items in columns[name]]), flat[name]) for name in listed}
    return {name: flat[name] for name in plain}, lists, at

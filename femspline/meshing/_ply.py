"""The PLY format, in text and in binary.

VTK's reader is not used: it repeats vertices along texture seams, and reads a truncated file without complaint.
"""

import re
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.sources import Source, decode, read_bytes
from ._polygons import RawMesh, ragged_faces

_TYPES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "float": "f4",
    "double": "f8",
}


class _Property(NamedTuple):
    name: str
    kind: np.dtype
    length_kind: np.dtype | None
    """For a list, the type of its length."""


class _Element(NamedTuple):
    records: int
    properties: list[_Property]


class _Column(NamedTuple):
    """A property's values in all records, in a row, and how many each record has."""

    values: Array
    lengths: Array


def read_ply(path: Source) -> RawMesh:
    content = read_bytes(path)
    if b"format binary" not in content[:200]:
        content = decode(content, "The file").text.encode()
    end = re.search(rb"end_header[ \t]*(\r\n|\r|\n)", content)
    if not content.lstrip().startswith(b"ply") or not end:
        raise ValueError("its header is incomplete")
    header = content[: end.start()].decode("latin-1")
    body = content[end.end() :]
    if "format binary" not in header:  # read as if it were binary with every number a double
        body = np.array(body.split(), float).tobytes()
    offset = 0
    found = {}
    for name, element in _elements(header).items():
        found[name], offset = _read_element(body, offset, element)
    vertices = np.column_stack([found["vertex"][axis].values for axis in "xyz"])
    faces = found.get("face", {})
    corners = faces.get("vertex_indices", faces.get("vertex_index"))
    return RawMesh(vertices, [] if corners is None else ragged_faces(*corners))


def _elements(header: str) -> dict[str, _Element]:
    def kind(name: str) -> np.dtype:
        if "format binary" not in header:
            return np.dtype(float)
        return np.dtype(_TYPES.get(name, name)).newbyteorder(">" if "binary_big_endian" in header else "<")

    elements: dict[str, _Element] = {}
    for word, *cells in filter(None, map(str.split, header.splitlines())):
        if word == "element":
            element = elements.setdefault(cells[0], _Element(int(cells[1]), []))
        elif word == "property" and elements:
            length_kind = kind(cells[1]) if cells[0] == "list" else None
            element.properties.append(_Property(cells[-1], kind(cells[-2]), length_kind))
    return elements


def _record_type(body: bytes, offset: int, properties: list[_Property]) -> np.dtype:
    """That of the record at ``offset``, whose lists set the lengths."""
    fields = []
    for name, kind, length_kind in properties:
        length = 1
        if length_kind is not None:
            length = int(np.frombuffer(body, length_kind, 1, offset)[0])
            offset += length_kind.itemsize
            fields.append((f"{name} length", length_kind, (1,)))
        fields.append((name, kind, (length,)))
        offset += length * kind.itemsize
    return np.dtype(fields)


def _read_element(body: bytes, offset: int, element: _Element) -> tuple[dict[str, _Column], int]:
    """Its columns, and the offset after it. Runs of records with the same lengths are read at once."""
    if element.records and not element.properties:
        raise ValueError("an element of its header has no properties")
    runs: dict[str, list[Array]] = {name: [] for name, _, _ in element.properties}
    lists = [name for name, _, length_kind in element.properties if length_kind is not None]
    remaining = window = element.records
    while remaining:
        record = _record_type(body, offset, element.properties)
        present = min(remaining, window, (len(body) - offset) // record.itemsize)
        if not present:
            raise ValueError(f"{remaining} announced records are missing")
        records = np.frombuffer(body, record, present, offset)
        same = np.ones(present, bool)
        for name in lists:
            lengths = records[f"{name} length"][:, 0]
            same &= lengths == lengths[0]
        taken = present if same.all() else int(same.argmin())
        for name in runs:
            runs[name].append(records[name][:taken])
        offset += taken * record.itemsize
        remaining -= taken
        window = 2 * taken + 16  # looking at all that remain, for each short run, would take quadratic time
    return {name: _joined(parts) for name, parts in runs.items() if parts}, offset


def _joined(runs: list[Array]) -> _Column:
    values = np.concatenate([run.ravel() for run in runs])
    return _Column(values, np.concatenate([np.full(len(run), run.shape[1]) for run in runs]))

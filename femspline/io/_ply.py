"""The PLY format, in text and in binary.

VTK's reader is not used: it repeats vertices along texture seams, and reads a truncated file without complaint.
"""

import re
from typing import Any

import numpy as np

from .._checks import Array
from ..surfaces._repair import ragged_faces
from ._sources import decode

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

Property = tuple[str, np.dtype, np.dtype | None]  # its name, its type, and for a list the type of the length


def parse_ply(content: bytes) -> tuple[Array, Any]:
    if b"format binary" not in content[:200]:
        content = decode(content, "The file")[0].encode()
    if not content.lstrip().startswith(b"ply") or not (end := re.search(rb"end_header[ \t]*(\r\n|\r|\n)", content)):
        raise ValueError("its header is incomplete")
    header, body = content[: end.start()].decode("latin-1"), content[end.end() :]
    is_text, order = "format binary" not in header, ">" if "binary_big_endian" in header else "<"
    if is_text:  # read as if it were binary with every number a double
        body = np.array(body.split(), float).tobytes()

    def kind(name: str) -> np.dtype:
        return np.dtype(float) if is_text else np.dtype(_TYPES.get(name, name)).newbyteorder(order)  # type: ignore[arg-type]

    elements: dict[str, tuple[int, list[Property]]] = {}
    for word, *cells in (cells for line in header.splitlines() if (cells := line.split())):
        if word == "element":
            properties = elements.setdefault(cells[0], (int(cells[1]), []))[1]
        elif word == "property" and elements:
            properties.append((cells[-1], kind(cells[-2]), kind(cells[1]) if cells[0] == "list" else None))
    offset, found = 0, {}
    for name, (count, properties) in elements.items():
        found[name], offset = _read_element(body, offset, count, properties)
    vertices = np.column_stack([found["vertex"][axis][0] for axis in "xyz"])
    faces = found.get("face", {})
    corners = faces.get("vertex_indices", faces.get("vertex_index"))
    return vertices, [] if corners is None else ragged_faces(*corners)


def _read_element(
    body: bytes, offset: int, count: int, properties: list[Property]
) -> tuple[dict[str, tuple[Array, Array]], int]:
    """Each property's values and list lengths. Runs of records with the same lengths are read at once."""
    runs: dict[str, list[Array]] = {name: [] for name, _, _ in properties}
    window = count
    while count:
        fields, position = [], offset
        for name, kind, length_kind in properties:
            length = 1
            if length_kind is not None:
                length, position = (
                    int(np.frombuffer(body, length_kind, 1, position)[0]),
                    position + length_kind.itemsize,
                )
                fields.append((f"{name} length", length_kind, (1,)))
            fields.append((name, kind, (length,)))
            position += length * kind.itemsize
        record = np.dtype(fields)
        if not (present := min(count, window, (len(body) - offset) // record.itemsize)):
            raise ValueError(f"{count} announced records are missing")
        records, same = np.frombuffer(body, record, present, offset), np.ones(present, bool)
        for name in (name for name, _, _ in fields if name.endswith(" length")):
            same &= (records[name] == records[name][0])[:, 0]
        taken = present if same.all() else int(same.argmin())
        for name in runs:
            runs[name].append(records[name][:taken])
        offset, count, window = offset + taken * record.itemsize, count - taken, 2 * taken + 16
    return {
        name: (
            np.concatenate([run.ravel() for run in parts]),
            np.concatenate([np.full(len(run), run.shape[1]) for run in parts]),
        )
        for name, parts in runs.items()
        if parts
    }, offset

"""Reading a mesh from a file, with the file's own vertex numbers."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array
from .._errors import InputError, listed, warn
from ..surfaces import Mesh
from ..surfaces._repair import ragged_faces
from ._ply import parse_ply
from ._sources import Source, decode, read_bytes
from ._vtk import read_vtk

Parsed = tuple[Any, Any]


def read_mesh(path: Source, *, merge: bool = True) -> Mesh:
    """Read STL, OBJ, PLY, OFF, VTK, VTP, the surface of a VTU, or GOCAD TSurf, by the name's ending.

    ``merge`` is as for ``Mesh``. The vertices of a TSurf are never merged: it marks the sides of a fault by
    repeating them.
    """
    suffixes = [
        suffix for suffix in map(str.lower, Path(path).suffixes) if suffix not in (".gz", ".xz", ".bz2", ".zip")
    ]
    if not suffixes or (suffix := suffixes[-1]) not in MESH_SUFFIXES:
        raise InputError(
            f"Cannot tell the format of {path}: a mesh's name must end in one of {listed(MESH_SUFFIXES, 20)}."
        )
    content = read_bytes(path)
    try:
        if suffix not in _PARSERS:
            return read_vtk(content, suffix, merge)[0]
        vertices, faces = _PARSERS[suffix](content)
        if not len(faces):
            raise InputError("It has no faces: it is a point cloud, or is truncated.")
        mesh = Mesh(vertices, faces, merge=merge and _PARSERS[suffix] is not _parse_tsurf)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, IndexError, KeyError, OverflowError) as error:
        raise InputError(f"{path} is damaged or truncated, or is not in the {suffix} format ({error}).") from None
    if suffix == ".obj" and content[-1:].isdigit() and not mesh._in_use[mesh._merged_into].all():
        warn(f"{path} ends in the middle of a line and has unused vertices: it may be truncated.")
    return mesh


def _text(content: bytes) -> str:
    return decode(content, "The file")[0]


def _triples(rows: list[list[str]]) -> Array:
    if short := [number for number, row in enumerate(rows) if len(row) < 3]:
        raise ValueError(f"vertex {short[0]} has fewer than three coordinates")
    return np.array([row[:3] for row in rows], float).reshape(-1, 3)


def _parse_obj(content: bytes) -> Parsed:
    text = re.sub(r"#.*", "", _text(content)).replace("\\\n", " ")
    records = re.findall(r"(?m)^[ \t]*([vf])(?:[ \t]+(.*))?$", text)
    is_vertex = np.array([kind == "v" for kind, _ in records], bool)
    vertices = _triples([rest.split() for kind, rest in records if kind == "v"])
    faces = re.sub(r"/\S*", "", "\n".join(rest for kind, rest in records if kind == "f"))  # textures and normals
    sizes = np.array([len(face.split()) for face in faces.split("\n")] if not is_vertex.all() else [], int)
    numbers = np.array(faces.split(), int)
    defined = np.repeat(np.cumsum(is_vertex)[~is_vertex], sizes)  # a negative number counts back from here
    return vertices, ragged_faces(np.where(numbers < 0, defined + numbers, numbers - 1), sizes)


def _parse_off(content: bytes) -> Parsed:
    text = re.sub(r"^\s*\w*OFF", "", re.sub(r"#.*", "", _text(content)))
    header, *rows = (cells for line in text.split("\n") if (cells := line.split()))
    vertex_count, face_count = int(header[0]), int(header[1])
    faces = [
        row[1 : 1 + int(row[0])] for row in rows[vertex_count : vertex_count + face_count] if len(row) > int(row[0])
    ]
    if len(faces) != face_count:
        raise ValueError(f"{face_count} faces are announced and {len(faces)} are there")
    flat = np.array([number for face in faces for number in face], int)
    return _triples(rows[:vertex_count]), ragged_faces(flat, np.array(list(map(len, faces)), int))


def _parse_stl(content: bytes) -> Parsed:
    count = int.from_bytes(content[80:84], "little")
    head = content[:1000].replace(b"\0", b"").lower()
    if len(content) != 84 + 50 * count and b"solid" in head[:100] and b"facet" in head[6:] and b"vertex" in head:
        text = _text(content).lower()
        if "endsolid" not in text[text.rfind("vertex") :]:
            raise ValueError("it has no 'endsolid'")
        vertices = _triples([rest.split() for rest in re.findall(r"(?m)^\s*vertex\s+(.*)$", text)])
    elif len(content) < 84 + 50 * count:
        raise ValueError(f"{count} triangles are announced and {max(len(content) - 84, 0) // 50} are there")
    else:
        record = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
        vertices = np.frombuffer(content, record, count, 84)["corners"].reshape(-1, 3)
    return vertices, np.arange(len(vertices)).reshape(-1, 3)


def _parse_tsurf(content: bytes) -> Parsed:
    """Vertices in the order of the file. z is kept as written, whichever way ZPOSITIVE says that it points."""
    positions: list[list[str]] = []
    numbers: dict[str, int] = {}
    faces, closed = [], False
    for word, *cells in (cells for line in _text(content).upper().split("\n") if (cells := line.split())):
        if word in ("VRTX", "PVRTX", "ATOM", "PATOM"):
            if word.endswith("ATOM") and cells[1] not in numbers:
                raise InputError(f"ATOM {cells[0]} names vertex {cells[1]}, which is not defined.")
            positions.append(cells[1:4] if word.endswith("VRTX") else positions[numbers[cells[1]]])
            numbers[cells[0]], closed = len(positions) - 1, False
        elif word == "TRGL":
            if unknown := [cell for cell in cells[:3] if cell not in numbers]:
                raise InputError(f"A TRGL names vertex {listed(unknown)}, which is out of range.")
            faces.append([numbers[cells[corner]] for corner in range(3)])
        elif word == "END":
            numbers, closed = {}, True
    if not closed:
        raise ValueError("it has no END")
    return _triples(positions), np.array(faces, int)


_PARSERS = {
    ".obj": _parse_obj,
    ".off": _parse_off,
    ".ply": parse_ply,
    ".stl": _parse_stl,
    ".ts": _parse_tsurf,
    ".tsurf": _parse_tsurf,
    ".gocad": _parse_tsurf,
}
MESH_SUFFIXES = (*_PARSERS, ".vtk", ".vtp", ".vtu")

"""Wavefront OBJ, OFF and GOCAD TSurf."""

import re
import shlex
from collections.abc import Iterator

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError, listed, warn
from ..support.sources import Source, decode, read_bytes
from ..text import metres_in
from ._polygons import RawMesh, ragged_faces


def _text(path: Source) -> str:
    return decode(read_bytes(path), "The file").text


def _words_by_line(text: str) -> Iterator[list[str]]:
    return (words for words in map(str.split, text.split("\n")) if words)


def _triples(rows: list[list[str]]) -> Array:
    if short := [number for number, row in enumerate(rows) if len(row) < 3]:
        raise ValueError(f"vertex {short[0]} has fewer than three coordinates")
    return np.array([row[:3] for row in rows], float).reshape(-1, 3)


def read_obj(path: Source) -> RawMesh:
    whole = _text(path)
    text = re.sub(r"#.*", "", whole).replace("\\\n", " ")
    records = re.findall(r"(?m)^[ \t]*([vf])(?:[ \t]+(.*))?$", text)
    is_vertex = np.array([kind == "v" for kind, _ in records], bool)
    vertices = _triples([rest.split() for kind, rest in records if kind == "v"])
    faces = re.sub(r"/\S*", "", "\n".join(rest for kind, rest in records if kind == "f"))  # textures and normals
    sizes = np.array([] if is_vertex.all() else [len(face.split()) for face in faces.split("\n")], int)
    numbers = np.array(faces.split(), int)
    defined = np.repeat(np.cumsum(is_vertex)[~is_vertex], sizes)  # a negative number counts back from here
    corners = np.where(numbers < 0, defined + numbers, numbers - 1)
    mesh = RawMesh(vertices, ragged_faces(corners, sizes))
    # The format announces no counts, so this is the only sign of a file that was cut short.
    if whole[-1:].isdigit() and 0 < len(np.unique(corners)) < len(vertices):
        warn(f"{path} ends in the middle of a line and has unused vertices: it may be truncated.")
    return mesh


def read_off(path: Source) -> RawMesh:
    header, *rows = _words_by_line(re.sub(r"^\s*\w*OFF", "", re.sub(r"#.*", "", _text(path))))
    vertex_count = int(header[0])
    face_count = int(header[1])
    face_rows = rows[vertex_count : vertex_count + face_count]
    faces = [row[1 : 1 + int(row[0])] for row in face_rows if len(row) > int(row[0])]
    if len(faces) != face_count:
        raise ValueError(f"{face_count} faces are announced and {len(faces)} are there")
    corners = np.array([number for face in faces for number in face], int)
    return RawMesh(_triples(rows[:vertex_count]), ragged_faces(corners, np.array(list(map(len, faces)), int)))


def read_tsurf(path: Source) -> RawMesh:
    """Vertices in the file's order, and in the unit of its first x. z keeps its sign, whatever ZPOSITIVE says."""
    positions: list[list[str]] = []
    units: list[list[str]] = []
    numbers: dict[str, int] = {}
    faces = []
    closed = False
    axis_units: list[str] = []
    for word, *cells in _words_by_line(_text(path).upper()):
        if word in ("VRTX", "PVRTX", "ATOM", "PATOM"):
            if word.endswith("ATOM") and cells[1] not in numbers:
                raise InputError(f"ATOM {cells[0]} names vertex {cells[1]}, which is not defined.")
            positions.append(cells[1:4] if word.endswith("VRTX") else positions[numbers[cells[1]]])
            units.append(axis_units)
            numbers[cells[0]] = len(positions) - 1
            closed = False
        elif word == "TRGL":
            if unknown := [cell for cell in cells[:3] if cell not in numbers]:
                raise InputError(f"A TRGL names vertex {listed(unknown)}, which is out of range.")
            faces.append([numbers[cells[corner]] for corner in range(3)])
        elif word == "AXIS_UNIT":
            axis_units = shlex.split(" ".join(cells).lower())
        elif word == "END":
            numbers = {}
            closed = True
    if not closed:
        raise ValueError("it has no END")
    return RawMesh(_in_one_unit(_triples(positions), units, path), np.array(faces, int))


def _in_one_unit(vertices: Array, units: list[list[str]], path: Source) -> Array:
    """``units`` has those of each vertex's three axes, or none if its surface states none."""
    names = list(dict.fromkeys(name for axes in units for name in axes))
    if len(names) < 2:
        return vertices
    metres = {name: metres_in(name) or np.nan for name in names}
    if np.isnan(list(metres.values())).any():
        raise InputError(f"Its axes are in {listed(names)}, which are not all lengths. Convert it to depth first.")
    factors = np.array([[metres[name] / metres[names[0]] for name in axes or names[:1] * 3] for axes in units])
    if (factors != 1).any():
        warn(f"{path} has axes in {listed(names)}. All were converted to {names[0]}; give the data in that unit too.")
    return vertices * factors

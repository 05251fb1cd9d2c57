"""The mesh formats, and reading a file in any of them. A new format is one entry of ``MESH_FORMATS``.

Our own parsers keep the file's vertex numbers, to which users' tables refer. trimesh splits vertices along texture
seams and drops unused ones, so it reads the formats that have no such numbers.
"""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..support.arrays import Array
from ..support.errors import InputError, UnreadableError, listed
from ..support.sources import Source
from ._ply import read_ply
from ._polygons import RawMesh, as_vertices
from ._repair import repair
from ._text_formats import read_obj, read_off, read_tsurf
from ._triangles import Triangles
from ._trimesh_formats import read_gltf, read_stl, read_with_trimesh
from ._vtk import read_vtk

_COMPRESSED = (".gz", ".xz", ".bz2", ".zip")


class MeshFormat(NamedTuple):
    suffixes: tuple[str, ...]
    read: Callable[[Source], RawMesh]
    merges: bool = True
    """Whether vertices at one place may be joined."""


MESH_FORMATS = (
    MeshFormat((".obj",), read_obj),
    MeshFormat((".off",), read_off),
    MeshFormat((".ply",), read_ply),
    MeshFormat((".stl",), read_stl),
    MeshFormat((".ts", ".tsurf", ".gocad"), read_tsurf, merges=False),  # it repeats them to mark a fault's sides
    MeshFormat((".vtk",), partial(read_vtk, suffix=".vtk")),
    MeshFormat((".vtp",), partial(read_vtk, suffix=".vtp")),
    MeshFormat((".vtu",), partial(read_vtk, suffix=".vtu")),
    MeshFormat((".gltf",), partial(read_gltf, file_type="gltf")),
    MeshFormat((".glb",), partial(read_gltf, file_type="glb")),
    MeshFormat((".3mf",), partial(read_with_trimesh, file_type="3mf")),
    MeshFormat((".3dxml",), partial(read_with_trimesh, file_type="3dxml")),
)
MESH_SUFFIXES = {suffix: entry for entry in MESH_FORMATS for suffix in entry.suffixes}


def _suffix(path: Source) -> str:
    """Without any for compression."""
    suffixes = [suffix for suffix in map(str.lower, Path(path).suffixes) if suffix not in _COMPRESSED]
    return suffixes[-1] if suffixes else ""


def is_mesh_file(path: Source) -> bool:
    return _suffix(path) in MESH_SUFFIXES


def read_mesh_file(path: Source, *, merge: bool) -> tuple[Triangles, Mapping[str, Array]]:
    """The repaired mesh, and the fields that the file holds on its vertices."""
    if not is_mesh_file(path):
        raise InputError(
            f"Cannot tell the format of {path}: a mesh's name must end in one of {listed(MESH_SUFFIXES, 20)}."
        )
    mesh_format = MESH_SUFFIXES[_suffix(path)]
    try:
        raw = mesh_format.read(path)
        if not len(raw.faces):
            raise InputError("It has no faces: it is a point cloud, or is truncated.")
        return repair(as_vertices(raw.vertices), raw.faces, merge=merge and mesh_format.merges), raw.vertex_fields
    except UnreadableError:
        raise
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, IndexError, KeyError, OverflowError) as error:
        raise InputError(
            f"{path} is damaged or truncated, or is not in the {_suffix(path)} format ({error})."
        ) from None

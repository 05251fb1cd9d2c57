"""The formats that trimesh reads, with the checks for files that it would misread without a word."""

import io
import json
import os
import re

import numpy as np

from ..support.errors import InputError, listed
from ..support.sources import Source, decode, read_bytes
from ._polygons import RawMesh

_STL_HEADER = 84  # bytes: 80 of text, then the count of triangles
_STL_TRIANGLE = 50  # bytes
_GLB_HEADER = 20  # bytes before the JSON; the last eight are its length and its tag
_COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")
_GLTF_TRIANGLE_FAN = 6


def read_stl(path: Source) -> RawMesh:
    """Three vertices a triangle, in the order of the file."""
    from trimesh.exchange import stl

    content = read_bytes(path)
    count = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little")
    size = _STL_HEADER + _STL_TRIANGLE * count
    if len(content) != size and _is_text_stl(content):
        text = decode(content, "The file").text.lower()
        if "endsolid" not in text[text.rfind("vertex") :]:  # trimesh would leave the last solid out
            raise ValueError("it has no 'endsolid'")
        # As one nameless solid, since trimesh looks for its keywords in names too; and without the normals to parse.
        facets = re.sub(r"solid.*", "", text).replace("normal", "")
        loaded = stl.load_stl_ascii(io.BytesIO(f"solid\n{facets}\nendsolid".encode()))
        if len(loaded.get("vertices", ())) != facets.count("vertex"):
            raise ValueError("a vertex does not have three coordinates")
    elif len(content) < size:
        present = max(len(content) - _STL_HEADER, 0) // _STL_TRIANGLE
        raise ValueError(f"{count} triangles are announced and {present} are there")
    else:
        loaded = stl.load_stl_binary(io.BytesIO(content[:size]))  # some programs pad the end
    return RawMesh(loaded.get("vertices", np.empty((0, 3))), loaded.get("faces", []))


def _is_text_stl(content: bytes) -> bool:
    """A binary file's header may start with "solid" too."""
    head = content[:1000].replace(b"\0", b"").lower()
    return b"solid" in head[:100] and b"facet" in head[6:] and b"vertex" in head


def read_gltf(path: Source, file_type: str) -> RawMesh:
    content = read_bytes(path)
    if file_type == "glb":
        length = int.from_bytes(content[_GLB_HEADER - 8 : _GLB_HEADER - 4], "little")
        header = decode(content[_GLB_HEADER : _GLB_HEADER + length], "The file").text
    else:
        header = decode(content, "The file").text
        content = header.encode()
    _check_gltf(json.loads(header))
    return _load(content, path, file_type)


def _check_gltf(header: object) -> None:
    """trimesh gives zeros for compressed and sparse arrays, and leaves fans out."""
    if not isinstance(header, dict):
        raise ValueError("it is JSON, but no glTF")
    if compressed := [name for name in header.get("extensionsRequired", ()) if name in _COMPRESSIONS]:
        raise InputError(f"It is compressed with {listed(compressed)}. Export it without compression.")
    for mesh in header.get("meshes", ()):
        for primitive in mesh["primitives"]:
            if primitive.get("mode") == _GLTF_TRIANGLE_FAN:
                raise InputError("It has triangle fans. Export it with plain triangles.")
            if "sparse" in header["accessors"][primitive["attributes"]["POSITION"]]:
                raise InputError("Its positions are in a sparse accessor. Export it without those.")


def read_with_trimesh(path: Source, file_type: str) -> RawMesh:
    return _load(read_bytes(path, unzip=False), path, file_type)


def _load(content: bytes, path: Source, file_type: str) -> RawMesh:
    """All the surfaces of a scene as one, each where the scene puts it."""
    import trimesh

    try:
        resolver = trimesh.resolvers.FilePathResolver(os.fspath(path))  # for the buffers beside a .gltf
        scene = trimesh.load_scene(io.BytesIO(content), file_type, resolver, process=False, skip_materials=True)
        surfaces = [part for part in scene.dump() if isinstance(part, trimesh.Trimesh)]
    except FileNotFoundError as error:
        raise InputError(f"It needs the file {error.filename or error}, which is not beside it.") from None
    except Exception as error:  # trimesh has no error class of its own
        raise ValueError(str(error) or type(error).__name__) from None
    if not surfaces:
        return RawMesh(np.empty((0, 3)), [])
    return RawMesh(*trimesh.util.append_faces([part.vertices for part in surfaces], [part.faces for part in surfaces]))

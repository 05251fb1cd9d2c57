"""Saved models: a zip of one JSON header and NumPy arrays, with nothing pickled. See docs/files.md."""

from __future__ import annotations

import json
import math
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import numpy as np

from ...fem import Anisotropy, Bedding
from ...meshing import Triangles
from ...support.arguments import constructor_arguments
from ...support.arrays import Array
from ...support.atomic import staged
from ...support.errors import InputError, UnreadableError
from ...support.memory import TooLargeError, require_memory
from ...support.sources import Source
from ...support.version import VERSION
from ...surfaces import Cylinder, Mask, Mesh, Plane, Sphere, as_written
from ._migrations import migrate

if TYPE_CHECKING:
    from pyproj import CRS

FORMAT_VERSION = 11
_HEADER = "femspline.json"
_DAMAGE = (
    *(OSError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError),
    *(LookupError, TypeError, ValueError, AttributeError, ArithmeticError, MemoryError),
)

State: TypeAlias = dict[str, Any]
"""Numbers, text, arrays and the objects that an archive can hold, in tuples, lists and dicts."""


class SavedModel(NamedTuple):
    """What an archive holds. These names, and the keys within, are part of the file format."""

    model: str
    """The estimator's class."""
    parameters: State
    points: Array
    values: Array
    value_names: list[str]
    value_attributes: list[dict[str, str]]
    point_names: list[str] | None
    state: State
    keeps_row_order: bool = False
    """Up to format 5, the order of the rows broke ties. A model that is fitted again on loading must break them so."""


class _Codec(NamedTuple):
    """How the objects of one class become keyword arguments, and are made from those again."""

    arguments: Callable[[Any], State]
    make: Callable[..., object]


def _crs_text(crs: CRS | None) -> str | None:
    return None if crs is None else crs.to_wkt()


def _surface_arguments(surface: Sphere | Plane) -> State:
    return {**constructor_arguments(surface), "crs": _crs_text(surface.crs)}


def _mask_arguments(mask: Mask) -> State:
    outlines = np.frombuffer(mask.geometry.wkb, np.uint8)
    return {"outlines": outlines, "keep": mask.keep, "tolerance": mask.tolerance, "crs": _crs_text(mask.crs)}


def _make_mask(outlines: Array, keep: str, tolerance: float | None, crs: str | None = None) -> Mask:
    import shapely

    try:
        return as_written(Mask(shapely.from_wkb(outlines.tobytes()), keep, tolerance, crs=crs))
    except shapely.errors.ShapelyError as error:
        raise ValueError(error) from None


def _make_mesh(vertices: Array, faces: Array, parents: Array, merged_into: Array, **others: Any) -> Mesh:  # noqa: ANN401
    """Compiled code trusts a mesh's numbers, so they are checked here."""
    require_shape("a mesh's vertices", vertices, (None, 3))
    require_shape("a mesh's faces", faces, (None, 3), below=len(vertices))
    require_shape("a mesh's parents", parents, (len(faces),), below=np.inf)
    require_shape("a mesh's merged vertices", merged_into, (len(vertices),), below=len(vertices))
    if not np.isfinite(vertices).all():
        raise ValueError("a mesh has vertices that are not finite")
    return Mesh.of_triangles(Triangles(vertices, faces, parents, merged_into, **others))


def require_shape(what: str, array: object, shape: tuple[int | None, ...], *, below: float | None = None) -> None:
    """Raise a ValueError unless the array has that shape; the reader of the archive reports it as damage.

    In ``shape``, None stands for any length. With ``below``, the array must hold indices that are less than that.
    """
    found = np.shape(array) if isinstance(array, np.ndarray) and array.dtype.kind in "fiub" else None
    if (
        found is None
        or len(found) != len(shape)
        or any(want not in (None, has) for want, has in zip(shape, found, strict=True))
    ):
        raise ValueError(f"{what} should have shape {shape}, not {found}")
    numbers = np.asarray(array)
    if (
        below is not None
        and numbers.size
        and (numbers.dtype.kind == "f" or numbers.min() < 0 or numbers.max() >= below)
    ):
        raise ValueError(f"{what} are out of range")


def _codecs(classes: Iterable[type]) -> dict[str, _Codec]:
    """Those of this layer's objects, and of the ``classes`` from above, which keep their constructor's arguments."""
    return {
        **{kind.__name__: _Codec(constructor_arguments, kind) for kind in (Cylinder, Anisotropy, Bedding, *classes)},
        **{kind.__name__: _Codec(_surface_arguments, kind) for kind in (Sphere, Plane)},
        "Mesh": _Codec(lambda mesh: constructor_arguments(mesh.triangles), _make_mesh),
        "Mask": _Codec(_mask_arguments, _make_mask),
    }


class _Encoder:
    """Turns a state into JSON, and sets its arrays aside: each once, however often it is named."""

    def __init__(self, codecs: dict[str, _Codec]) -> None:
        self._codecs = codecs
        self._members: dict[int, str] = {}
        self.arrays: dict[str, Array] = {}

    def encode(self, item: object) -> object:
        if isinstance(item, np.generic):
            return item.item()
        if item is None or isinstance(item, str | bool | int | float):
            return item
        if isinstance(item, tuple | list):
            return {"tuple" if isinstance(item, tuple) else "list": [self.encode(part) for part in item]}
        if isinstance(item, dict):
            return {"dict": self._encode_values(item)}
        if hasattr(item, "__array__"):
            array = np.asarray(item)
            member = self._members.setdefault(id(array), f"{len(self._members)}.npy")
            self.arrays[member] = array
            return {"array": member}
        kind = type(item).__name__
        if kind not in self._codecs:
            raise InputError(f"The model holds a {kind}, which is code and cannot be saved. Pickle the model instead.")
        return {kind: self._encode_values(self._codecs[kind].arguments(item))}

    def _encode_values(self, items: State) -> dict[str, object]:
        return {key: self.encode(part) for key, part in items.items()}


def write_archive(path: Source, saved: SavedModel, classes: Iterable[type]) -> None:
    encoder = _Encoder(_codecs(classes))
    content = saved._asdict()
    header = {
        "format_version": FORMAT_VERSION,
        "written_by": f"femspline {VERSION}",
        "model": content.pop("model"),
        "content": encoder.encode(content),
        "shapes": {member: array.shape for member, array in encoder.arrays.items()},
    }
    with staged(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_HEADER, json.dumps(header))
        for member, array in encoder.arrays.items():
            with archive.open(member, "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def is_archive(path: Source) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _HEADER in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


@contextmanager
def opened_archive(path: Source, classes: Iterable[type]) -> Iterator[SavedModel]:
    """The content in the current format. If the block cannot make sense of it, the file is reported as damaged."""
    try:
        yield _read(path, _codecs(classes))
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (UnreadableError, TooLargeError):
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged, or is not a saved femspline model ({error}).") from None


def _read(path: Source, codecs: dict[str, _Codec]) -> SavedModel:
    with zipfile.ZipFile(path) as archive:
        require_memory(sum(member.file_size for member in archive.infolist()), f"Opening {path}")
        header = json.loads(archive.read(_HEADER))
        if header["format_version"] > FORMAT_VERSION:
            raise UnreadableError(
                f"{path} is in format {header['format_version']}, from {header['written_by']}; this is femspline "
                f"{VERSION}, which reads up to format {FORMAT_VERSION}. Install a newer version."
            )
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"wrong checksum in {damaged}")
        _check_arrays(archive, header["shapes"] if header["format_version"] >= 3 else None)
        content = cast(State, _decode(header["content"], archive, codecs))
    migrate(header["format_version"], header["model"], content)
    saved = SavedModel(header["model"], **content)
    require_shape("the points", saved.points, (None, None))
    require_shape("the values", saved.values, (len(saved.points), *[None] * (np.ndim(saved.values) - 1)))
    if not len(saved.value_names) == len(saved.value_attributes) == math.prod(saved.values.shape[1:]):
        raise ValueError("the values and their names differ in number")
    return saved


def _check_arrays(archive: zipfile.ZipFile, shapes: dict[str, list[int]] | None) -> None:
    """Each array has the shape that the header states, and the bytes for it: none is allocated on its own word."""
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as file:
                is_first_version = np.lib.format.read_magic(file) == (1, 0)
                read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
                shape, _, dtype = read(file)
                is_whole = math.prod(shape) * dtype.itemsize == member.file_size - file.tell()
            if not is_whole or (shapes is not None and list(shape) != shapes[member.filename]):
                raise ValueError(f"{member.filename} is not of the size that is announced")


def _decode(item: object, archive: zipfile.ZipFile, codecs: dict[str, _Codec]) -> object:
    if not isinstance(item, dict):
        return item
    ((kind, content),) = item.items()
    if kind == "array":
        with archive.open(content) as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    if kind in ("tuple", "list"):
        items = [_decode(part, archive, codecs) for part in content]
        return tuple(items) if kind == "tuple" else items
    parts = {key: _decode(part, archive, codecs) for key, part in content.items()}
    return parts if kind == "dict" else codecs[kind].make(**parts)

"""Saved models: a zip of one JSON header and NumPy arrays, with nothing pickled. See docs/files.md."""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from ..fem import Anisotropy
from ..meshing import Triangles
from ..support.arguments import constructor_arguments
from ..support.arrays import Array
from ..support.atomic import staged
from ..support.errors import InputError
from ..support.sources import Source
from ..support.version import VERSION
from ..surfaces import Cylinder, Mask, Mesh, Plane, Sphere
from ._migrations import migrate

FORMAT_VERSION = 2
_HEADER = "femspline.json"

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
    state: State


class _Codec(NamedTuple):
    """How the objects of one class become keyword arguments, and are made from those again."""

    arguments: Callable[[Any], State]
    make: Callable[..., object]


def _mask_arguments(mask: Mask) -> State:
    return {"outlines": np.frombuffer(mask.geometry.wkb, np.uint8), "keep": mask.keep, "tolerance": mask.tolerance}


def _make_mask(outlines: Array, keep: str, tolerance: float | None) -> Mask:
    import shapely

    return Mask(shapely.from_wkb(outlines.tobytes()), keep, tolerance)


def _codecs(classes: Iterable[type]) -> dict[str, _Codec]:
    """Those of this layer's objects, and of the ``classes`` from above, which keep their constructor's arguments."""
    plain = (Sphere, Cylinder, Plane, Anisotropy, *classes)
    return {
        **{kind.__name__: _Codec(constructor_arguments, kind) for kind in plain},
        "Mesh": _Codec(
            lambda mesh: constructor_arguments(mesh.triangles),
            lambda **arrays: Mesh.of_triangles(Triangles(**arrays)),
        ),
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
    except InputError:
        raise
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is damaged, or is not a saved femspline model ({error}).") from None


def _read(path: Source, codecs: dict[str, _Codec]) -> SavedModel:
    with zipfile.ZipFile(path) as archive:
        header = json.loads(archive.read(_HEADER))
        if header["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} is in format {header['format_version']}, from {header['written_by']}; this is femspline "
                f"{VERSION}, which reads up to format {FORMAT_VERSION}. Install a newer version."
            )
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"wrong checksum in {damaged}")
        content = cast(State, _decode(header["content"], archive, codecs))
    migrate(header["format_version"], header["model"], content)
    return SavedModel(header["model"], **content)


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

"""Saved models: a zip of one JSON header and NumPy arrays, with nothing pickled. See docs/files.md."""

import json
import zipfile
import zlib
from typing import Any

import numpy as np

from .. import __version__
from .._errors import InputError
from .._estimator import Estimator
from ..barycentric import Kerr, Linear, MaxEntropy
from ..fem import Anisotropy
from ..rbf import RBF, SphericalSpline
from ..spline import Scale, Spline, VectorSpline
from ..surfaces import Cylinder, Mask, Mesh, Plane, Sphere
from ._atomic import staged
from ._migrations import migrate
from ._sources import Source

FORMAT_VERSION = 2
_HEADER = "femspline.json"
_MODELS = {kind.__name__: kind for kind in (Spline, VectorSpline, MaxEntropy, Linear, RBF, SphericalSpline)}


def _mask(outlines: Any, keep: str, tolerance: float | None) -> Mask:
    import shapely

    return Mask(shapely.from_wkb(outlines.tobytes()), keep, tolerance)


_MAKERS: dict[str, Any] = {
    **{kind.__name__: kind for kind in (Sphere, Cylinder, Plane, Kerr, Anisotropy, Scale)},
    "Mesh": Mesh._trusted,
    "Mask": _mask,
}


def save(model: Estimator, path: Source) -> None:
    if (name := type(model).__name__) not in _MODELS:
        raise InputError(f"Only femspline's own estimators can be saved, not a {name}.")
    arrays: dict[int, tuple[str, Any]] = {}

    def encode(item: Any) -> Any:
        if isinstance(item, np.generic):
            return item.item()
        if item is None or isinstance(item, str | bool | int | float):
            return item
        if isinstance(item, tuple | list):
            return {"tuple" if isinstance(item, tuple) else "list": [encode(part) for part in item]}
        if isinstance(item, dict):
            return {"dict": {key: encode(part) for key, part in item.items()}}
        if hasattr(item, "__array__"):
            array = np.asarray(item)
            return {"array": arrays.setdefault(id(array), (f"{len(arrays)}.npy", array))[0]}
        if (kind := type(item).__name__) not in _MAKERS:
            raise InputError(f"The model holds a {kind}, which is code and cannot be saved. Pickle the model instead.")
        return {kind: encode(_arguments(item))["dict"]}

    header = {
        "format_version": FORMAT_VERSION,
        "written_by": f"femspline {__version__}",
        "model": name,
        "content": encode(
            {
                "parameters": model._saved_parameters(),
                "points": model.points_,
                "values": model.values_,
                "value_names": model.value_names_,
                "state": model._saved_state(),
            }
        ),
    }
    with staged(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_HEADER, json.dumps(header))
        for member, array in arrays.values():
            with archive.open(member, "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def _arguments(item: Any) -> dict[str, Any]:
    if isinstance(item, Mask):
        return {
            "outlines": np.frombuffer(item.geometry.wkb, np.uint8),
            "keep": item.keep,
            "tolerance": item.tolerance,
        }
    return vars(item) if isinstance(item, Anisotropy | Scale) else item._parameters()


def is_model(path: Source) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _HEADER in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def load(path: Source) -> Any:
    """Open a model written by ``save``. It predicts as it did, standard errors included."""
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} is in format {header['format_version']}, from {header['written_by']}; this is femspline "
                    f"{__version__}, which reads up to format {FORMAT_VERSION}. Install a newer version."
                )
            if damaged := archive.testzip():
                raise zipfile.BadZipFile(f"wrong checksum in {damaged}")
            content = _decode(header["content"], archive)
        migrate(header["format_version"], header["model"], content)
        model = _MODELS[header["model"]](**content["parameters"])
        model._restore(content["points"], content["values"], content["state"])
        model.value_names_ = content["value_names"]
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError:
        raise
    except (
        OSError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
        RuntimeError,
    ) as error:
        raise InputError(f"{path} is damaged, or is not a saved femspline model ({error}).") from None
    return model


def _decode(item: Any, archive: zipfile.ZipFile) -> Any:
    if not isinstance(item, dict):
        return item
    ((kind, content),) = item.items()
    if kind == "array":
        with archive.open(content) as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    if kind in ("tuple", "list"):
        return (tuple if kind == "tuple" else list)(_decode(part, archive) for part in content)
    parts = {key: _decode(part, archive) for key, part in content.items()}
    return parts if kind == "dict" else _MAKERS[kind](**parts)

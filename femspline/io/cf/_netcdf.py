"""A NetCDF file as an xarray data set whose variables are read, masked and unpacked when they are needed."""

from __future__ import annotations

import posixpath
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ...support.memory import require_memory
from ...support.quiet import library_warnings_ignored
from ...support.sources import File
from ._netcdf_lock import opened_netcdf

if TYPE_CHECKING:
    import netCDF4
    import xarray

_CLASSIC_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_MARKS = (*_CLASSIC_MARKS, b"\x89HDF")
_PADDING = 1 << 16  # bytes
_VALID = ("valid_range", "valid_min", "valid_max")
ENCODING_ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "_Encoding", *_VALID)
_REFERENCES = ("coordinates", "grid_mapping", "bounds", "ancillary_variables")
_SINGLE = float(np.finfo(np.float32).eps)
_BYTES_PER_VALUE = 25  # as stored, its mask, and two copies in double precision


def is_netcdf(content: bytes) -> bool:
    return content.startswith(_MARKS)


def read_netcdf(file: File) -> xarray.Dataset:
    """Read the variables of all groups. Each keeps its own name if that is unique, and else is named by its path."""
    import xarray

    try:
        content = _openable(file.content)
        with opened_netcdf(content) as root:
            groups = list(_groups(root))
            variables = {_path(group, name): item for group in groups for name, item in group.variables.items()}
            names = _short_names(list(variables))
            dimensions = _short_names([_path(group, name) for group in groups for name in group.dimensions])
            converted = {}
            for path, variable in variables.items():
                axes = [dimensions[_path(axis.group(), axis.name)] for axis in variable.get_dims()]
                if len(set(axes)) == len(axes) and (data := _data(variable, path, content, file.name)) is not None:
                    attributes = _attributes(variable, names)
                    converted[names[path]] = xarray.Variable(axes[: data.ndim], data, attributes, {"path": path})
            about = root.__dict__
        return xarray.Dataset(converted, attrs=about)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, AttributeError, IndexError) as error:
        raise _damaged(file.name, error) from None


def _openable(content: bytes) -> bytes:
    """The library reads a classic header in blocks, and fails if the last one reaches beyond a small file's end.

    Such a file is padded. It is whole if the last value of each variable is the same with two different paddings.
    """
    with suppress(OSError), opened_netcdf(content):
        return content
    if content.startswith(_CLASSIC_MARKS):
        zeros, ones = (content + byte * _PADDING for byte in (b"\x00", b"\x01"))
        if _last_values(zeros) == _last_values(ones):
            return zeros
    return content


def _last_values(content: bytes) -> dict[str, bytes]:
    with opened_netcdf(content) as root:
        root.set_auto_maskandscale(False)
        root.set_auto_chartostring(False)
        stored = {name: item for name, item in root.variables.items() if item.size}
        return {name: np.asarray(item[(-1,) * item.ndim]).tobytes() for name, item in stored.items()}


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is a damaged or truncated NetCDF file, or HDF5 of another kind ({error}).")


def _groups(group: netCDF4.Dataset) -> Iterator[netCDF4.Dataset]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def _path(group: netCDF4.Dataset, name: str) -> str:
    return posixpath.normpath(posixpath.join(group.path, name))


def _short_names(paths: list[str]) -> dict[str, str]:
    counts = Counter(map(posixpath.basename, paths))
    return {path: posixpath.basename(path) if counts[posixpath.basename(path)] == 1 else path[1:] for path in paths}


def _attributes(variable: netCDF4.Variable, names: dict[str, str]) -> dict[str, Any]:
    """Without those that reading applies, and with the variables that they name under their names here."""
    attributes = {key: value for key, value in variable.__dict__.items() if key not in ENCODING_ATTRIBUTES}
    for key in set(_REFERENCES) & set(attributes):
        words = str(attributes[key]).replace(",", " ").split()
        attributes[key] = " ".join(_nearest(variable.group(), word, names) for word in words)
    return attributes


def _nearest(group: netCDF4.Dataset | None, reference: str, names: dict[str, str]) -> str:
    """A name means the variable in the same group, or else in the nearest one above."""
    while group is not None:
        if (path := _path(group, reference)) in names:
            return names[path]
        group = group.parent
    return reference


def _data(variable: netCDF4.Variable, path: str, content: bytes, source: str) -> Any:  # noqa: ANN401 (xarray's lazy arrays have no common type)
    """None for the compound and ragged types, which hold no single number or text."""
    import netCDF4
    from xarray.core.indexing import LazilyIndexedArray

    if variable.dtype is str:
        return np.asarray(variable[...], object)
    if isinstance(variable.datatype, netCDF4.CompoundType | netCDF4.VLType):
        return None
    if variable.dtype.kind != "S":
        return LazilyIndexedArray(_lazy_array_class()(variable.shape, path, content, source))
    variable.set_auto_chartostring(False)
    variable.set_auto_mask(False)
    letters = np.ascontiguousarray(variable[...])
    words = letters.view(f"S{max(letters.shape[-1], 1)}").reshape(letters.shape[:-1]) if letters.size else np.array(b"")
    return np.asarray(np.char.strip(np.char.decode(words, "utf-8", "replace")), object)


@cache
def _lazy_array_class() -> type:
    """Made on first use, since its base is xarray's."""
    from xarray.backends import BackendArray
    from xarray.core import indexing

    class LazyValues(BackendArray):
        def __init__(self, shape: tuple[int, ...], path: str, content: bytes, source: str) -> None:
            self.shape = shape
            self.dtype = np.dtype(float)
            self._path = path
            self._content = content
            self._source = source

        def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
            return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

        def _read(self, key: tuple[int | slice, ...]) -> Array:
            count = np.broadcast_to(0, self.shape)[key].size
            require_memory(_BYTES_PER_VALUE * count, f"Reading {self._path[1:]} from {self._source}")
            try:
                with opened_netcdf(self._content) as root:
                    return _unpacked(root[self._path], key or ...)
            except (OSError, RuntimeError, ValueError, TypeError) as error:
                raise _damaged(self._source, error) from None

    return LazyValues


def _unpacked(variable: netCDF4.Variable, key: Any) -> Array:  # noqa: ANN401 (any index)
    """In double precision, with NaN for fill values, missing values and those outside the valid range."""
    attributes = variable.__dict__
    stated = [np.asarray(attributes[name]) for name in ("missing_value", *_VALID) if name in attributes]
    is_regular = all(value.dtype == variable.dtype for value in stated)
    variable.set_auto_mask(is_regular)
    variable.set_auto_scale(True)
    with library_warnings_ignored():
        values: Array = np.ma.filled(np.ma.asarray(variable[key], float), np.nan)
    if is_regular:
        return values
    variable.set_auto_scale(False)
    return np.where(_is_missing(variable, np.asarray(variable[key]), values), np.nan, values)


def _is_missing(variable: netCDF4.Variable, stored: Array, values: Array) -> Array:
    """For attributes of another type than the data, which netCDF4 passes over or applies to the wrong numbers."""
    import netCDF4

    attributes = variable.__dict__
    default = netCDF4.default_fillvals[stored.dtype.str[1:]] if stored.itemsize > 1 else np.nan
    missing = stored == np.asarray(attributes.get("_FillValue", default))
    for code in _numbers(attributes.get("missing_value", ())):
        missing |= stored == (stored.dtype.type(code) if stored.dtype.kind == "f" else code)
        if stored.dtype.kind != "f" and "scale_factor" in attributes:  # it may be stated unpacked
            missing |= np.abs(values - code) < abs(attributes["scale_factor"]) / 2 if code % 1 else False
    packing = {"dtype": stored.dtype, **{name: attributes[name] for name in ENCODING_ATTRIBUTES if name in attributes}}
    low, high = valid_limits(attributes, packing)
    return missing | (values < low) | (values > high)


def _numbers(attribute: object) -> Array:
    """Some writers store them as text."""
    try:
        return np.atleast_1d(np.asarray(attribute.split() if isinstance(attribute, str) else attribute, float))
    except ValueError:
        return np.zeros(0)


def valid_limits(attributes: dict[str, Any], packing: dict[str, Any]) -> tuple[float, float]:
    """The least and the greatest valid value, unpacked. Limits that are floats on packed integers are so already."""
    stored = np.dtype(packing.get("dtype", float))
    limits = [-np.inf, np.inf]
    is_packed = False
    for name, ends in (("valid_min", [0]), ("valid_max", [1]), ("valid_range", [0, 1])):
        if len(numbers := _numbers(attributes.get(name, ()))) == len(ends):
            is_packed = np.asarray(attributes[name]).dtype.kind in "iu" or stored.kind == "f"
            for end, number in zip(ends, numbers, strict=True):
                is_wrapped = number < 0 and is_packed and str(packing.get("_Unsigned")).lower() == "true"
                limits[end] = number + 2.0 ** (8 * stored.itemsize) if is_wrapped else number
    scale = float(np.ravel(packing.get("scale_factor", 1))[0])
    if is_packed:
        limits = sorted(limit * scale + float(np.ravel(packing.get("add_offset", 0))[0]) for limit in limits)
    # Unpacking rounds, and so does storing a limit in another precision.
    half_step = abs(scale) / 2 if stored.kind in "iu" and "scale_factor" in packing else 0.0
    low, high = limits
    return low - max(half_step, _SINGLE * abs(low)), high + max(half_step, _SINGLE * abs(high))


def within_valid_range(array: xarray.DataArray) -> xarray.DataArray:
    """xarray masks fill values on opening a file, but leaves those outside the valid range."""
    if array.dtype.kind not in "fiu" or not set(_VALID) & set(array.attrs):
        return array
    low, high = valid_limits(array.attrs, {"dtype": array.dtype, **array.encoding})
    masked = array.copy(data=array.where((array >= low) & (array <= high)).data)
    masked.attrs = {key: value for key, value in array.attrs.items() if key not in _VALID}
    return masked

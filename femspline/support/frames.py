"""Taking a frame's columns by their names. Unnamed input is left as it is, to be taken by position."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .arrays import Array
from .coordinate_names import find_coordinate
from .errors import InputError, listed

_STAND_INS = {"x": "lon", "y": "lat", "lon": "x", "lat": "y"}


def _as_frame(frame: Any) -> Any:  # noqa: ANN401 (any library's frame)
    """An xarray matrix names its columns by a coordinate."""
    return frame.to_pandas() if hasattr(frame, "dims") and getattr(frame, "ndim", 0) == 2 else frame


def frame_names(frame: Any) -> list[str] | None:  # noqa: ANN401
    """Return the column names of a data frame, a mapping, a structured array or an xarray data set.

    It is None if they are only numbers.
    """
    frame = _as_frame(frame)
    if isinstance(frame, Mapping):
        keys = list(getattr(frame, "variables", frame))
    elif isinstance(frame, np.ndarray):
        keys = list(frame.dtype.names or ())
    elif hasattr(frame, "columns"):
        keys = list(frame.columns)
    else:  # a frame's row is a series with those names as its index
        keys = list(frame.index) if hasattr(frame, "iloc") and hasattr(frame, "index") else []
    return [str(key) for key in keys] if any(isinstance(key, str) for key in keys) else None


def take_columns(frame: Any, names: Sequence[str]) -> Array:  # noqa: ANN401 (any library's frame)
    """Return the named columns of a frame as an array of numbers, in the order of the names."""
    frame = _as_frame(frame)
    present = frame_names(frame) or []
    if repeated := [name for name in names if present.count(name) > 1]:
        raise InputError(f"Several columns are named {listed(repeated)}. Rename or drop the others.")
    keys = {str(key): key for key in getattr(frame, "columns", present)}
    try:
        return np.column_stack([np.ma.filled(np.ma.asarray(frame[keys[name]], float), np.nan) for name in names])
    except (TypeError, ValueError) as error:
        raise InputError(f"The columns {listed(names)} must hold real numbers, as many in each ({error}).") from None


def coordinate_names_in(frame: object, axes: Sequence[str]) -> list[str] | None:
    """The frame's names for these coordinates. None if it has none, or if they say nothing of the order."""
    names = frame_names(frame)
    if names is None:
        return None
    found: dict[str, str] = {}
    for axis in axes:
        free = [name for name in names if name not in found.values()]
        places = find_coordinate(axis, free) or find_coordinate(_STAND_INS.get(axis, axis), free)
        places = places or [free.index(names[at]) for at in find_coordinate(axis, names) if names[at] in free]  # a pair
        if len(places) > 1 and len(names) > len(axes):
            raise InputError(f"Several columns could be {axis}: {listed(free[at] for at in places)}. Pass only one.")
        if len(places) == 1:
            found[axis] = free[places[0]]
    others = [name for name in names if name not in found.values()]
    # One name settles the order if it is an angle's. A section's frame of y and z says nothing of x.
    is_telling = len(found) > 1 or any(axis in ("lon", "lat", "angle") for axis in found)
    if len(found) == len(axes) or (is_telling and len(others) == len(axes) - len(found)):
        return [found[axis] if axis in found else others.pop(0) for axis in axes]
    return None


def matched_columns(frame: object, fitted: Sequence[str], what: str) -> object:
    """The columns that a fit had, in its order. One column cannot be in the wrong order, whatever its name."""
    names = frame_names(frame)
    if names is None:
        return frame
    if set(fitted) <= set(names):
        return take_columns(frame, fitted)
    is_single = len(fitted) == 1 and (len(names) == 1 or np.ndim(frame) == 1)  # type: ignore[arg-type]
    if is_single:
        return take_columns(frame, names) if isinstance(frame, Mapping) else frame
    raise InputError(f"The model was fitted with the {what} {listed(fitted)}, and these are {listed(names)}.")


def cell_columns(frame: Any) -> dict[str, Any]:  # noqa: ANN401 (any library's frame)
    """A frame's columns by their names, with the types that they have."""
    frame = _as_frame(frame)
    names = frame_names(frame) or []
    keys = {str(key): key for key in getattr(frame, "columns", names)}
    return {name: frame[keys[name]] for name in names}

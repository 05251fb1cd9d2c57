"""The input checks that every estimator shares."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .errors import InputError, listed, warn
from .frames import coordinate_names_in, take_columns
from .quantities import is_angle, magnitude, quantity_in, unit_of


def as_floats(data: object, name: str) -> Array:
    """A float64 array; masked entries become NaN so that the finiteness check sees them."""
    if (quantity := quantity_in(data)) is not None:
        data = _without_unit(quantity, name, is_wrapped=quantity is not data)
    try:
        if hasattr(data, "toarray"):
            raise TypeError("sparse input is not supported")
        if data is None:  # in the words that scikit-learn looks for
            raise TypeError("Expected array-like (array or non-string sequence), got None")
        array = np.asanyarray(data)
        if array.dtype.kind == "c":
            raise TypeError("Complex data not supported")
        if isinstance(array, np.ma.MaskedArray):
            return np.ma.filled(array.astype(float), np.nan)
        return np.asarray(data if array.dtype == object and hasattr(data, "iloc") else array, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers ({error}).") from None


def _without_unit(quantity: object, name: str, *, is_wrapped: bool) -> object:
    """Return a quantity's numbers, with angles in degrees.

    Any other unit is refused or reported, since it could differ from that which the numbers are compared with.
    """
    if is_angle(quantity):
        return magnitude(quantity, "degree")
    message = f"{name} is in {unit_of(quantity)}, and only values and their sigma can have a unit."
    if not (is_wrapped or isinstance(quantity, np.ndarray)):
        raise InputError(f"{message} Give its magnitude, in one unit throughout.")
    warn(f"{message} Its numbers are taken as they are.")
    return magnitude(quantity)


def as_finite(data: object, name: str) -> Array:
    array = as_floats(data, name)
    finite = np.isfinite(array)
    if not finite.all():
        rows = np.unique(np.nonzero(~np.atleast_1d(finite))[0])
        raise InputError(
            f"{name} has NaN or infinity in {len(rows)} row(s): {listed(rows)}. Remove or fill those rows."
        )
    return array


def as_points(points: ArrayLike, columns: tuple[str, ...], name: str = "points") -> Array:
    named = coordinate_names_in(points, columns)
    array = as_floats(points, name) if named is None else take_columns(points, named)
    if array.ndim == 1 and array.size in (0, len(columns)):
        array = array.reshape(-1, len(columns))
    if array.ndim != 2 or array.shape[1] != len(columns):
        hint = " Transpose it." if array.ndim == 2 and len(array) == len(columns) else ""
        raise InputError(f"{name} must have shape (n, {len(columns)}): {', '.join(columns)}; got {array.shape}.{hint}")
    return np.ascontiguousarray(as_finite(array, name))


def as_rows(data: ArrayLike, count: int, name: str, max_ndim: int = 2) -> Array:
    """Finite numbers with one row for each of ``count`` points."""
    array = as_finite(data, name)
    if not 1 <= array.ndim <= max_ndim or len(array) != count or 0 in array.shape[1:]:
        raise InputError(f"{name} must have one row for each of the {count} points; got shape {array.shape}.")
    return array


def as_sigma(sigma: ArrayLike, count: int) -> Array:
    array = as_finite(sigma, "sigma")
    array = as_rows(np.full(count, array) if array.ndim == 0 else array, count, "sigma", max_ndim=1)
    if (array <= 0).any():
        raise InputError(
            f"sigma must be positive, and is not in rows {listed(np.flatnonzero(array <= 0))}. "
            "For exact interpolation use smoothing=0."
        )
    return array


def as_weights(sample_weight: ArrayLike, count: int) -> Array:
    array = as_finite(sample_weight, "sample_weight")
    array = as_rows(np.full(count, array) if array.ndim == 0 else array, count, "sample_weight", max_ndim=1)
    if (array < 0).any():
        raise InputError(f"sample_weight is negative in rows {listed(np.flatnonzero(array < 0))}.")
    if not array.any():
        raise InputError("sample_weight is zero in all rows, so there are no data.")
    return array


def weighted_sigma(sigma: Array, weights: Array) -> Array:
    """A weight divides a row's variances. A row of weight zero takes no part in the fit, and keeps its own."""
    return np.asarray((sigma.T / np.sqrt(np.where(weights > 0, weights, 1.0))).T)


def as_number(value: object, name: str, *, zero: bool = False, words: Collection[str] = ()) -> float:
    """A finite positive number, or zero if allowed. ``words`` are the other choices, for the message."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not np.isfinite(number) or number < 0 or (number == 0 and not zero):
        others = "".join(f" or {word!r}" for word in words)
        raise InputError(f"{name} must be a number {'>=' if zero else '>'} 0{others}; got {value!r}.")
    return number


def as_number_or_auto(value: object, name: str, *, zero: bool = True) -> float | None:
    """The number, or None for ``"auto"``."""
    if isinstance(value, str) and value == "auto":
        return None
    return as_number(value, name, zero=zero, words=["auto"])


def as_count(value: object, name: str, least: int = 1) -> int:
    if isinstance(value, Integral) or (isinstance(value, float) and value.is_integer()):
        count = int(value)
        if count >= least and not isinstance(value, bool):
            return count
    raise InputError(f"{name} must be a whole number of at least {least}; got {value!r}.")


def check_choice(value: object, name: str, choices: Collection[str | None]) -> None:
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")

"""Arrays that carry their unit: pint's, also within xarray or pandas, and astropy's. None of these is imported."""

from typing import Any

import numpy as np

from .errors import InputError


def quantity_in(data: Any) -> Any:  # noqa: ANN401 (any library's array)
    """Return the pint quantity that the data are or hold; None if they have no unit."""
    inner = data
    if hasattr(data, "dims"):
        inner = getattr(data, "data", None)
    elif hasattr(data, "iloc"):
        inner = getattr(data.array, "quantity", None) if data.ndim == 1 else None
    return (
        inner if hasattr(type(inner), "m_as") or (hasattr(type(inner), "to_value") and hasattr(inner, "unit")) else None
    )


def unit_of(quantity: Any) -> Any:  # noqa: ANN401
    return quantity.units if hasattr(quantity, "m_as") else quantity.unit


def magnitude(quantity: Any, unit: Any = None) -> Any:  # noqa: ANN401
    """Return a quantity's numbers, in its own unit or in the one that is given."""
    convert = quantity.m_as if hasattr(quantity, "m_as") else quantity.to_value
    return convert(unit_of(quantity) if unit is None else unit)


def is_angle(quantity: Any) -> bool:  # noqa: ANN401
    return str(unit_of(quantity)) in ("radian", "rad", "degree", "deg", "degrees_east", "degrees_north")


def plain_values(values: Any, *, as_degrees: bool = False) -> Any:  # noqa: ANN401
    """Return the values without their unit. With ``as_degrees``, as for directions, angles are converted first."""
    if (quantity := quantity_in(values)) is None:
        return values
    return magnitude(quantity, "degree" if as_degrees and is_angle(quantity) else None)


def errors_in_unit_of(sigma: Any, values: Any) -> Any:  # noqa: ANN401
    """Errors are differences: one of 1 K is one of 1 °C."""
    error, measured = quantity_in(sigma), quantity_in(values)
    if error is None or measured is None:
        return sigma
    zero, one = (type(error)(number, unit_of(error)) for number in (0.0, 1.0))
    origin = type(measured)(0.0, unit_of(measured))
    try:
        return np.asarray(magnitude(error)) * magnitude(one - zero, unit_of(origin - origin))
    except (TypeError, ValueError):
        raise InputError(f"sigma is in {unit_of(error)}, which is no unit of values in {unit_of(measured)}.") from None


def with_unit_as_attribute(array: Any) -> Any:  # noqa: ANN401 (xarray's, which is not imported here)
    if (quantity := quantity_in(array)) is None:
        return array
    return array.copy(data=magnitude(quantity)).assign_attrs(units=str(unit_of(quantity)))

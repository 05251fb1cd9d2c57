"""Regular grids in a surface's coordinates."""

from typing import Any

import numpy as np

from ._checks import Array, as_number
from ._errors import InputError
from ._memory import require_memory
from .surfaces import Surface
from .surfaces._quadrature import check_region

MOST_NODES = 100_000_000
_DEFAULT_STEPS = 360


def grid_axes(surface: Surface, points: Array, spacing: Any, region: Any) -> tuple[Array, Array]:
    """Nodes at multiples of the spacing that cover the data, or from the corner of a given region."""
    fitted = surface._region(points)
    west, east, south, north = fitted if region is None else check_region(region, surface._period)
    mixed_units = bool(surface._period and surface._unbounded)  # degrees around, a length along
    if spacing is None:
        spans = (east - west, north - south) if mixed_units else (max(east - west, north - south),) * 2
        spacing = [_round_step(span / _DEFAULT_STEPS) for span in spans]
    if np.ndim(spacing) and len(spacing) != 2:
        raise InputError(f"spacing must be one number, or one for each axis; got {spacing!r}.")
    steps = [as_number(step, "spacing") for step in (spacing if np.ndim(spacing) else (spacing, spacing))]
    if mixed_units and not np.ndim(spacing):  # square cells on the wall, and enough of them along it
        arc = float(np.linalg.norm(surface.log_map([[0.0, south]], [[min(steps[0], 180.0), south]])))
        steps[1] = _round_step(float(np.clip(arc, (north - south) / 2000, (north - south) / 20)))
    counts = [(high - low) / step + 1 for low, high, step in ((west, east, steps[0]), (south, north, steps[1]))]
    if counts[0] * counts[1] > MOST_NODES:
        fitting = steps[0] * np.sqrt(counts[0] * counts[1] / MOST_NODES)
        raise InputError(
            f"That grid would have {counts[0]:,.0f} × {counts[1]:,.0f} = {counts[0] * counts[1]:.3g} nodes, and the "
            f"limit is {MOST_NODES:,}. Use a spacing of at least {1.05 * fitting:.2g}, or a smaller region."
        )
    require_memory(100 * counts[0] * counts[1], f"A grid of {counts[0] * counts[1]:.3g} nodes", "Use a wider spacing.")
    exact_corner = region is not None
    first = _axis(west, east, steps[0], exact_corner or east - west == surface._period)
    second = _axis(
        south,
        north,
        steps[1],
        exact_corner or mixed_units or (bool(surface._period) and north - south == 180),
    )
    if surface._period and not surface._unbounded and region is None:
        second = second[np.abs(second) <= 90]
    surface._check(np.array([[first[0], second[0]], [first[-1], second[-1]]]))
    return first, second


def _round_step(step: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that is no larger."""
    power = 10.0 ** np.floor(np.log10(step) + 1e-12)
    return float(max(factor for factor in (1, 2, 2.5, 5) if factor * power <= step * (1 + 1e-9)) * power)


def _axis(low: float, high: float, step: float, from_corner: bool) -> Array:
    if from_corner:
        nodes = low + step * np.arange(int((high - low) / step + 1e-9) + 1)
    else:
        nodes = step * np.arange(np.floor(low / step + 1e-9), np.ceil(high / step - 1e-9) + 1)
    return np.round(nodes, int(9 - np.log10(step))) + 0.0


def grid_nodes(axes: tuple[Array, Array]) -> Array:
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def grid_coordinates(surface: Surface, axes: tuple[Array, Array]) -> dict[str, Any]:
    return {
        name: (name, axis, {**attributes, "actual_range": [axis[0], axis[-1]]})
        for name, axis, attributes in zip(surface.coordinate_names, axes, surface._coordinate_attributes, strict=True)
    }


def grid_dataset(surface: Surface, axes: tuple[Array, Array], fields: dict[str, Array]) -> Any:
    import xarray

    from . import __version__

    dimensions, shape = surface.coordinate_names[::-1], (len(axes[1]), len(axes[0]))
    variables = {}
    for name, values in fields.items():
        attributes: dict[str, Any] = {"long_name": name}
        if np.isfinite(values).any():
            attributes["actual_range"] = [np.nanmin(values), np.nanmax(values)]
        if f"{name}_std" in fields:
            attributes["ancillary_variables"] = f"{name}_std"
        variables[name + "_value" * (name in dimensions)] = (dimensions, values.reshape(shape), attributes)
    about = {"Conventions": "CF-1.8", "source": f"femspline {__version__}"}
    return xarray.Dataset(variables, grid_coordinates(surface, axes), about)

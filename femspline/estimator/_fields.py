"""A model's columns as named fields, and what a file says about each."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..gis import EARTH_RADIUS
from ..io import Nodes, class_words, legend_attributes, unused_name
from ..support.arrays import Array
from ..support.bands import Band
from ..support.errors import InputError, listed
from ..support.quantities import is_angle, quantity_in, unit_of
from ..surfaces import Sphere, Surface
from ..text import cf_unit, length_unit, metres_in, unit_in_heading

if TYPE_CHECKING:
    from ._estimator import Estimator
    from ._fitted import Fitted

Fields: TypeAlias = dict[str, Array]

INTERVAL_ENDS = ("low", "high")
_CARRIED = ("units", "long_name", "standard_name")


def column_names(values: ArrayLike, stem: str) -> list[str]:
    """The names that a pandas or xarray object carries, or numbered ones."""
    names = [str(name) for name in getattr(values, "columns", ())]
    if names and len(set(names)) == len(names):
        return names
    try:
        count = math.prod((getattr(values, "shape", None) or np.asarray(values).shape)[1:])
    except ValueError:  # ragged: the check of the numbers says so
        count = 1
    if count > 1:
        return [f"{stem}_{column}" for column in range(count)]
    name = getattr(values, "name", None)
    return [stem if name is None else str(name)]


def column_attributes(values: ArrayLike, names: list[str], *, are_angles: bool) -> list[dict[str, str]]:
    """The units and long names in the ``attrs`` of a series or an array, or in a frame's under each column's name."""
    carried = getattr(values, "attrs", {})
    result = []
    for name in names:
        own = carried[name] if isinstance(carried.get(name), Mapping) else carried
        attributes = {key: own[key] for key in _CARRIED if isinstance(own.get(key), str)}
        if (quantity := quantity_in(values)) is not None:
            attributes["units"] = "degree" if are_angles and is_angle(quantity) else str(unit_of(quantity))
        if "units" not in attributes and (unit := cf_unit(unit_in_heading(name) or "")):
            attributes["units"] = unit
        result.append(attributes)
    return result


def derived_name(names: list[str], name: str, ending: str) -> str:
    """Such as "t_std". If a column already has that name, underscores are added."""
    return unused_name(f"{name}_{ending}", names)


def check_field(model: Fitted, name: str | None) -> str:
    """Return the name of one of the model's columns: the one that is given, or else the first."""
    if name is not None and name not in model.value_names_:
        raise InputError(f"The model has no field {name!r}; it has {listed(model.value_names_)}.")
    return name or model.value_names_[0]


def named_fields(names: list[str], mean: Array, std: Array | None = None) -> Fields:
    fields = {}
    for column, name in enumerate(names):
        fields[name] = mean.reshape(-1, len(names))[:, column]
        if std is not None:
            fields[derived_name(names, name, "std")] = std.reshape(-1, len(names))[:, column]
    return fields


def derived_fields(names: list[str], ending: str, values: Array) -> Fields:
    return named_fields([derived_name(names, name, ending) for name in names], values)


def fields_at(
    model: Estimator, points: Array, *, return_std: bool, band: Band | None = None, **options: object
) -> Fields:
    """Return the model's named fields at points; with a ``band``, also the probability of lying in it."""
    asked: Any = model  # only some estimators have these
    if band is not None:
        require_probability(model)
        chances = asked.probability(points, **band.arguments, **options)
        plain = {key: value for key, value in options.items() if return_std or key not in ("include_noise", "sigma")}
        fields = fields_at(model, points, return_std=return_std, band=None, **plain)
        return fields | derived_fields(model.value_names_, "probability", chances)
    if model.class_names is not None:
        return class_fields(model, points, return_std=return_std, **options)
    if not return_std:
        return named_fields(model.value_names_, model.predict(points, **options))
    if not model.gives_std:
        raise InputError(f"{type(model).__name__} gives no standard errors. Use Spline or SphericalSpline.")
    fields = named_fields(model.value_names_, *asked.predict(points, return_std=True, **options))
    if model.is_bounded:
        for end, values in zip(INTERVAL_ENDS, asked.interval(points, **options), strict=True):
            fields |= derived_fields(model.value_names_, end, values)
    return fields


def require_probability(model: Fitted) -> None:
    if not hasattr(model, "probability"):
        raise InputError(f"{type(model).__name__} gives no probability above or below a level. Use Spline.")


def class_fields(model: Any, points: Array, *, return_std: bool, **options: object) -> Fields:  # noqa: ANN401
    """Return the likeliest class, as its number in the legend, and the probability of each."""
    if return_std:
        raise InputError("A class has no standard error. The probabilities tell how sure it is.")
    chances = model.predict_proba(points, **options)
    likeliest = np.where(np.isnan(chances[:, 0]), np.nan, chances.argmax(axis=1))
    return {model.value_names_[0]: likeliest, **dict(zip(class_field_names(model), chances.T, strict=True))}


def class_field_names(model: Fitted) -> list[str]:
    """Return the names of the classes' probabilities, such as "soil_brown_earth"."""
    return [f"{model.value_names_[0]}_{word}" for word in class_words(model.class_names or [])]


def turned_vectors(model: Fitted, nodes: Nodes, fields: Fields) -> Fields:
    """A vector's components along the axes of a grid in another system. Its own stay in the compass frame."""
    if not (model.is_vector and nodes.is_reprojected):
        return {}
    names = model.value_names_
    turned = nodes.turned(np.column_stack([fields[name] for name in names]))
    return dict(zip(turned_names(names, nodes), turned.T, strict=True))


def turned_names(names: list[str], nodes: Nodes) -> list[str]:
    return [derived_name(names, name, f"grid_{axis}") for name, axis in zip(names, nodes.axis_names, strict=True)]


def model_attributes(
    model: Fitted, nodes: Nodes | None = None, *, with_noise: bool, band: Band | None = None
) -> dict[str, dict[str, str]]:
    """Return the attributes of the fields, of their standard errors, and of a vector's turned components."""
    names = model.value_names_
    result = {}
    if model.class_names is not None:
        result[names[0]] = {"long_name": f"likeliest {names[0]}", **legend_attributes(model.class_names)}
        for field, name in zip(class_field_names(model), model.class_names, strict=True):
            result[field] = {"long_name": f"probability that {names[0]} is {name}", "units": "1"}
        return result
    for column, (name, carried) in enumerate(zip(names, model.value_attributes, strict=True)):
        error = derived_name(names, name, "std")
        title = carried.get("long_name", name)
        if model.period is not None:
            carried = {"units": "degree", **carried, "period": f"{model.period:g}"}
        units = {"units": carried["units"]} if "units" in carried else {}
        result[name] = {**carried, "ancillary_variables": error}
        result[error] = {"long_name": f"standard error of {'a new measurement of ' * with_noise}{title}", **units}
        for end in INTERVAL_ENDS if model.is_bounded else ():
            about = f"{end} end of the 95 % interval of {'a new measurement of ' * with_noise}{title}"
            result[derived_name(names, name, end)] = {"long_name": about, **units}
        if band is not None:
            about = f"probability that {'a new measurement of ' * with_noise}{title} is {band}"
            result[derived_name(names, name, "probability")] = {"long_name": about, "units": "1"}
        if " " not in carried.get("standard_name", " "):
            result[error]["standard_name"] = f"{carried['standard_name']} standard_error"
        if model.is_vector and nodes is not None and nodes.is_reprojected:
            own_axis = model.surface_.axis_names[column]
            result[name]["comment"] = f"along the data's {own_axis} axis, not the grid's"
            along = f"the vector along the grid's {nodes.axis_names[column]} axis"
            result[turned_names(names, nodes)[column]] = {"long_name": along, **units}
    return result


def area_unit(surface: Surface) -> str:
    if isinstance(surface, Sphere) and surface.radius == 1:
        return "sr"
    metres = surface.unit_in_metres
    if metres is None and isinstance(surface, Sphere):  # the Earth's radius tells its unit
        metres = next(
            (each for each in (1.0, 1e3) if math.isclose(surface.radius * each, EARTH_RADIUS, rel_tol=0.005)), None
        )
    return "(unit of length)²" if metres is None else f"{length_unit(metres)}²"


def volume_unit(model: Fitted) -> str:
    """Return the values' unit times that of area, in words where a unit is not known."""
    area = area_unit(model.surface_)
    units = []
    for name, about in zip(model.value_names_, model.value_attributes, strict=True):
        own = about.get("units", f"(unit of {name})")
        metres = metres_in(own)
        is_same_length = metres is not None and f"{length_unit(metres)}²" == area
        units.append(area.replace("²", "³") if is_same_length else f"{own} × {area}")
    return ", ".join(dict.fromkeys(units))


def slope_unit(unit: str | None, surface: Surface, metres: float | None = None) -> str | None:
    """The values' unit over that of the surface's lengths, or over so many metres. None if either is not known."""
    if metres is None and isinstance(surface, Sphere) and surface.radius == 1:
        return unit and f"({unit})/(radian)"
    metres = metres or surface.unit_in_metres
    return None if metres is None else unit and f"({unit})/({length_unit(metres)})"

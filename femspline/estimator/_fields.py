"""A model's columns as named fields."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.errors import InputError

if TYPE_CHECKING:
    from ._estimator import Estimator

Fields: TypeAlias = dict[str, Array]


def column_names(values: ArrayLike, stem: str) -> list[str]:
    """The names that a pandas or xarray object carries, or numbered ones."""
    names = [str(name) for name in getattr(values, "columns", ())]
    if names and len(set(names)) == len(names):
        return names
    try:
        count = math.prod(np.shape(values)[1:])
    except ValueError:  # ragged: the check of the numbers says so
        count = 1
    if count > 1:
        return [f"{stem}_{column}" for column in range(count)]
    name = getattr(values, "name", None)
    return [stem if name is None else str(name)]


def named_fields(names: list[str], mean: Array, std: Array | None = None) -> Fields:
    fields = {}
    for column, name in enumerate(names):
        fields[name] = mean.reshape(-1, len(names))[:, column]
        if std is not None:
            fields[f"{name}_std"] = std.reshape(-1, len(names))[:, column]
    return fields


def fields_at(model: Estimator, points: Array, *, return_std: bool, **options: object) -> Fields:
    if not return_std:
        return named_fields(model.value_names_, model.predict(points, **options))
    if not model.gives_std:
        raise InputError(f"{type(model).__name__} gives no standard errors. Use Spline or SphericalSpline.")
    options["return_std"] = True
    return named_fields(model.value_names_, *model.predict(points, **options))

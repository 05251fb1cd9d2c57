"""From covariates as the user gives them to the solver's columns, at the data and wherever the field is wanted."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...estimator import Estimator, ModelCovariate, column_names, covariate_function, models_in
from ...support.arrays import Array
from ...support.checks import as_finite, as_floats, as_rows
from ...support.errors import InputError, listed
from ...support.frames import cell_columns, frame_names, matched_columns, take_columns
from ...surfaces import Surface
from ...text import are_too_many_classes, classify, holds_classes, report_twins
from ._terms import Classes, Curve, Slope, Term, Terms

_MOST_CLASSES = 200  # each is a dense column


@dataclass(frozen=True, eq=False)
class Encoded:
    """The solver's own columns, or one row of them. It can hold what no user could give, such as the mean class."""

    columns: Array


Source: TypeAlias = Callable[[Array], ArrayLike] | Estimator
Covariates: TypeAlias = ArrayLike | Source | Sequence[Source] | Mapping[str, Any] | Encoded
"""Their values at some points, one row for all points, a function of points or a fitted model, or several of those."""


class FitCovariates(NamedTuple):
    terms: Terms
    columns: Array
    is_blank: Array


def read_covariates(
    covariates: Covariates,
    surface: Surface,
    points: Array,
    *,
    curves: Sequence[str],
    is_logarithmic: bool,
    may_be_blank: Array,
) -> FitCovariates:
    """``is_logarithmic`` is said of the fit. Rows that ``may_be_blank`` have no say in which classes there are."""
    if isinstance(covariates, str | os.PathLike):
        raise InputError("For a raster as a covariate, give femspline.Raster(path, surface).")
    models = models_in(covariates)
    for model in models.values():
        model.check_surface(surface)
    given, names = _with_names(covariates, points)
    classes: dict[str, Classes] = {}
    if _may_hold_classes(given):
        cells = _cells(given, names)
        classes = {name: _classes(name, own, may_be_blank) for name, own in cells.items() if holds_classes(own)}
        if classes:
            given = _coded(cells, classes, may_be_blank)
    if isinstance(given, Mapping):
        given = take_columns(given, names)
    numbers, is_blank = _without_blanks(given, len(points), may_be_blank)
    numbers = as_rows(numbers, len(points), "covariates").reshape(len(points), len(names))

    if unknown := [name for name in curves if name not in names or name in classes]:
        choices = listed(name for name in names if name not in classes) or "none"
        raise InputError(f"curves names {listed(unknown)}, and the covariates that are numbers are: {choices}.")
    terms: list[Term] = []
    for name, values in zip(names, numbers[~is_blank].T, strict=True):
        slope = _slope(name, models.get(name), points[~is_blank], is_logarithmic=is_logarithmic)
        terms.append(classes.get(name) or (Curve.through(slope, slope.on_scale(values)) if name in curves else slope))
    return FitCovariates(found := Terms(tuple(terms)), found.columns(numbers, is_blank), is_blank)


def columns_at(terms: Terms, covariates: Covariates | None, points: Array, may_be_blank: Array | None) -> Array:
    """Return the solver's columns at points. They are NaN in the rows that may be blank, and are."""
    count = len(points)
    names = terms.names
    if isinstance(covariates, Encoded):
        return np.broadcast_to(covariates.columns, (count, terms.width))
    if covariates is None:
        if names:
            raise InputError(f"The model was fitted with {len(names)} covariate(s). Give their values at these points.")
        return np.zeros((count, 0))
    if not names:
        raise InputError("The model was fitted without covariates. Leave them out, or fit again with them.")
    function = covariate_function(covariates)
    given: Any = covariates if function is None else function(points)
    is_unnamed = names in (column_names(np.zeros((0, len(names))), "covariate"), list(map(str, range(len(names)))))
    if classes := {term.name: term for term in terms.each if isinstance(term, Classes)}:
        given = _coded(_cells(given, names, is_unnamed=is_unnamed), classes, may_be_blank)
    elif not is_unnamed:
        given = matched_columns(given, names, "covariates")
    numbers, is_blank = _without_blanks(given, count, may_be_blank)
    if numbers.shape == (1, len(names)):
        numbers = numbers[0]
    if numbers.ndim < 2 and numbers.size == len(names):
        numbers = np.broadcast_to(numbers, (count, len(names)))
    numbers = as_rows(numbers, count, "covariates")
    if numbers.size != count * len(names):
        raise InputError(f"covariates must have {len(names)} column(s), as in the fit; got shape {numbers.shape}.")
    columns = terms.columns(numbers.reshape(count, len(names)), is_blank)
    columns[is_blank] = np.nan
    return columns


def _with_names(covariates: Covariates, points: Array) -> tuple[Any, list[str]]:
    function = covariate_function(covariates)
    given: Any = covariates if function is None else function(points)
    if isinstance(given, Mapping):
        return given, frame_names(given) or []
    names = column_names(given, "covariate")
    if callable(covariates) and len(names) == 1:
        names = [str(getattr(covariates, "name", names[0]))]
    return given, names


def _may_hold_classes(given: Any) -> bool:  # noqa: ANN401 (an array or any library's frame)
    return not hasattr(given, "toarray") and getattr(getattr(given, "dtype", None), "kind", "O") in "OUST"


def _cells(given: Any, names: list[str], *, is_unnamed: bool = True) -> dict[str, Any]:  # noqa: ANN401
    """Return the column of each name, whatever it holds. Columns without those names are taken by position."""
    named = cell_columns(given) if frame_names(given) else {}
    if set(names) <= set(named):
        return {name: named[name] for name in names}
    if named and len(names) > 1 and not is_unnamed:
        raise InputError(f"The model was fitted with the covariates {listed(names)}, and these are {listed(named)}.")
    if len(named) == len(names):
        return dict(zip(names, named.values(), strict=True))
    if len(names) == 1 and str(getattr(given, "dtype", "")) == "category":
        return {names[0]: given}
    if getattr(given, "ndim", 0) == 2 and hasattr(given, "iloc") and given.shape[1] == len(names):
        return {name: given.iloc[:, place] for place, name in enumerate(names)}
    cells = np.asarray(given, object)
    if cells.ndim > 2 or (cells.shape[-1:] != (len(names),) and (cells.ndim == 2 or len(names) > 1)):
        raise InputError(f"covariates must have {len(names)} column(s), as in the fit; got shape {cells.shape}.")
    return dict(zip(names, cells.reshape(-1, len(names)).T, strict=True))


def _classes(name: str, cells: Any, may_be_blank: Array) -> Classes:  # noqa: ANN401
    names, codes = classify(cells)
    if len(codes) == len(may_be_blank) and not may_be_blank.all():
        codes = codes[~may_be_blank]
    seen = [names[code] for code in np.unique(codes[codes >= 0])]
    if len(seen) < 2:
        raise InputError(f"The covariate {name} has one class in all rows, and so tells nothing. Leave it out.")
    if are_too_many_classes(len(seen), len(codes), _MOST_CLASSES):
        raise InputError(
            f"The covariate {name} has {len(seen):,} classes in {len(codes):,} rows, such as {listed(seen, 3)}. That "
            "is too many for each to get a level. Merge them into fewer."
        )
    report_twins(seen, f"The covariate {name}")
    return Classes(name, seen)


def _coded(cells: dict[str, Any], classes: dict[str, Classes], may_be_unseen: Array | None) -> Array:
    """Return (n, covariates) numbers, with each class as its code."""
    columns = [
        classes[name].codes(classify(own), may_be_unseen) if name in classes else as_floats(own, name).ravel()
        for name, own in cells.items()
    ]
    if len({len(column) for column in columns} - {1}) > 1:
        raise InputError(f"The covariates {listed(cells)} must have as many rows each.")
    return np.column_stack(np.broadcast_arrays(*columns))


def _slope(name: str, model: ModelCovariate | None, points: Array, *, is_logarithmic: bool) -> Slope:
    if model is None or not model.has_errors:
        return Slope(name)
    by_logarithm = is_logarithmic and model.is_logarithmic
    return Slope(name, by_logarithm, float(np.mean(np.sort(model.std(points, of_logarithm=by_logarithm)) ** 2)))


def _without_blanks(covariates: object, count: int, may_be_blank: Array | None) -> tuple[Array, Array]:
    """Return finite numbers, with zeros in the rows that may be blank and are; and which rows those are."""
    numbers = as_floats(covariates, "covariates")
    is_blank = np.zeros(count, bool)
    if may_be_blank is not None and numbers.shape[:1] == (count,) and numbers.size:
        is_blank = may_be_blank & np.isnan(numbers.reshape(count, -1)).any(axis=1)
        numbers = np.where(is_blank, 0.0, numbers.T).T
    return as_finite(numbers, "covariates"), is_blank

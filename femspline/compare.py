"""Comparing interpolation methods on the same data and the same folds.

The package imports this module at once, so that ``femspline.compare`` is the function; the work of importing the
methods waits until it is called.
"""

from __future__ import annotations

import copy
import inspect
import time
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ._errors import FemsplineWarning, InputError, listed

if TYPE_CHECKING:
    from ._checks import Array

__all__ = ["compare"]

_METHODS = {
    "spline": "Spline",
    "maxent": "MaxEntropy",
    "rbf": "RBF",
    "spherical": "SphericalSpline",
    "linear": "Linear",
}
_COLUMNS = ["rmse", "rmse_std", "mae", "max_error", "coverage", "fit_time", "predict_time", "failure"]
_BLOCKS_PER_FOLD = 6


class _Split(NamedTuple):
    train: Array
    points: Array
    values: Array
    weights: Array
    """How much each held-out row counts."""


def compare(
    surface: Any,
    points: Any,
    values: Any,
    methods: Any = None,
    folds: Any = 5,
    *,
    split: str = "random",
    truth: Any = None,
    seed: int = 0,
    plot: Any = None,
    verbose: bool | None = None,
) -> Any:
    """Score methods by cross-validation, or against a known field. Each is tuned within its training rows.

    Parameters
    ----------
    methods : list or dict, optional
        Names ("spline", "maxent", "rbf", "spherical", "linear") or estimators in scikit-learn's style, which get
        the points as they are given; a dict names them. Default: all that suit the surface.
    folds : int, or an array with each row's fold
    split : "random", "blocks" or "map"
        Blocks are compact regions, and so test filling gaps. "map" sizes the blocks, and weights the rows, so that
        held-out rows lie as far from the other data as the nodes of the default grid lie from all the data. Rows of
        one site always share a fold.
    truth : (points, values), or a function of points, optional
        Fit all the data once, and score against this field instead.
    plot : path, optional
        Where to draw the truth or the data, each prediction and each error.

    Returns
    -------
    pandas.DataFrame
        A row a method, indexed by name: ``rmse`` and ``rmse_std``, its spread over the folds; ``mae``;
        ``max_error``; ``coverage`` of the 95 % intervals; ``fit_time`` and ``predict_time``, in seconds a fold;
        and ``failure``, the reason if the method failed.
    """
    import pandas

    from ._checks import as_rows
    from ._estimator import column_names
    from ._progress import Progress
    from .surfaces._convert import as_surface

    surface, name = as_surface(surface), column_names(values, "value")[0]
    points = surface._check(points)
    values = as_rows(values, len(points), "values", max_ndim=1)
    if not len(points):
        raise InputError("There are no data: points is empty.")
    if plot is not None:
        from .io._atomic import check_output

        check_output(plot, (".png", ".pdf", ".svg"))
    estimators = _estimators(surface, methods)
    splits = _folds(surface, points, values, folds, split, seed) if truth is None else [_known(surface, points, truth)]
    progress, rows, outcomes = Progress(verbose), {}, {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*outside the data's hull", FemsplineWarning)  # held-out rows often are
        warnings.filterwarnings("ignore", ".*than any fold could test", FemsplineWarning)
        for label, estimator in estimators.items():
            progress(f"scoring {label}")
            try:
                rows[label], errors, model = _score(estimator, points, values, splits, noisy=truth is None)
                if plot is not None:
                    outcomes[label] = (
                        model if truth is not None else _fitted(estimator, points, values),
                        errors,
                    )
            except Exception as error:  # another library's estimator can raise anything
                rows[label] = {"failure": f"{type(error).__name__}: {error}"}
        if plot is not None:
            from .plot._comparison import draw_comparison

            draw_comparison(plot, surface, name, (points, values), splits, outcomes, known=truth is not None)
    table = pandas.DataFrame(list(rows.values()), pandas.Index(list(rows), name="method"), _COLUMNS)
    return table.astype(dict.fromkeys(_COLUMNS[:-1], float)).assign(failure=[row["failure"] for row in rows.values()])


def _make_estimator(name: str, surface: Any, **options: Any) -> Any:
    import femspline

    if name not in _METHODS:
        raise InputError(f"There is no method {name!r}; there are {listed(_METHODS)}.")
    if name != "spherical":
        return getattr(femspline, _METHODS[name])(surface, **options)
    if surface.coordinate_names != ("lon", "lat"):
        raise InputError("The spherical spline works on the sphere alone. Use the method 'spline'.")
    return femspline.SphericalSpline(**options)


def _estimators(surface: Any, methods: Any) -> dict[str, Any]:
    if methods is None:
        suits = {"spherical": surface.coordinate_names == ("lon", "lat"), "linear": surface._has_delaunay}
        methods = [name for name in _METHODS if suits.get(name, True)]
    methods = [methods] if isinstance(methods, str) or hasattr(methods, "fit") else methods
    named: dict[str, Any] = {}
    for label, method in methods.items() if isinstance(methods, Mapping) else ((None, method) for method in methods):
        label = label or (method if isinstance(method, str) else type(method).__name__)
        estimator = (
            _make_estimator(method, surface, **{"verbose": False} if method == "spline" else {})
            if isinstance(method, str)
            else method
        )
        if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
            raise InputError(f"{label} is no estimator: it needs fit and predict.")
        named[f"{label} {len(named) + 1}" if label in named else label] = estimator
    if not named:
        raise InputError("methods is empty.")
    return named


def _folds(surface: Any, points: Array, values: Array, folds: Any, split: str, seed: int) -> list[_Split]:
    import numpy as np

    from ._checks import as_count, check_choice
    from .surfaces._map_folds import map_folds, map_nodes, matching_weights
    from .surfaces._sites import group_sites, site_size

    check_choice(split, "split", ("random", "blocks", "map"))
    weights = np.ones(len(values))
    if np.ndim(folds):
        fold = np.asarray(folds)
        if fold.shape != values.shape or len(np.unique(fold)) < 2:
            raise InputError("folds must give each row's fold, and name at least two.")
        if split == "map":
            raise InputError("split='map' makes folds of its own. Give their number as folds.")
    else:
        count, positions = as_count(folds, "folds", 2), surface.embed(points)
        first, group = group_sites(positions, site_size(positions, 1e-6))
        if len(first) < count:
            raise InputError(f"{count} folds need at least as many sites, and there are {len(first)}.")
        if split == "map":
            matched = map_folds(positions[first], values[first], map_nodes(surface, points), count, seed)
            fold = matched.fold[group]
            weights = (matching_weights(matched.distance, matched.map_distance) / np.bincount(group))[group]
        else:
            if split == "blocks":
                group = _blocks(positions[first], count * _BLOCKS_PER_FOLD)[group]
            fold = np.random.default_rng(seed).permutation(group.max() + 1)[group] % count
    held = (fold == label for label in np.unique(fold))
    return [_Split(~rows, points[rows], values[rows], weights[rows]) for rows in held]


def _blocks(positions: Array, count: int) -> Array:
    """Compact blocks with like numbers of sites, by halving the fullest across its longest side."""
    import numpy as np

    from ._ties import snapped

    positions = snapped(positions)
    block = np.zeros(len(positions), int)
    for new in range(1, min(count, len(positions))):
        rows = np.flatnonzero(block == np.bincount(block).argmax())
        along = positions[rows, np.ptp(positions[rows], axis=0).argmax()]
        block[rows[np.argsort(along, kind="stable")[len(rows) // 2 :]]] = new
    return block


def _known(surface: Any, points: Array, truth: Any) -> _Split:
    import numpy as np

    from ._checks import as_rows
    from .surfaces._sampling import even_points

    if callable(truth):
        where = even_points(surface, points)
        truth = where, truth(where)
    if not isinstance(truth, tuple | list) or len(truth) != 2:
        raise InputError("truth must be (points, values), or a function of points.")
    where = surface._check(truth[0])
    values = as_rows(truth[1], len(where), "The true values", max_ndim=1)
    return _Split(np.ones(len(points), bool), where, values, np.ones(len(where)))


def _fitted(estimator: Any, points: Array, values: Array) -> Any:
    """A fresh copy, fitted: nothing that the estimator learned before comes along."""
    if hasattr(estimator, "__sklearn_clone__"):
        model = estimator.__sklearn_clone__()
    elif hasattr(estimator, "get_params"):
        model = type(estimator)(**copy.deepcopy(estimator.get_params(deep=False)))
    else:
        model = copy.deepcopy(estimator)
    model.fit(points, values)
    return model


def _score(
    estimator: Any, points: Array, values: Array, splits: list[_Split], noisy: bool
) -> tuple[dict[str, Any], Array, Any]:
    import numpy as np

    from ._estimator import NORMAL_95

    errors, covered, times = [], [], []
    for train, where, truth, _ in splits:
        start = time.perf_counter()
        model = _fitted(estimator, points[train], values[train])
        fitted = time.perf_counter()
        errors.append(np.asarray(model.predict(where), float).reshape(truth.shape) - truth)
        times.append((fitted - start, time.perf_counter() - fitted))
        if unknown := np.count_nonzero(~np.isfinite(errors[-1])):
            raise InputError(f"it has no finite prediction for {unknown} held-out row(s).")
        options = inspect.signature(model.predict).parameters
        if "return_std" in options:
            std = model.predict(
                where, return_std=True, **{"include_noise": noisy} if "include_noise" in options else {}
            )[1]
            covered.append(np.abs(errors[-1]) <= NORMAL_95 * np.ravel(std))
    every, weights = np.concatenate(errors), np.concatenate([split.weights for split in splits])
    each = [
        np.sqrt(np.average(part**2, weights=split.weights))
        for part, split in zip(errors, splits, strict=True)
        if split.weights.any()
    ]
    figures = (
        np.sqrt(np.average(every**2, weights=weights)),
        np.std(each, ddof=1) if len(each) > 1 else np.nan,
        np.average(np.abs(every), weights=weights),
        np.abs(every).max(),
        np.average(np.concatenate(covered), weights=weights) if covered else np.nan,
        *np.mean(times, axis=0),
        "",
    )
    return dict(zip(_COLUMNS, figures, strict=True)), every, model

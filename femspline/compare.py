"""Comparing interpolation methods on the same data and the same folds.

The package imports this module at once, so that ``femspline.compare`` is the function; the work of importing the
methods waits until it is called.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .support.errors import InputError, listed
from .support.quiet import own_warnings_held_back

if TYPE_CHECKING:
    import pandas
    from numpy.typing import ArrayLike

    from .estimator import Estimator, Ranking, Regressor, Scored, Split, Truth
    from .plot import Outcome
    from .support.arrays import Array
    from .support.sources import Source
    from .surfaces import Surface, SurfaceLike

    Method = str | Regressor

__all__ = ["compare"]

_CLASSES = {
    "spline": "Spline",
    "maxent": "MaxEntropy",
    "rbf": "RBF",
    "spherical": "SphericalSpline",
    "linear": "Linear",
}
METHODS = tuple(_CLASSES)
_FOLDS = 5


def compare(
    surface: SurfaceLike,
    points: ArrayLike,
    values: ArrayLike,
    methods: Method | Iterable[Method] | Mapping[str, Method] | None = None,
    folds: ArrayLike = _FOLDS,
    *,
    split: str = "random",
    truth: Truth | None = None,
    seed: int = 0,
    plot: Source | None = None,
    verbose: bool | None = None,
) -> pandas.DataFrame:
    """Score methods by cross-validation, or against a known field. Each is tuned within its training rows.

    Parameters
    ----------
    surface : Surface, trimesh.Trimesh or pyvista.PolyData
        Where the data lie.
    points : (n, 2) array
        In the surface's coordinates; (n, 3) on a mesh.
    values : (n,) array
        The measurements.
    methods : list or dict, optional
        Names ("spline", "maxent", "rbf", "spherical", "linear") or estimators in scikit-learn's style, which get
        the points as they are given; a dict names them. Default: all that suit the surface.
    folds : int or (n,) array
        How many, or each row's fold.
    split : "random", "blocks" or "map"
        Blocks are compact regions, and so test filling gaps. "map" sizes the blocks, and weights the rows, so that
        held-out rows lie as far from the other data as the nodes of the default grid lie from all the data. Rows of
        one site always share a fold.
    truth : (points, values), or a function of points, optional
        Fit all the data once, and score against this field instead.
    seed : int
        For the folds.
    plot : str or path, optional
        A .png, .pdf or .svg in which to draw the truth or the data, each prediction and each error.
    verbose : bool, optional
        Progress on standard error. Default: once the work has taken three seconds.

    Returns
    -------
    pandas.DataFrame
        A row a method, indexed by name: ``rmse`` and ``rmse_std``, its spread over the folds; ``mae``;
        ``max_error``; ``coverage`` of the 95 % intervals; ``fit_time`` and ``predict_time``, in seconds a fold;
        ``failure``, the reason if the method failed; ``crps``, the continuous ranked probability score of normal error
        bars, which for a method without them is its ``mae``; ``rank`` by ``rmse``, from 1; and ``tied_with_best``,
        whether paired differences cannot tell it from the best. ``attrs["advice"]`` says in a sentence which to use.

    Examples
    --------
    >>> import numpy as np
    >>> import femspline as fs
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> table = fs.compare(fs.Plane(), points, np.sin(5 * points[:, 0]), ["linear", "rbf"])
    >>> table["rmse"].idxmin()
    'rbf'
    """
    import numpy as np

    from .estimator import column_names, fold_splits, rank_methods, score_on, truth_split
    from .plot import FIGURE_SUFFIXES, Samples, draw_comparison
    from .support.atomic import check_output
    from .support.checks import as_rows
    from .support.progress import Progress
    from .support.quantities import plain_values
    from .surfaces import as_surface

    surface = as_surface(surface)
    is_default = not np.ndim(folds) and folds == _FOLDS and split == "random" and seed == 0
    if truth is not None and not is_default:
        raise InputError("With truth, nothing is held out. Leave out folds, split and seed.")
    if np.ndim(folds) and seed != 0:
        raise InputError("seed has no use when each row's fold is given. Leave it out.")
    name = column_names(values, "value")[0]
    points = surface.check_points(points)
    values = as_rows(plain_values(values), len(points), "values", max_ndim=1)
    if not len(points):
        raise InputError("There are no data: points is empty.")
    if plot is not None:
        check_output(plot, FIGURE_SUFFIXES)
    estimators = _estimators(surface, methods)
    if truth is None:
        splits = fold_splits(surface, points, values, folds, split, seed)
    else:
        splits = [truth_split(surface, points, truth)]
    results: dict[str, Scored] = {}
    failures = dict.fromkeys(estimators, "")
    outcomes = {}
    usual_for_held_out_rows = ("outside the data's hull", "than any fold could test")
    with own_warnings_held_back(*usual_for_held_out_rows), Progress(verbose=verbose, steps=len(estimators)) as progress:
        for label, estimator in estimators.items():
            progress(f"scoring {label}")
            try:
                scored = score_on(splits, estimator, points, values, noisy=truth is None)
                if plot is not None:
                    outcomes[label] = _outcome(scored, splits[-1], estimator, points, values)
                results[label] = scored
            except Exception as error:  # another library's estimator can raise anything
                failures[label] = f"{type(error).__name__}: {error}"
        if plot is not None:
            tested = Samples(
                np.concatenate([part.points for part in splits]), np.concatenate([part.values for part in splits])
            )
            draw_comparison(plot, surface, name, Samples(points, values), tested, outcomes, is_truth=truth is not None)
    return _table(results, failures, rank_methods(surface, splits, results))


def make_estimator(name: str, surface: Surface, **options: Any) -> Estimator:  # noqa: ANN401 (each has its own)
    """The estimator that goes by one of the names in ``METHODS``."""
    from .surfaces import Sphere

    if name not in METHODS:
        raise InputError(f"There is no method {name!r}; there are {listed(METHODS)}.")
    if name == "spherical" and not isinstance(surface, Sphere):
        raise InputError("The spherical spline works on the sphere alone. Use the method 'spline'.")
    kind = getattr(import_module(__package__), _CLASSES[name])  # the package loads only what is asked for
    return kind(surface=surface, **options)


def _suitable_methods(surface: Surface) -> list[str]:
    from .surfaces import Sphere

    return [name for name in METHODS if name != "spherical" or isinstance(surface, Sphere)]


def _estimators(
    surface: Surface, methods: Method | Iterable[Method] | Mapping[str, Method] | None
) -> dict[str, Regressor]:
    """Each under a label of its own."""
    labelled: list[tuple[str, Any]]
    if methods is None:
        methods = _suitable_methods(surface)
    if isinstance(methods, Mapping):
        labelled = list(methods.items())
    elif isinstance(methods, str) or hasattr(methods, "fit") or not isinstance(methods, Iterable):
        labelled = [("", methods)]
    else:
        labelled = [("", method) for method in methods]
    named: dict[str, Regressor] = {}
    for given, method in labelled:
        label = given or (method if isinstance(method, str) else type(method).__name__)
        estimator = method
        if isinstance(method, str):
            estimator = make_estimator(method, surface, **({"verbose": False} if method == "spline" else {}))
        if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
            raise InputError(f"{label} is no estimator: it needs fit and predict.")
        named[f"{label} {len(named) + 1}" if label in named else label] = estimator
    if not named:
        raise InputError("methods is empty.")
    return named


def _outcome(scored: Scored, last: Split, estimator: Regressor, points: Array, values: Array) -> Outcome:
    """The figure shows the fit to all the data."""
    from .estimator import fitted_copy
    from .plot import Outcome

    model = scored.model if last.train.all() else fitted_copy(estimator, points, values)
    return Outcome(model.predict, scored.errors, scored.scores.rmse)


def _table(results: dict[str, Scored], failures: dict[str, str], ranking: Ranking) -> pandas.DataFrame:
    """``failures`` has every method, in order. The columns that were released first keep their places."""
    import pandas

    from .estimator import Scores, advice

    index = pandas.Index(list(failures), name="method")
    rows = [results[label].scores._asdict() if label in results else {} for label in index]
    table = pandas.DataFrame(rows, index, list(Scores._fields)).astype(float)
    table.insert(len(table.columns) - 1, "failure", list(failures.values()))
    table["rank"] = pandas.array([ranking.ranks.get(label) for label in index], "Int64")
    table["tied_with_best"] = index.isin(ranking.tied)
    table.attrs["advice"] = advice(ranking, results)
    return table

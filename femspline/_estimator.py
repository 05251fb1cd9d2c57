"""What all estimators share: scikit-learn's conventions, the input check, grids, pictures and files.

``plot`` and ``save`` reach up to the layers above, and import them only when called.
"""

import inspect
from collections.abc import Callable
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Array, as_rows
from ._errors import InputError, NotFittedError, listed, warn
from ._grids import grid_axes, grid_dataset, grid_nodes
from .surfaces import Mesh, Surface
from .surfaces._convert import as_surface
from .surfaces._sites import group_sites, site_means
from .surfaces._vectors import diameter

NORMAL_95 = 1.959964  # standard errors on each side of a 95 % interval
_FAR = 0.01  # of a mesh's extent


class Estimator:
    """The base of every interpolant."""

    surface: Any
    surface_: Surface
    points_: Array
    values_: Array
    value_names_: list[str]

    _gives_std = False
    _is_vector = False
    _value_ndim = 2

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        """Fit to ``values``, (n,) or (n, k), at ``points``."""
        raise NotImplementedError

    def predict(self, points: ArrayLike) -> Any:
        """The field at ``points``."""
        raise NotImplementedError

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **parameters: Any) -> Self:
        """Change constructor arguments; they take effect at the next ``fit``."""
        if unknown := parameters.keys() - self.get_params().keys():
            raise InputError(
                f"{type(self).__name__} has no parameter {listed(unknown)}; it has {listed(self.get_params(), 20)}."
            )
        vars(self).update(parameters)
        return self

    def score(self, points: ArrayLike, values: ArrayLike) -> float:
        """The coefficient of determination R², averaged over the columns."""
        predicted = self.predict(points)
        truth = as_rows(values, len(predicted), "values", self._value_ndim).reshape(predicted.shape)
        error, spread = np.mean((truth - predicted) ** 2, axis=0), np.var(truth, axis=0)
        return float(np.mean(np.where(spread > 0, 1 - error / np.where(spread > 0, spread, 1), error == 0)))

    def grid(self, spacing: Any = None, region: Any = None, *, return_std: bool = False, **options: Any) -> Any:
        """The field on a regular grid, as an ``xarray.Dataset``.

        ``spacing`` is one step or one for each axis, and ``region`` is (west, east, south, north); both
        default to suit the data. With ``return_std`` each variable gets a ``_std`` beside it. Other options go
        to ``predict``.
        """
        self._require_fitted()
        axes = grid_axes(self.surface_, self.points_, spacing, region)
        return grid_dataset(self.surface_, axes, self._fields_at(grid_nodes(axes), return_std, **options))

    def to_pyvista(self, *, return_std: bool | None = None, **options: Any) -> Any:
        """A ``pyvista.PolyData`` with the field at its vertices, and by default the standard error, if any."""
        self._require_fitted()
        mesh = self._display_mesh()
        result = mesh.to_pyvista()
        for name, field in self._vertex_fields(
            mesh, self._gives_std if return_std is None else return_std, **options
        ).items():
            result.point_data[name] = field
        return result

    def plot(self, path: str | PathLike[str] | None = None, **options: Any) -> Any:
        """Draw the field: to a .png or .html file, else in a window or notebook. See ``femspline.plot.draw``."""
        from .plot import draw

        self._require_fitted()
        return draw(self, path, **options)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted model to one file, for ``femspline.load``."""
        from .io._models import save

        self._require_fitted()
        save(self, path)

    def summary(self) -> str:
        """What was fitted, in words."""
        self._require_fitted()
        lines = {"data": f"{len(self.points_):,} rows of {listed(self.value_names_)}", **self._describe()}
        width = max(map(len, lines))
        rows = (f"  {key:<{width}}  {text}" for key, text in lines.items())
        return "\n".join([f"{type(self).__name__} on {self.surface_!r}", *rows])

    def _describe(self) -> dict[str, str]:
        return {}

    def _begin_fit(self, points: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
        """Forget any earlier fit, and check the data. ``_end_fit`` completes the fit."""
        parameters = self.get_params()
        for name in [name for name in vars(self) if name not in parameters and (name[-1] == "_" or name[0] == "_")]:
            if not name.startswith(("_parent_callback", "_skl", "_metadata")):  # scikit-learn's own
                delattr(self, name)
        self.surface_ = self._resolve_surface()
        checked = self.surface_._check(points).copy()
        if not len(checked):
            raise InputError("There are no data: points is empty.")
        self.value_names_ = column_names(values, "value")
        return checked, as_rows(values, len(checked), "values", self._value_ndim).copy()

    def _resolve_surface(self) -> Surface:
        return as_surface(self.surface)

    def _end_fit(self, points: Array, values: Array) -> Self:
        self.points_, self.values_ = points, values
        return self

    def _require_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit(points, values) first.")

    def _queries(self, points: ArrayLike) -> Array:
        self._require_fitted()
        return self.surface_._check(points)

    def _fields_at(self, points: Array, return_std: bool, **options: Any) -> dict[str, Array]:
        if return_std and not self._gives_std:
            raise InputError(f"{type(self).__name__} gives no standard errors. Use Spline or SphericalSpline.")
        if return_std:
            return self._named(*self.predict(points, return_std=True, **options))  # type: ignore[call-arg]
        return self._named(self.predict(points, **options))

    def _named(self, mean: Array, std: Array | None = None) -> dict[str, Array]:
        fields = {}
        for column, name in enumerate(self.value_names_):
            fields[name] = mean.reshape(-1, len(self.value_names_))[:, column]
            if std is not None:
                fields[f"{name}_std"] = std.reshape(-1, len(self.value_names_))[:, column]
        return fields

    def _display_mesh(self) -> Mesh:
        return self.surface_.triangulate(self.points_, 40_000)

    def _vertex_fields(self, mesh: Mesh, return_std: bool, **options: Any) -> dict[str, Array]:
        used = mesh._in_use
        fields = self._fields_at(self.surface_.coordinates(mesh.vertices[used]), return_std, **options)
        slot = (np.cumsum(used) - 1)[mesh._merged_into]
        return {name: np.where(used[mesh._merged_into], field[slot], np.nan) for name, field in fields.items()}

    def _saved_parameters(self) -> dict[str, Any]:
        """The arguments, with nothing left in them that a file cannot hold."""
        return {name: self.surface_ if name == "surface" else value for name, value in self.get_params().items()}

    def _saved_state(self) -> dict[str, Any]:
        """What a file needs beside the arguments and the data. Its keys are part of the file format."""
        return {}

    def _restore(self, points: Array, values: Array, state: dict[str, Any]) -> None:
        self.fit(points, values)

    def __sklearn_is_fitted__(self) -> bool:
        return "points_" in vars(self)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        return Tags("regressor", TargetTags(required=True, multi_output=True), regressor_tags=RegressorTags())

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        shown = {name: repr(value) for name, value in self.get_params().items()}
        arguments = (f"{name}={text}" for name, text in shown.items() if text != repr(defaults[name].default))
        return f"{type(self).__name__}({', '.join(arguments)})"


def column_names(values: Any, stem: str) -> list[str]:
    """The names that a pandas or xarray object carries, or numbered ones."""
    names = [str(name) for name in getattr(values, "columns", ())]
    if names and len(set(names)) == len(names):
        return names
    try:
        shape = np.shape(values)
    except ValueError:  # ragged: the check of the numbers says so
        shape = ()
    if len(shape) > 1 and (count := int(np.prod(shape[1:]))) > 1:
        return [f"{stem}_{column}" for column in range(count)]
    return [stem if getattr(values, "name", None) is None else str(values.name)]


def in_chunks(evaluate: Callable[[slice], Array], count: int, size: int) -> Array:
    """Join ``evaluate`` over slices of the rows, so that its working memory stays bounded."""
    if count <= size:
        return evaluate(slice(0, count))
    return np.concatenate([evaluate(slice(start, start + size)) for start in range(0, count, size)])


def report_distance(distance: Array, mesh: Mesh, what: str) -> None:
    if distance.any() and (far := distance > _FAR * mesh._cached("extent", lambda: diameter(mesh.vertices))).any():
        warn(
            f"{far.sum():,} of {len(far):,} {what} lie far from the surface, up to a distance of {distance.max():.4g} "
            f"(rows {listed(np.flatnonzero(far))}), and were moved to its closest point. Check their units and origin."
        )


def report_unknown_variance(scale: Array) -> None:
    if np.isnan(scale).any():
        warn("There are too few data to estimate the field's variance, so standard errors are NaN.")


def positions_on(surface: Surface, points: Array, what: str) -> Array:
    """``surface.embed``, with a warning for points that it had to move far."""
    positions = surface.embed(points)
    if (mesh := surface._own_mesh) is not None:
        report_distance(np.linalg.norm(positions - points, axis=1), mesh, what)
    return positions


def merge_repeats(positions: Array, values: Array) -> tuple[Array, Array]:
    """One row for each site, and the mean of its values, for methods that pass through the data."""
    first, site = group_sites(positions)
    if len(first) == len(positions):
        return first, values
    means = site_means(site, values)
    if (differs := disagreeing_rows(values, site, first)).size:
        warn(f"Rows {listed(differs)} share a site but differ in value; each such site takes the mean.")
    return first, means


def disagreeing_rows(values: Array, site: Array, first: Array) -> Array:
    """All rows of the sites whose values are not the same."""
    columns = values.reshape(len(values), -1)
    tolerance = 1e-9 * np.ptp(columns, axis=0) + 1e-14 * np.abs(columns).max(axis=0)
    differs = (np.abs(columns - columns[first[site]]) > tolerance).any(axis=1)
    rows = np.flatnonzero(np.isin(site, site[differs]))
    return rows[np.argsort(site[rows], kind="stable")]

"""Covariates that can be evaluated at any point: functions, rasters and other fitted models."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.spatial import cKDTree

from ..gis import is_placed, same_system
from ..meshing import STATION_SITE, group_stations, site_means, site_size
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.forking import cached_property
from ..support.quiet import own_warnings_held_back
from ..surfaces import Surface
from ._fitted import Fitted

if TYPE_CHECKING:
    import pandas

_MODELS = "femspline models"  # a key in the attrs of a frame of covariates


class ModelCovariate:
    """Another fit as a covariate. At its own samples it gives what was measured, and elsewhere what it predicts.

    Two quantities that are measured in one sample share that sample's accidents, which the prediction smooths away.
    """

    def __init__(self, model: Fitted) -> None:
        if not model.__sklearn_is_fitted__():
            raise InputError(f"The {type(model).__name__} that is to be a covariate is not fitted yet.")
        is_one_number = len(model.value_names_) == 1 and model.period is None and not hasattr(model, "times_")
        if not is_one_number or model.fitted_covariates:
            raise InputError(
                "A model that serves as a covariate must have one column of numbers or classes, no time, and no "
                "covariates of its own. Give a function of points instead, which calls its predict."
            )
        self._model: Any = model
        self.name = model.value_names_[0]
        self.has_classes = model.class_names is not None
        self.has_errors = model.gives_std and not self.has_classes
        self.is_logarithmic = model.is_logarithmic

    def __call__(self, points: Array) -> Array:
        with own_warnings_held_back("than any fold could test"):
            values = self._model.predict(points).ravel()
        if self.has_errors:
            is_sampled, measured = self._measured_at(points)
            values[is_sampled] = measured
        return np.asarray(values)

    def std(self, points: Array, *, of_logarithm: bool) -> Array:
        with own_warnings_held_back():
            mean, std = (each.ravel() for each in self._model.predict(points, return_std=True))
        return np.where(self._measured_at(points)[0], 0.0, np.nan_to_num(std / mean if of_logarithm else std))

    def standard_draws(self, points: Array, count: int, random: np.random.Generator) -> Array:
        """Return (count, n) draws of its error, scaled to a variance of one."""
        if not hasattr(self._model, "sample"):
            raise InputError(f"A {type(self._model).__name__} has no draws, so its error cannot be summed. Use Spline.")
        with own_warnings_held_back():
            mean, std = (each.ravel() for each in self._model.predict(points, return_std=True))
            draws = self._model.sample(points, count, random).reshape(count, -1)
        errors = mean * np.log(draws / mean) if self.is_logarithmic else draws - mean
        return np.nan_to_num(errors / np.where(std > 0, std, np.inf))

    def check_surface(self, surface: Surface) -> None:
        own = self._model.surface_
        are_placed = is_placed(own.crs) and is_placed(surface.crs)
        if type(own) is not type(surface) or (are_placed and not same_system(own.crs, surface.crs)):
            raise InputError(f"The model of {self.name} is on {own!r}, and this fit on {surface!r}. Use one surface.")

    def _measured_at(self, points: Array) -> tuple[Array, Array]:
        """Return which points are sites of its samples, and the values there."""
        tree, values = self._samples
        if not tree.n:
            return np.zeros(len(points), bool), values
        _, site = tree.query(self._model.surface_.embed(points), distance_upper_bound=self._site_size)
        return site < tree.n, values[site[site < tree.n]]

    @cached_property
    def _samples(self) -> tuple[cKDTree, Array]:
        model = self._model
        rows = model.trusted_rows
        positions = model.surface_.embed(model.points_[rows])
        if not len(rows):
            return cKDTree(positions), np.zeros(0)
        first, site = group_stations(positions)
        means = site_means(site, model.values_[rows].reshape(-1, 1), np.ones(len(rows)))
        return cKDTree(positions[first], balanced_tree=False), means[:, 0]

    @cached_property
    def _site_size(self) -> float:
        return site_size(self._samples[0].data, STATION_SITE)

    def __deepcopy__(self, memo: object) -> Self:
        """pandas copies a frame's attrs whenever rows are taken from it."""
        return self


def covariate_function(covariates: object) -> Callable[[Array], Any] | None:
    """Return one function of points, if the covariates are or hold any. Those with names give named columns."""
    if (sources := _named_sources(covariates)) is not None:
        return lambda points: covariate_frame(sources, points)
    if callable(covariates):
        return covariates
    if isinstance(covariates, list | tuple) and covariates and all(map(callable, covariates)):
        return lambda points: np.column_stack([function(points) for function in covariates])
    return None


def covariate_frame(sources: Mapping[str, Any], points: Array) -> pandas.DataFrame:
    """Return a frame of covariates, which remembers those that came from models.

    Each source is a function of points, or its values there.
    """
    import pandas

    columns = {}
    for name, source in sources.items():
        cells = source(points) if callable(source) else source
        if np.ndim(cells) and np.size(cells) != len(points):
            raise InputError(f"The covariate {name} must have one value for each of the {len(points):,} points.")
        is_class = getattr(source, "has_classes", False) or str(getattr(cells, "dtype", "")) == "category"
        cells = np.broadcast_to(np.ravel(np.asarray(cells)), len(points))
        columns[name] = pandas.Categorical(cells) if is_class else cells
    frame = pandas.DataFrame(columns)
    frame.attrs = {_MODELS: _models_among(sources)}
    return frame


def models_in(covariates: object) -> dict[str, ModelCovariate]:
    """Return the fitted models among covariates, or behind a `covariate_frame`."""
    if (sources := _named_sources(covariates)) is not None:
        return _models_among(sources)
    return dict(getattr(covariates, "attrs", {}).get(_MODELS, {}))


def _models_among(sources: Mapping[str, Any]) -> dict[str, ModelCovariate]:
    return {name: source for name, source in sources.items() if isinstance(source, ModelCovariate)}


def _named_sources(covariates: object) -> dict[str, Any] | None:
    """Return the covariates' sources by name. It is None if none is a function, or if their plain numbers say all."""

    def wrapped(source: object) -> Any:  # noqa: ANN401
        return ModelCovariate(source) if isinstance(source, Fitted) else source

    if isinstance(covariates, dict):
        named = {str(name): wrapped(source) for name, source in covariates.items()}
        return named if any(map(callable, named.values())) else None
    is_list = isinstance(covariates, list | tuple)
    given = list(covariates) if isinstance(covariates, list | tuple) else [covariates]
    if not given or not all(callable(each) or isinstance(each, Fitted) for each in given):
        return None
    sources = [wrapped(each) for each in given]
    names = [getattr(source, "name", None) for source in sources]
    is_named = all(names) and len(set(names)) == len(names)
    is_special = any(isinstance(each, ModelCovariate) or getattr(each, "has_classes", False) for each in sources)
    if not is_special and not (is_list and is_named):
        return None
    return dict(
        zip(map(str, names) if is_named else map("covariate_{}".format, range(len(names))), sources, strict=True)
    )

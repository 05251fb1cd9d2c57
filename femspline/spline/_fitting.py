"""From checked data to a posterior: choose what was left open, solve, and calibrate the error bars."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
from scipy.optimize import brentq

from .._checks import Array
from .._estimator import NORMAL_95
from .._progress import Progress
from ..fem._penalty import Penalty
from ..linalg._thread_pools import serial_blas
from ..surfaces._sites import group_sites, site_means, site_size
from ._likelihood import smoothing_slope
from ._posterior import Posterior
from ._problem import Data, Workspace
from ._robust import reweight, suspects
from ._routes import KernelRoute, SparseRoute, kernel_route_is_cheaper
from ._selection import Request, choose
from ._shapes import Bases, Shape
from ._structure import Structure
from ._study import Model, Regrade, Sites, Study, merge_sites

_LEAST_TO_CALIBRATE = 100


@dataclass
class Settings:
    """All that is needed, beside the mesh and the data, to make the posterior again."""

    smoothing: float
    tension: float
    metric: Array | None
    weights: Array
    calibration: Array
    """The factor on each column's standard errors."""
    cv_rmse: Array | None = None
    outliers: Array = field(default_factory=lambda: np.zeros(0, int))
    scores: dict[str, float] = field(default_factory=dict)


def solve(space: Workspace, data: Data, settings: Settings, route: str) -> Posterior:
    penalty, data = Penalty(space, settings.metric, settings.tension), data.weighted(settings.weights)
    few = kernel_route_is_cheaper(space.size, len(data), settings.tension) if route == "auto" else route == "kernel"
    return Posterior((KernelRoute if few else SparseRoute)(space, penalty, data, settings.smoothing))


@dataclass
class Fitter:
    space: Workspace
    bases: Bases
    data: Data
    request: Request
    regrade: Regrade
    route: str
    progress: Progress
    varying: Array

    def run(self, metric: Array | None, robust: bool) -> tuple[Posterior, Settings, Shape | None]:
        """Also returns the estimated shape, if there is one."""
        request, data = self.request, self.data
        settings = Settings(
            request.smoothing or 0.0,
            request.tension or 0.0,
            metric,
            data.weights,
            np.ones(data.values.shape[1]),
        )
        suspect = suspects(self._positions, data.values) if robust else np.zeros(len(data), bool)
        searched = request.smoothing is None or request.tension is None or request.anisotropy is not None
        shape, flattery = self._search(settings, suspect) if searched else (None, (1.0, 1.0))
        if robust:
            self.progress("reweighting outliers")
            settings.weights, outlying = reweight(
                data,
                suspect,
                lambda weights: solve(self.space, data, replace(settings, weights=weights), "sparse"),
            )
            settings.outliers = np.flatnonzero(outlying)
        self.progress(f"solving for {self.space.size:,} vertices and {len(data):,} data")
        posterior = solve(self.space, data, settings, self.route)
        if searched and posterior.freedom > 0:
            self.progress("cross-validating")
            self._calibrate(posterior, settings, flattery)
        return posterior, settings, shape

    @cached_property
    def _positions(self) -> Array:
        return self.data.location.interpolate(self.space.mesh.vertices)

    @cached_property
    def _sites(self) -> tuple[Array, Array]:
        return group_sites(self._positions, site_size(self._positions, 1e-6))

    def _search_data(self, suspect: Array) -> Sites:
        """The varying columns at unit spread, one row a site."""
        data, positions, (first, site) = self.data, self._positions, self._sites
        if suspect.any():
            data, positions = data.select(~suspect), positions[~suspect]
            _, first, site = np.unique(site[~suspect], return_index=True, return_inverse=True)
        values = data.values - data.values.mean(axis=0)
        spread = np.where(self.varying, values.std(axis=0), 0.0)
        if not spread.any():
            values = np.zeros_like(values)
        elif data.pooled:
            values = values / spread.max()
        else:
            values = values[:, spread > 0] / spread[spread > 0]
        return merge_sites(replace(data, values=values), positions, first, site)

    def _search(self, settings: Settings, suspect: Array) -> tuple[Shape | None, tuple[float, float]]:
        given = None if settings.metric is None else Shape.of_metric(self.bases, settings.metric)
        sites = self._search_data(suspect)
        with serial_blas():
            choice = choose(
                lambda part: Study(self.space, self.bases, part, given, self.regrade),
                sites,
                self.request,
                self.progress,
            )
        model = choice.model
        settings.smoothing, settings.tension, settings.scores = (
            float(model.smoothing),
            float(model.tension),
            choice.scores,
        )

        def fit(model: Model) -> Posterior:
            metric = settings.metric if given or model.shape is None else model.shape.metric(self.bases)
            smoothing = model.smoothing or 1e-9 * Penalty(self.space, None, 0).mass[sites.data.location.corners].mean()
            penalty = Penalty(self.space, metric, model.tension)
            return Posterior(SparseRoute(self.space, penalty, sites.data, smoothing, quick=True))

        if choice.recipe is not None:
            self.progress("estimating the anisotropy field")
            structure = Structure(self.space, self.bases, sites.positions)
            tensor = structure.sharpened(fit(model), lambda shape: fit(replace(model, shape=shape)))
            model = replace(model, shape=tensor.shape(choice.recipe))
        if self.request.likelihood_only and choice.scores:
            self.progress("maximising the likelihood on the whole mesh")
            settings.smoothing = _likeliest(lambda value: fit(replace(model, smoothing=value)), model.smoothing)
        if given or model.shape is None:
            return None, choice.flattery
        settings.metric = model.shape.metric(self.bases)
        return model.shape, choice.flattery

    def _calibrate(self, posterior: Posterior, settings: Settings, flattery: tuple[float, float]) -> None:
        """Leave each site out: the error to report, and the factor that makes 95 % intervals hold 95 %."""
        errors, variance = leave_sites_out(posterior, self._sites[1])
        usable = np.isfinite(variance)
        usable[settings.outliers] = False
        if not usable.any():
            return
        settings.cv_rmse = flattery[0] * np.sqrt(np.mean(errors[usable] ** 2, axis=0))
        if len(self._sites[0]) >= _LEAST_TO_CALIBRATE and (not self.request.likelihood_only or flattery[1] > 1):
            # A new measurement has its stated noise, whatever weight this one was left with.
            variance = variance + settings.smoothing * (1 / self.data.weights - 1 / settings.weights)
            sizes = np.abs(errors[usable]) / np.sqrt(np.maximum(variance[usable, None], 0) * posterior.scale + 1e-300)
            if self.data.pooled:  # the length of a 2-D standard normal vector is under 2.448 in 95 % of cases
                sizes = np.linalg.norm(sizes, axis=1, keepdims=True) * NORMAL_95 / 2.447747
            settings.calibration = settings.calibration * flattery[1] * np.quantile(sizes, 0.95, axis=0) / NORMAL_95


def leave_sites_out(posterior: Posterior, site: Array) -> tuple[Array, Array]:
    """Each row's error, and its variance, when its whole site is left out."""
    if site.max() + 1 == len(site):
        return posterior.leave_one_out()
    precision, leverage = posterior.route.precision, np.bincount(site, posterior.leverage)[site]
    remaining = np.where(leverage < 1 - 1e-13, 1 - leverage, np.nan)
    shift = site_means(site, posterior.residuals, precision)[site] * (leverage / remaining)[:, None]
    return posterior.residuals + shift, posterior.data_variance / remaining + 1 / precision


def _likeliest(fit: Callable[[float], Posterior], start: float) -> float:
    """The λ at which the likelihood's slope vanishes, within a factor of 10⁴ of ``start``."""

    @cache
    def slope(log_factor: float) -> float:
        return smoothing_slope(fit(start * np.exp(log_factor)))

    near, direction = 0.0, -np.sign(slope(0.0))
    for far in direction * np.array([0.5, 2.0, 5.0, 9.0]):
        if slope(far) * slope(near) <= 0:
            return start * float(np.exp(brentq(slope, near, far, xtol=1e-3))) if direction else start
        near = far
    return start * float(np.exp(near))

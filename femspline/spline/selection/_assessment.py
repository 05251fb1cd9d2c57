"""How well the chosen model predicts: when one site is left out, and as far from the data as the map's nodes lie."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import chdtri

from ...estimator import NORMAL_95, lie_on_lines, matching_weights
from ...meshing import Location, SiteGroups, site_means
from ...support.arrays import TINY, Array, subsample
from ..posterior import NO_DIGITS, LeftOut, Posterior
from ..prior import Domain
from ._calibration import LEAST_TO_CALIBRATE, Calibration, Gaps, Misses, calibrate
from ._choice import Choice
from ._folds import HeldOut
from ._local_errors import Levels, as_far_as_gaps_confirm, local_log_factors
from ._request import Request
from ._search_problem import MOST_SITES


@dataclass(frozen=True)
class Assessment:
    calibration: Calibration
    cv_rmse: Array | None = None
    map_rmse: Array | None = None
    reach: float | None = None
    """The longest distance from the other data at which a site was held out."""
    untested: float = 0.0
    """The share of the map that lies farther from the data."""
    local_log_factors: Array | None = None
    """(m, k): the logarithm of a further factor on the standard errors, at the vertices. None for even error bars."""

    def local_factors(self, location: Location) -> Array:
        """Return (n, k) factors, or (n, 1) ones for even error bars."""
        logs = self.local_log_factors
        return np.ones((len(location.face), 1)) if logs is None else np.exp(location.interpolate(logs))


def assess(
    posterior: Posterior,
    choice: Choice,
    request: Request,
    *,
    stated_weights: Array,
    outliers: Array,
    sites: SiteGroups,
    positions: Array,
    nodes: Array,
    units: Array,
) -> Assessment:
    """``units`` takes the search's columns to the fit's."""
    first, site = sites
    errors, variance = leave_sites_out(posterior, site)
    usable = np.isfinite(variance)
    usable[outliers] = False
    calibration = Calibration.none(errors.shape[1])
    if not usable.any():
        return Assessment(calibration)
    gaps = choice.held_out
    # Each fitted parameter has seen the row that is left out, which lowers its error as in Akaike's criterion.
    optimism = np.exp(choice.freedom) * (gaps.optimism if gaps else 1.0)
    cv_rmse = optimism * np.sqrt(np.mean(errors[usable] ** 2, axis=0))
    if len(first) >= LEAST_TO_CALIBRATE and not request.likelihood_only:
        near = _left_out_misses(posterior, LeftOut(optimism * errors, variance), stated_weights, usable)
        in_gaps = None
        if gaps is not None:
            # The common variance is the real fit's: the folds' coarser mesh leaves more misfit, and finds a larger one.
            in_blocks = _misses(gaps.errors @ units, gaps.variance, gaps.noise, posterior)
            in_gaps = Gaps(in_blocks, gaps.block, gaps.on_lines, gaps.on_contours)
        calibration = calibrate(near, in_gaps)

    tree = cKDTree(positions[first], balanced_tree=False)
    singles = subsample(first[usable[first]], MOST_SITES)
    distance = tree.query(positions[singles], [2])[0][:, 0]
    misses = optimism * errors[singles]
    if gaps is not None:
        distance = np.r_[distance, gaps.distance]
        misses = np.vstack([misses, gaps.errors @ units])
    if not len(distance):
        return Assessment(calibration, cv_rmse)
    map_distance = tree.query(nodes)[0]
    reach = float(distance.max())
    map_rmse = np.sqrt(matching_weights(distance, map_distance) @ misses**2)
    return Assessment(calibration, cv_rmse, map_rmse, reach, float(np.mean(map_distance > reach)))


def assess_locally(
    domain: Domain,
    posterior: Posterior,
    *,
    stated_weights: Array,
    outliers: Array,
    sites: SiteGroups,
    gaps: HeldOut | None = None,
    units: Array | None = None,
) -> Array | None:
    """Return an assessment's ``local_log_factors``. ``units`` takes the columns of ``gaps`` to the fit's."""
    left_out = leave_sites_out(posterior, sites.site)
    rows = np.setdiff1d(sites.first[np.isfinite(left_out.variance[sites.first])], outliers)
    misses = _left_out_misses(posterior, left_out, stated_weights, rows)
    data = posterior.data
    predicted = data.values - data.covariates @ posterior.coefficients - left_out.errors
    levels = None if data.pooled else Levels(predicted[rows], posterior.field)
    location = data.location.select(rows)
    if gaps is None and lie_on_lines(location.interpolate(domain.mesh.vertices), data.values[rows, 0]):
        return None
    logs = local_log_factors(domain, location, misses.sizes, levels)
    if logs is None or gaps is None or not gaps.on_lines:
        return logs
    held_out = domain.surface.locate(domain.mesh, domain.surface.coordinates(gaps.positions))
    return as_far_as_gaps_confirm(
        logs, held_out, _misses(gaps.errors @ units, gaps.variance, gaps.noise, posterior).sizes
    )


def _left_out_misses(posterior: Posterior, left_out: LeftOut, stated_weights: Array, rows: Array) -> Misses:
    """A new measurement has its stated noise, whatever weight this one was left with."""
    smoothing = posterior.route.smoothing
    field_variance = (left_out.variance - smoothing / posterior.data.weights)[rows]
    return _misses(left_out.errors[rows], field_variance, smoothing / stated_weights[rows], posterior)


def _misses(errors: Array, variance: Array, noise: Array, posterior: Posterior) -> Misses:
    """A vector's components share one size, which is its length, scaled by the 95 % quantile of a normal one's."""
    sizes = np.abs(errors) / np.sqrt(np.maximum(variance + noise, 0)[:, None] * posterior.common_variance + TINY)
    if posterior.data.pooled:
        sizes[:] = np.linalg.norm(sizes, axis=1, keepdims=True) * NORMAL_95 / np.sqrt(chdtri(2, 0.05))
    return Misses(sizes, variance)


def leave_sites_out(posterior: Posterior, site: Array) -> LeftOut:
    """Each row's error, and its variance, when its whole site is left out."""
    if site.max() + 1 == len(site):
        return posterior.leave_one_out()
    route = posterior.route
    leverage = np.bincount(site, posterior.leverage)[site]
    remaining = np.where(leverage < 1 - NO_DIGITS, 1 - leverage, np.nan)
    shift = site_means(site, posterior.residuals, route.precision)[site] * (leverage / remaining)[:, None]
    noise = 1 / route.precision if route.exact else route.smoothing / posterior.data.weights + route.unresolved
    return LeftOut(posterior.residuals + shift, posterior.data_variance / remaining + noise)

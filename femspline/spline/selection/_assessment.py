"""How well the chosen model predicts, and the factors that make its 95 % intervals hold 95 %."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import stdtrit

from ...estimator import NORMAL_95, matching_weights
from ...meshing import SiteGroups, site_means
from ...support.arrays import TINY, Array
from ..posterior import NO_DIGITS, LeftOut, Posterior
from ._choice import Choice, GapErrors
from ._request import Request

LEAST_TO_CALIBRATE = 100  # sites
_RADIUS_95 = 2.447747  # the length of a 2-D standard normal vector is under this in 95 % of cases
_DISTINCT = 4.0  # the ratio of the variances in gaps and among the data, from which each gets a factor
_HALF_TRUST = 5  # blocks; with so few, the factor in gaps lies halfway to that among the data
_STEEPEST = 0.35  # the power of the variance with which the factor may fall; at 0.5 the error would stop growing
_GAP_QUANTILE = 0.6  # of the held-out sites' variances: the one that stands for the gaps
_NO_VARIANCE = 1e-9  # of the greatest, so that an exact fit's has a logarithm
_MOST_SINGLES = 20_000  # leave-one-out errors that enter the map's error


@dataclass(frozen=True)
class Calibration:
    """The factor on each column's standard errors. It goes from one among the data to another in the gaps."""

    factors: Array
    """(knots, k)."""
    log_variances: Array = field(default_factory=lambda: np.zeros(1))
    """The field's variance at each knot, which tells how far from the data a point lies."""

    @property
    def is_uniform(self) -> bool:
        return len(self.factors) == 1

    @property
    def near(self) -> Array:
        return self.factors[0]

    def at(self, variance: Array) -> Array:
        """(n, k) for n variances."""
        if self.is_uniform:
            return np.broadcast_to(self.near, (len(variance), len(self.near)))
        share = np.interp(np.log(variance + TINY), self.log_variances, [0.0, 1.0])[:, None]
        near, far = self.factors
        return near ** (1 - share) * far**share

    def for_new_columns(self, count: int) -> "Calibration":
        return Calibration(np.repeat(self.factors.mean(axis=1, keepdims=True), count, axis=1), self.log_variances)


@dataclass(frozen=True)
class Assessment:
    calibration: Calibration
    cv_rmse: Array | None = None
    map_rmse: Array | None = None
    reach: float | None = None
    """The longest distance from the other data at which a site was held out."""
    untested: float = 0.0
    """The share of the map that lies farther from the data."""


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
    calibration = Calibration(np.ones((1, errors.shape[1])))
    if not usable.any():
        return Assessment(calibration)
    cv_rmse = choice.optimism.rms * np.sqrt(np.mean(errors[usable] ** 2, axis=0))
    if len(first) >= LEAST_TO_CALIBRATE and (not request.likelihood_only or choice.optimism.tail > 1):
        # A new measurement has its stated noise, whatever weight this one was left with.
        smoothing = posterior.route.smoothing
        field_variance = (variance - smoothing / posterior.data.weights)[usable]
        variance = np.maximum(field_variance + smoothing / stated_weights[usable], 0)
        standardised = (
            choice.optimism.tail * errors[usable] / np.sqrt(variance[:, None] * posterior.common_variance + TINY)
        )
        gaps = None if request.is_single_spline else choice.gaps
        calibration = _calibrate(standardised, field_variance, gaps, units, posterior)

    tree = cKDTree(positions[first], balanced_tree=False)
    singles = np.random.default_rng(0).permutation(first[usable[first]])[:_MOST_SINGLES]
    distance = tree.query(positions[singles], [2])[0][:, 0]
    misses = choice.optimism.rms * errors[singles]
    if choice.gaps is not None:
        distance = np.r_[distance, choice.gaps.distance]
        misses = np.vstack([misses, choice.gaps.held_out.errors[choice.gaps.rows.chosen] @ units])
    if not len(distance):
        return Assessment(calibration, cv_rmse)
    map_distance = tree.query(nodes)[0]
    reach = float(distance.max())
    map_rmse = np.sqrt(matching_weights(distance, map_distance) @ misses**2)
    return Assessment(calibration, cv_rmse, map_rmse, reach, float(np.mean(map_distance > reach)))


def _calibrate(
    near: Array, near_variance: Array, gaps: GapErrors | None, units: Array, posterior: Posterior
) -> Calibration:
    """From standardised errors and the field's variance where they were made."""

    def factor(standardised: Array) -> Array:
        sizes = np.abs(standardised)
        if posterior.data.pooled:
            sizes = np.linalg.norm(sizes, axis=1, keepdims=True) * NORMAL_95 / _RADIUS_95
        return np.broadcast_to(np.quantile(sizes, 0.95, axis=0) / NORMAL_95, near.shape[1:])

    if gaps is None:
        return Calibration(np.array([factor(near)]))
    held_out = gaps.held_out
    rows = gaps.rows.chosen
    variance = held_out.variance[rows]
    # The common variance is the real fit's: the folds' coarser mesh leaves more misfit, and so finds a larger one.
    spread = np.sqrt((variance + held_out.noise[rows])[:, None] * posterior.common_variance + TINY)
    in_gaps = held_out.errors[rows] @ units / spread
    typical = [np.median(near_variance), np.quantile(variance, _GAP_QUANTILE)]
    near_knot, far_knot = np.log(np.maximum(typical, _NO_VARIANCE * variance.max()))
    if far_knot - near_knot < np.log(_DISTINCT):
        return Calibration(np.array([factor(np.vstack([near, in_gaps]))]))
    between = np.exp((near_knot + far_knot) / 2)
    is_far = variance > between
    close = factor(near[near_variance <= between])
    far = factor(in_gaps[is_far])
    # The parameters were fitted to the held-out blocks too, so the folds narrow the error bars only by half as much.
    far = np.where(far < 1, np.sqrt(far), far)
    # The factor rests on few independent errors, and Student's t allows for that.
    blocks = len(np.unique(gaps.rows.block[is_far]))
    trust = blocks / (blocks + _HALF_TRUST)
    far = far**trust * close ** (1 - trust) * stdtrit(blocks + _HALF_TRUST, 0.975) / NORMAL_95
    if gaps.on_contours:  # a point beside its contour is in a gap at once
        return Calibration(np.array([np.maximum(close, far)]))
    if gaps.on_lines:  # what holds along a line says nothing of a point beside it
        far_knot = min(far_knot, near_knot + np.log(_DISTINCT))
    far = np.maximum(far, close * np.exp(-_STEEPEST * (far_knot - near_knot)))
    return Calibration(np.array([close, far]), np.array([near_knot, far_knot]))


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

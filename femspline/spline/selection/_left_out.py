"""The rows of a fit, each predicted without its own site. They test the fit among the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import chdtri

from ...estimator import NORMAL_95
from ...meshing import SiteGroups, site_means
from ...support.arrays import TINY, Array
from ..posterior import MIN_LEVERAGE_SLACK, LeftOut, Posterior
from ._calibration import Misses

_BY_ROW = ("rows", "leads_site", "errors", "variance", "noise", "predicted")


@dataclass(frozen=True)
class LeftOutRows:
    """The errors of a fit's rows when each is left out.

    It holds only rows that the others can predict, and no outliers.
    """

    rows: Array
    """Their numbers among the fit's."""
    leads_site: Array
    """Whether each is the first row of its site."""
    errors: Array
    variance: Array
    """Of the field there, over the common variance."""
    noise: Array
    """Likewise, of a new measurement. That has its stated noise, whatever weight this one was left with."""
    predicted: Array
    """The field's mean, without the covariates."""
    common_variance: Array
    is_pooled: bool

    @classmethod
    def of_posterior(cls, posterior: Posterior, sites: SiteGroups, stated_weights: Array, outliers: Array) -> Self:
        data = posterior.data
        smoothing = posterior.route.smoothing
        errors, variance = leave_sites_out(posterior, sites.site)
        rows = np.setdiff1d(np.flatnonzero(np.isfinite(variance)), outliers, assume_unique=True)
        return cls(
            rows=rows,
            leads_site=sites.first[sites.site[rows]] == rows,
            errors=errors[rows],
            variance=(variance - smoothing / data.weights)[rows],
            noise=smoothing / stated_weights[rows],
            predicted=(data.values - data.covariates @ posterior.coefficients - errors)[rows],
            common_variance=posterior.common_variance,
            is_pooled=data.pooled,
        )

    @classmethod
    def joined(cls, parts: Sequence[Self], common_variance: Array) -> Self:
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_ROW}
        return cls(**columns, common_variance=common_variance, is_pooled=parts[0].is_pooled)

    def select(self, chosen: Array) -> Self:
        return replace(self, **{name: getattr(self, name)[chosen] for name in _BY_ROW})

    def renumbered(self, rows: Array) -> Self:
        return replace(self, rows=rows)

    def misses(self, errors: Array, variance: Array, noise: Array) -> Misses:
        """Return the sizes of any errors of this fit, in standard errors.

        A vector's components share one size, which is its length, scaled by the 95 % quantile of a normal one's.
        """
        sizes = np.abs(errors) / np.sqrt(np.maximum(variance + noise, 0)[:, None] * self.common_variance + TINY)
        if self.is_pooled:
            sizes[:] = np.linalg.norm(sizes, axis=1, keepdims=True) * NORMAL_95 / np.sqrt(chdtri(2, 0.05))
        return Misses(sizes, variance)


def leave_sites_out(posterior: Posterior, site: Array) -> LeftOut:
    """Return each row's error, and its variance, when its whole site is left out."""
    if site.max() + 1 == len(site):
        return posterior.leave_one_out()
    route = posterior.route
    leverage = np.bincount(site, posterior.leverage)[site]
    remaining = np.where(leverage < 1 - MIN_LEVERAGE_SLACK, 1 - leverage, np.nan)
    shift = site_means(site, posterior.residuals, route.precision)[site] * (leverage / remaining)[:, None]
    noise = 1 / route.precision if route.exact else route.smoothing / posterior.data.weights + route.unresolved
    return LeftOut(posterior.residuals + shift, posterior.data_variance / remaining + noise)

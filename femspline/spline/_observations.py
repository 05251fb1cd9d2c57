"""The user's rows, and the way to and from the centred numbers that the solver sees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_finite, as_rows
from .._errors import InputError, listed
from ..surfaces import Location
from .posterior import Data


@dataclass(frozen=True, eq=False)
class Observations:
    values: Array
    """(n, k), in the user's units."""
    sigma: Array | None
    covariates: Array
    """(n, q)."""
    log: bool
    rows: Array
    """The rows that enter the fit."""

    def __post_init__(self) -> None:
        if self.log and (wrong := (self.values <= 0).any(axis=1)).any():
            raise InputError(
                f"transform='log' needs positive values, and rows {listed(np.flatnonzero(wrong))} are not. "
                "Remove them, or leave the transform out."
            )
        if self.log and self.sigma is not None and self.values.shape[1] > 1:
            raise InputError("With transform='log' and sigma, each column has weights of its own. Fit them one by one.")

    @cached_property
    def _latent(self) -> Array:
        values = self.values.take(self.rows, axis=0)
        return np.log(values) if self.log else values

    @cached_property
    def offset(self) -> Array:
        """A median, so that constant values centre to exact zeros and an outlier costs no digits."""
        return np.median(self._latent[:: 1 + len(self._latent) // 1001], axis=0)

    @cached_property
    def covariate_mean(self) -> Array:
        return self.covariates[self.rows].mean(axis=0)

    @cached_property
    def covariate_scale(self) -> Array:
        used = self.covariates[self.rows]
        return np.where(np.ptp(used, axis=0) > 0, used.std(axis=0), np.inf)

    @cached_property
    def weights(self) -> Array:
        if self.sigma is None:
            return np.ones(len(self.rows))
        return (self.sigma / self.values[:, 0] if self.log else self.sigma)[self.rows] ** -2.0

    @property
    def centred(self) -> Array:
        return self._latent - self.offset

    def data(self, location: Location, pooled: bool) -> Data:
        covariates = (self.covariates[self.rows] - self.covariate_mean) / self.covariate_scale
        return Data(location, self.centred, self.weights, covariates, pooled=pooled)

    def standardise(self, covariates: ArrayLike | None, count: int) -> Array:
        """Covariates at ``count`` queries, as the solver sees them. One row serves for all."""
        wanted = self.covariates.shape[1]
        if covariates is None:
            if wanted:
                raise InputError(f"The model was fitted with {wanted} covariate(s). Give their values at these points.")
            return np.zeros((count, 0))
        if not wanted:
            raise InputError("The model was fitted without covariates. Leave them out, or fit again with them.")
        given = as_finite(covariates, "covariates")
        if given.ndim < 2 and given.size == wanted:
            given = np.broadcast_to(given, (count, wanted))
        given = as_rows(given, count, "covariates")
        if given.size != count * wanted:
            raise InputError(f"covariates must have {wanted} column(s), as in the fit; got shape {given.shape}.")
        return (given.reshape(count, wanted) - self.covariate_mean) / self.covariate_scale

    def restore(self, latent: Array) -> Array:
        return np.exp(latent + self.offset) if self.log else latent + self.offset

    def restore_std(self, mean: Array, std: Array) -> Array:
        """To first order, for the log transform: the interval is mean × exp(±z std / mean)."""
        return mean * std if self.log else std

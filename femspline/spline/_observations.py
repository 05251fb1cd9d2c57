"""The user's rows, and the way to and from the centred numbers that the solver sees."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from ..estimator import column_names, row_order
from ..meshing import Location
from ..support.arrays import Array, subsample
from ..support.checks import as_finite, as_floats, as_rows, as_sigma, as_weights, weighted_sigma
from ..support.errors import InputError, listed, warn
from ..support.forking import cached_property
from ..support.frames import covariate_function, frame_names, matched_columns, refuse_classes, take_columns
from ..surfaces import Mask, Surface
from .kinds import Kind
from .posterior import Data

CovariateFunction: TypeAlias = Callable[[Array], ArrayLike]
Covariates: TypeAlias = ArrayLike | CovariateFunction | Sequence[CovariateFunction]
"""Their values at some points, one row for all points, a function of points, or a function for each."""

_MEDIAN_SAMPLE = 1001  # rows


def _named_covariates(covariates: Covariates, points: Array) -> tuple[ArrayLike, list[str]]:
    """Their values at the data, and their names."""
    if isinstance(covariates, str | os.PathLike):
        raise InputError("For a raster as a covariate, give femspline.Raster(path, surface).")
    function = covariate_function(covariates)
    given = cast(ArrayLike, covariates) if function is None else function(points)
    refuse_classes(given)
    if isinstance(given, Mapping):
        names = frame_names(given) or []
        return take_columns(given, names), names
    names = column_names(given, "covariate")
    return given, [str(getattr(covariates, "name", names[0]))] if function is not None and len(names) == 1 else names


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    values: Array
    """(n, k), as the field sees them."""
    sigma: Array | None
    covariates: Array
    """(n, q)."""
    covariate_names: list[str]
    kind: Kind
    rows: Array
    """The rows that enter the fit, in an order that does not depend on that in which they came."""

    @cached_property
    def used_values(self) -> Array:
        return self.values.take(self.rows, axis=0)

    @cached_property
    def offset(self) -> Array:
        """A median, so that constant values centre to exact zeros and an outlier costs no digits."""
        return np.median(subsample(self.used_values, _MEDIAN_SAMPLE), axis=0)

    @property
    def covariates_by_name(self) -> dict[str, Array]:
        """NaN in the rows that do not enter the fit."""
        used = np.full_like(self.covariates, np.nan)
        used[self.rows] = self.covariates[self.rows]
        return dict(zip(self.covariate_names, used.T, strict=True))

    @cached_property
    def covariate_mean(self) -> Array:
        return self.covariates[self.rows].mean(axis=0)

    @cached_property
    def covariate_spread(self) -> Array:
        used = self.covariates[self.rows]
        return np.where(np.ptp(used, axis=0) > 0, used.std(axis=0), np.inf)

    @cached_property
    def weights(self) -> Array:
        if self.sigma is None:
            return np.ones(len(self.rows))
        return self.kind.weights(self.sigma[self.rows], self.used_values)

    def weights_of_new(self, sigma: ArrayLike | None, mean: Array) -> Array | float:
        """Of new measurements with this stated error, where the field is ``mean``."""
        if sigma is None:
            return float(np.median(self.weights))
        if self.sigma is None:
            raise InputError(
                "The model was fitted without sigma, so a new measurement's sigma has no scale. Leave it out."
            )
        return self.kind.weights(as_sigma(sigma, len(mean)), mean)

    @property
    def centred(self) -> Array:
        return self.used_values - self.offset

    def with_used_values(self, used: Array) -> "Observations":
        values = self.values.copy()
        values[self.rows] = used
        return replace(self, values=values)

    def data(self, location: Location) -> Data:
        covariates = (self.covariates[self.rows] - self.covariate_mean) / self.covariate_spread
        return Data(location, self.centred, self.weights, covariates, pooled=self.kind.is_pooled)

    def trend(self, points: Array, covariates: Covariates | None, may_be_blank: Array | None = None) -> Array:
        """The standardised covariates at the points, from their values or from a function."""
        function = covariate_function(covariates)
        return self.standardise(function(points) if function else covariates, len(points), may_be_blank)

    def standardise(self, covariates: object, count: int, may_be_blank: Array | None = None) -> Array:
        """Covariates at ``count`` queries, as the solver sees them. One row serves for all."""
        wanted = self.covariates.shape[1]
        if covariates is None:
            if wanted:
                raise InputError(f"The model was fitted with {wanted} covariate(s). Give their values at these points.")
            return np.zeros((count, 0))
        if not wanted:
            raise InputError("The model was fitted without covariates. Leave them out, or fit again with them.")
        is_unnamed = self.covariate_names in (column_names(self.covariates, "covariate"), list(map(str, range(wanted))))
        if not is_unnamed:
            covariates = matched_columns(covariates, self.covariate_names, "covariates")
        given, is_blank = _without_blanks(covariates, count, may_be_blank)
        if given.shape == (1, wanted):
            given = given[0]
        if given.ndim < 2 and given.size == wanted:
            given = np.broadcast_to(given, (count, wanted))
        given = as_rows(given, count, "covariates")
        if given.size != count * wanted:
            raise InputError(f"covariates must have {wanted} column(s), as in the fit; got shape {given.shape}.")
        trend = (given.reshape(count, wanted) - self.covariate_mean) / self.covariate_spread
        trend[is_blank] = np.nan
        return trend


def _without_blanks(covariates: object, count: int, may_be_blank: Array | None) -> tuple[Array, Array]:
    """Return finite numbers, with zeros in the rows that may be blank and are; and which rows those are."""
    numbers = as_floats(covariates, "covariates")
    is_blank = np.zeros(count, bool)
    if may_be_blank is not None and numbers.shape[:1] == (count,) and numbers.size:
        is_blank = may_be_blank & np.isnan(numbers.reshape(count, -1)).any(axis=1)
        numbers = np.where(is_blank, 0.0, numbers.T).T
    return as_finite(numbers, "covariates"), is_blank


def masked(mask: Mask | None, surface: Surface, points: Array) -> Array | None:
    return None if mask is None else ~mask.keeps(points, surface.period)


def observe(
    surface: Surface,
    points: Array,
    values: Array,
    sigma: ArrayLike | None,
    covariates: Covariates | None,
    kind: Kind,
    *keys: Array,
    sample_weight: ArrayLike | None = None,
    mask: Mask | None = None,
    is_exact: bool = False,
) -> Observations:
    """Checked copies of what a fit is given. ``keys``, such as times, order the rows at one point."""
    count = len(values)
    values = values.reshape(count, -1)
    has_sigma = sigma is not None or sample_weight is not None
    kind.check(values, has_sigma=has_sigma, has_covariates=covariates is not None, is_exact=is_exact)
    names: list[str] = []
    is_used = np.ones(count, bool)
    if covariates is not None:
        covariates, names = _named_covariates(covariates, points)
        covariates, is_blank = _without_blanks(covariates, count, masked(mask, surface, points))
        if is_blank.any():
            rows = listed(np.flatnonzero(is_blank))
            warn(f"{is_blank.sum():,} data lie beyond the mask, have no covariate, and were left out: rows {rows}.")
        is_used = ~is_blank
    columns = np.zeros((count, 0)) if covariates is None else as_rows(covariates, count, "covariates").copy()
    errors = None if sigma is None else as_sigma(sigma, count).copy()
    field_values = kind.field_values(points, values)
    if sample_weight is not None:
        weights = as_weights(sample_weight, count)
        if errors is None:  # those that would give all rows the same weight in the field
            errors = np.sqrt(kind.weights(np.ones(count), field_values))
        errors = weighted_sigma(errors, weights)
        is_used &= weights > 0
    if not is_used.any():
        raise InputError("No row has both a covariate and a weight. Check which side of the mask is kept.")
    order = row_order(surface, points, *keys, values, errors, columns)
    return Observations(
        values=field_values,
        sigma=errors,
        covariates=columns.reshape(count, len(names)),
        covariate_names=names,
        kind=kind,
        rows=order if is_used.all() else order[is_used[order]],
    )

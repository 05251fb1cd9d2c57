"""The user's rows, and the way to and from the centred numbers that the solver sees."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..estimator import row_order
from ..io import State, require_shape
from ..meshing import Location
from ..support.arrays import Array, subsample
from ..support.checks import as_sigma, as_weights, weighted_sigma
from ..support.errors import InputError, listed, warn
from ..support.forking import cached_property
from ..surfaces import Mask, Surface
from .covariates import BorrowedError, Covariates, Slope, Terms, borrowed_errors, columns_at, read_covariates
from .kinds import Kind, as_sides
from .posterior import Data

_MEDIAN_SAMPLE = 1001  # rows


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    values: Array
    """(n, k), as the field sees them."""
    sigma: Array | None
    covariates: Array
    """(n, q): the columns of the ``terms``."""
    terms: Terms
    censored: Array | None = None
    """−1 and 1 for the rows that lie below and above a limit; None if there are none."""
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
        """NaN for classes, and in the rows that do not enter the fit."""
        numbers = {name: np.full(len(self.values), np.nan) for name in self.terms.names}
        for term, own in self.terms.with_columns():
            if isinstance(term, Slope):
                used = self.covariates[self.rows, own.start]
                numbers[term.name][self.rows] = np.exp(used) if term.is_logarithmic else used
        return numbers

    @property
    def used_sides(self) -> Array:
        return np.zeros(len(self.rows), np.int8) if self.censored is None else self.censored[self.rows]

    @property
    def has_stand_ins(self) -> bool:
        """Whether a fit may put other values in the place of some, so that they do not follow from the user's."""
        return self.censored is not None or not self.kind.shares_factor(has_sigma=False)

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
        """Return the weights of new measurements with this stated error, where the field is ``mean``."""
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
        covariates = self.standardised(self.covariates[self.rows])
        roughness = self.terms.bending / self.covariate_spread**2
        return Data(location, self.centred, self.weights, covariates, pooled=self.kind.is_pooled, roughness=roughness)

    def trend(self, points: Array, covariates: Covariates | None, may_be_blank: Array | None = None) -> Array:
        """The standardised covariates at the points, from their values or from a function."""
        return self.standardised(columns_at(self.terms, covariates, points, may_be_blank))

    def standardised(self, columns: Array) -> Array:
        return (columns - self.covariate_mean) / self.covariate_spread

    def borrowed_errors(
        self, coefficients: Array, covariates: Covariates | None, points: Array, trend: Array
    ) -> list[BorrowedError]:
        """``coefficients`` are those of the standardised covariates."""
        if covariates is None:
            return []
        columns = trend * self.covariate_spread + self.covariate_mean
        return borrowed_errors(self.terms, coefficients / self.covariate_spread[:, None], covariates, points, columns)

    def state(self) -> State:
        """Return what a saved model holds of them. The keys are part of the file format."""
        return {
            "latent": self.values if self.has_stand_ins else None,
            "sigma": self.sigma,
            "covariates": self.covariates,
            "covariate_terms": self.terms.state(),
            "censored": self.censored,
            "rows": self.rows,
        }

    @classmethod
    def restored(cls, state: State, kind: Kind, points: Array, values: Array) -> "Observations":
        count = len(points)
        observations = cls(
            values=kind.field_values(points, values.reshape(count, -1)),
            sigma=state["sigma"],
            covariates=state["covariates"],
            terms=Terms.restored(state["covariate_terms"]),
            censored=state["censored"],
            kind=kind,
            rows=state["rows"],
        )
        require_shape("the rows", observations.rows, (None,), below=count)
        require_shape("the covariates", observations.covariates, (count, observations.terms.width))
        for what, column in (("sigma", observations.sigma), ("the limits", observations.censored)):
            if column is not None:
                require_shape(what, column, (count,))
        if not observations.has_stand_ins:
            return observations
        require_shape("the field's own values", state["latent"], observations.values.shape)
        return replace(observations, values=state["latent"])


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
    censored: ArrayLike | None = None,
    curves: Sequence[str] = (),
    mask: Mask | None = None,
    is_exact: bool = False,
) -> Observations:
    """Checked copies of what a fit is given. ``keys``, such as times, order the rows at one point."""
    count = len(values)
    values = values.reshape(count, -1)
    has_sigma = sigma is not None or sample_weight is not None
    kind.check(values, has_sigma=has_sigma, has_covariates=covariates is not None, is_exact=is_exact)
    sides = as_sides(censored, values, kind, is_exact=is_exact)
    errors = None if sigma is None else as_sigma(sigma, count).copy()
    field_values = kind.field_values(points, values)
    is_used = np.ones(count, bool)
    if sample_weight is not None:
        weights = as_weights(sample_weight, count)
        if errors is None:  # those that would give all rows the same weight in the field
            errors = np.sqrt(kind.weights(np.ones(count), field_values))
        errors = weighted_sigma(errors, weights)
        is_used = weights > 0
    terms, columns = Terms(), np.zeros((count, 0))
    if covariates is not None:
        beyond = masked(mask, surface, points)
        terms, columns, is_blank = read_covariates(
            covariates,
            surface,
            points,
            curves=curves,
            is_logarithmic=kind.is_logarithmic,
            may_be_blank=~is_used if beyond is None else ~is_used | beyond,
        )
        if (lost := np.flatnonzero(is_blank & is_used)).size:
            warn(f"{len(lost):,} data lie beyond the mask, have no covariate, and were left out: rows {listed(lost)}.")
        is_used &= ~is_blank
    elif curves:
        raise InputError(f"curves names {listed(curves)}, and the fit has no covariates. Give them to fit.")
    if not is_used.any():
        raise InputError("No row has both a covariate and a weight. Check which side of the mask is kept.")
    order = row_order(surface, points, *keys, values, errors, columns, sides)
    return Observations(
        values=field_values,
        sigma=errors,
        covariates=columns,
        terms=terms,
        censored=sides,
        kind=kind,
        rows=order if is_used.all() else order[is_used[order]],
    )

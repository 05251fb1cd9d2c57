"""The attributes of a fitted spline."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ...estimator import Estimator
from ...fem import Anisotropy, AnisotropyOnMesh, Bedding, is_per_face
from ...support.arrays import Array
from ...support.errors import InputError, NoSuchAttributeError
from ...surfaces import Mesh
from .._scale import Scale
from .._solution import Solution
from ..covariates import Encoded

if TYPE_CHECKING:
    import pandas

PerColumn: TypeAlias = Any
"""A number if the values were (n,); else an array with one for each column."""


class SplineAttributes(Estimator):
    gives_std = True

    _solution: Solution

    @property
    def mesh_(self) -> Mesh:
        """The mesh that the field lives on, with any mask cut out. With tiles, one that only samples the field."""
        return self._fitted.shown_mesh

    @property
    def tile_count_(self) -> int:
        """How many tiles the field was fitted in; 1 for a single mesh."""
        return self._fitted.tile_count

    @property
    def scales_(self) -> tuple[Scale, ...]:
        """The fields that the prior sums, shortest first."""
        solution = self._fitted
        return solution.scales(one_std=solution.kind.is_pooled or self.values_.ndim == 1)

    @property
    def order_(self) -> int:
        """The derivative that the shortest scale penalises: 2 for a rough field, 3 or 4 for a smooth one."""
        return self._fitted.model.order

    @property
    def smoothing_(self) -> float:
        """λ: the noise's variance over the shortest scale's roughness."""
        return float(self._fitted.model.stated_smoothing)

    @property
    def tension_(self) -> float:
        """κ, in inverse units of length; 0 unless a scale is the spline."""
        return float(self._fitted.model.tension)

    @property
    def anisotropy_(self) -> Anisotropy | None:
        """The anisotropy of the shortest scale. An estimated one that varies has an entry for each face of `mesh_`."""
        solution = self._fitted
        found = solution.anisotropy
        if found is not None and is_per_face(found) and (self.order_ > 2 or self.bedding_):  # on a mesh of its own
            return AnisotropyOnMesh(found.angle, found.ranges, found.basis, mesh=solution.mesh)
        return found

    @property
    def bedding_(self) -> Bedding | None:
        """The beds that the field follows, given or estimated; None if it follows none."""
        return self._fitted.model.bedding

    @property
    def dips_(self) -> pandas.DataFrame | None:
        """The estimated beds, with a row for each window along a hole; None if there are none.

        The columns are the window's mean ``z``, and ``dip``, ``dip_std``, ``azimuth`` and ``azimuth_std`` in degrees,
        as a `Bedding` means them. On a cylinder they are relative to the hole.
        """
        import pandas

        dips = self._fitted.settings.dips
        return None if dips is None else pandas.DataFrame(dips)

    @property
    def constant_(self) -> PerColumn:
        """What `components` vary about, with any covariates at zero. A spline's is its mean at the data."""
        solution = self._fitted
        try:
            solution.kind.require_numbers("constant_")
        except InputError as error:
            raise NoSuchAttributeError(*error.args) from None
        return self._like_values(solution.constant() + solution.observations.offset + solution.trend_at_zero())

    @property
    def vertex_values_(self) -> Array:
        """The field at the vertices of `mesh_`, with any covariates at zero; NaN at unused vertices."""
        return self._like_values(self._fitted.at_vertices(Encoded(np.zeros(1)), return_std=False)[0])

    @property
    def vertex_std_(self) -> Array:
        """The standard error of `vertex_values_`."""
        _, std = self._fitted.at_vertices(Encoded(np.zeros(1)), return_std=True)
        assert std is not None
        return self._like_values(std)

    @property
    def covariate_names_(self) -> list[str]:
        """The covariates' names, in the order of `coefficients_`. Each class but the first has one, as "rock=sand"."""
        return self._fitted.observations.terms.labels

    @property
    def fitted_covariates(self) -> dict[str, Array]:
        return self._fitted.observations.covariates_by_name

    @property
    def coefficients_(self) -> Array:
        """β, one row for each covariate, in value units per unit of the covariate.

        That of a class is its level above the first class. For a curve, see `~femspline.Spline.effect` instead.
        """
        return self._like_values(self._fitted.coefficients()[self._fitted.observations.terms.is_labelled])

    @property
    def coefficients_std_(self) -> Array:
        """The standard errors of `coefficients_`."""
        return self._like_values(self._fitted.coefficients_std()[self._fitted.observations.terms.is_labelled])

    @property
    def noise_std_(self) -> PerColumn:
        """σ: the standard deviation of a measurement; with ``sigma`` given, the factor on it."""
        return self._like_values(self._fitted.noise_std())

    @property
    def cv_rmse_(self) -> PerColumn | None:
        """The RMSE when each site is left out. None unless the fit chose a parameter: see `loo_residuals`."""
        rmse = self._fitted.settings.assessment.cv_rmse
        return None if rmse is None else self._like_values(rmse[: len(self.value_names_)])

    @property
    def map_rmse_(self) -> PerColumn | None:
        """The RMSE at sites held out as far from the other data as the nodes of the default grid lie from all.

        None unless the fit chose a parameter; also for directions, and if rows lie at a bound or a limit.
        """
        rmse = self._fitted.settings.assessment.map_rmse
        return None if rmse is None else self._like_values(rmse)

    @property
    def effective_dof_(self) -> float:
        """The effective degrees of freedom: the trace of the hat matrix."""
        solution = self._fitted
        if solution.model.smoothing == 0:
            return float(len(solution.observations.rows))
        return solution.degrees_of_freedom()

    @property
    def outliers_(self) -> Array:
        """The numbers of the rows that ``robust`` discounted."""
        solution = self._fitted
        return np.sort(solution.observations.rows[solution.settings.outliers])

    @property
    def excluded_(self) -> Array:
        """The numbers of the rows that the mask, or a weight of zero, left out."""
        return self._fitted.excluded

    @property
    def trusted_rows(self) -> Array:
        solution = self._fitted
        is_trusted = solution.observations.used_sides == 0
        is_trusted[solution.settings.outliers] = False
        return solution.observations.rows[is_trusted]

    @property
    def _fitted(self) -> Solution:
        self._require_fitted()
        return self._solution

    def _like_values(self, columns: Array) -> PerColumn:
        """Return the columns without their last axis, if the values that were fitted had none."""
        return columns[..., 0][()] if self.values_.ndim == 1 else columns

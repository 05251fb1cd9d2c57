"""What a fit leaves behind, and what follows from it in the user's units, with a last axis of columns."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.spatial import cKDTree

from ..estimator import report_distance, report_unknown_variance
from ..fem import Anisotropy, Bedding, LinearElement, element_for, is_constant
from ..meshing import Location, vertex_location
from ..support.arrays import Array
from ..support.forking import Lock, cached_property
from ..support.pages import small_pages_if_faster
from ..surfaces import Mask, Mesh, Surface, quadrature
from ._fitting import Settings, find_sites, solve_posterior
from ._observations import Observations, masked
from ._scale import Scale, portable_anisotropy
from ._sums import Summer, Sums
from .covariates import BorrowedError, Covariates
from .kinds import Kind
from .posterior import LeftOut, Posterior, departures, sum_variances
from .prior import Bases, CoarseMesh, Domain, FaceMetrics, Model, trend_variances
from .selection import Calibration, leave_sites_out

CoarseMeshes: TypeAlias = dict[float, CoarseMesh | None]
"""By their spacing."""


class MeanField(NamedTuple):
    """The posterior's mean. It outlives the factor, so a saved or copied model predicts without one."""

    total: Array
    """(m, k): all scales together at the vertices; NaN on parts without data."""
    shorter: list[Array]
    """The same for each scale but the longest."""
    level: Array | None
    """(k,): the constant that fields of finite range vary about."""
    coefficients: Array
    """(q, k), for the standardised covariates."""
    common_variance: Array
    """(k,)."""

    @classmethod
    def of_posterior(cls, posterior: Posterior, model: Model) -> "MeanField":
        route = posterior.route
        total = posterior.field
        if not route.observed.all():
            total = np.where(route.observed[route.space.part, None], total, np.nan)
        level = None
        scale_count = len(model.scales)
        if not model.scales[-1].is_spline:
            level = posterior.fields[scale_count][posterior.data.location.corners[:, 0]].mean(axis=0)
        return cls(total, posterior.fields[: scale_count - 1], level, posterior.coefficients, posterior.common_variance)


class Uncertainty(NamedTuple):
    """How uncertain the field is at some points."""

    variance: Array
    """(n,), in the posterior's unit."""
    unit: Array
    """(n, k): what turns that into each column's own."""
    borrowed: Array | float = 0.0
    """(n, k): the variance that comes from covariates which are fitted models."""

    def with_borrowed(self, errors: list[BorrowedError]) -> "Uncertainty":
        return self._replace(borrowed=sum((each.std**2 for each in errors), 0.0))

    def std(self, mean: Array, noise: Array | float = 0.0) -> Array:
        """Return the standard error, where the ``mean`` is known."""
        return np.where(np.isnan(mean), np.nan, np.sqrt((self.variance + noise)[:, None] * self.unit + self.borrowed))


@dataclass(eq=False)
class Solution:
    surface: Surface
    mesh: Mesh
    mask: Mask | None
    points: Array
    """Of all the rows, also those in ``excluded``."""
    excluded: Array
    observations: Observations
    settings: Settings
    coarse_meshes: CoarseMeshes
    anisotropy: Anisotropy | None
    """The shortest scale's, as the user sees it."""
    mean: MeanField
    solved: Posterior | None = None
    lock: Lock = field(default_factory=Lock)

    @property
    def tile_count(self) -> int:
        return 1

    @contextmanager
    def posterior(self) -> Iterator[Posterior]:
        """Lend the posterior to one thread at a time, since its factor is shared.

        A saved or copied model solves again here.
        """
        with self.lock, small_pages_if_faster():
            if self.solved is None:
                data = self.observations.data(self.data_location())
                self.solved = solve_posterior(self.new_domain(None), data, self.settings, "auto")
            yield self.solved

    @property
    def model(self) -> Model:
        return self.settings.model

    @property
    def element(self) -> LinearElement:
        return element_for(self.mesh.triangles, self.model.order)

    @property
    def kind(self) -> Kind:
        return self.observations.kind

    @property
    def calibration(self) -> Calibration:
        return self.settings.assessment.calibration

    @property
    def has_local_errors(self) -> bool:
        return self.settings.assessment.local_log_factors is not None

    def new_bases(self) -> Bases:
        """Return the frames of the mesh's faces. They are made anew each time, since they are too large to keep."""
        return Bases(self.surface, self.mesh)

    def new_domain(self, engine: str | None) -> Domain:
        return Domain(self.new_bases(), engine, coarse_meshes=self.coarse_meshes)

    def trend(self, points: Array, covariates: Covariates | None) -> Array:
        """Return the standardised covariates. They may be blank where the field is masked."""
        beyond = None if covariates is None else masked(self.mask, self.surface, points)
        return np.nan_to_num(self.observations.trend(points, covariates, beyond), copy=False)

    def borrowed_errors(self, covariates: Covariates | None, points: Array, trend: Array) -> list[BorrowedError]:
        return self.observations.borrowed_errors(self.mean.coefficients, covariates, points, trend)

    def locate(self, points: Array) -> Location:
        return self.surface.locate(self.mesh, points)

    def data_location(self) -> Location:
        return self.locate(self.points[self.observations.rows])

    @cached_property
    def data_tree(self) -> cKDTree:
        positions = self.surface.embed(self.points[self.observations.rows])
        return cKDTree(positions, balanced_tree=False, compact_nodes=False)

    @property
    def shown_mesh(self) -> Mesh:
        """The mesh that the user sees, and on whose vertices `at_vertices` answers."""
        return self.mesh

    def on_one_mesh(self) -> "Solution":
        """Return one that has a `posterior` of all the rows."""
        return self

    def mesh_lines(self) -> dict[str, str]:
        """Return the summary's lines about the mesh."""
        return {"mesh": f"{len(self.mesh.vertices):,} vertices, {len(self.mesh.faces):,} faces"}

    def total(self, location: Location) -> Array:
        """Return the sum of all scales."""
        return self.element.values(location, self.mean.total)

    def shorter(self, location: Location) -> list[Array]:
        """Return each scale but the longest."""
        return [self.element.values(location, part) for part in self.mean.shorter]

    def gradients(self, location: Location) -> Array:
        """Return the (n, 3, k) gradients of the total in space."""
        return self.element.gradients(location, self.mean.total)

    def variance(self, location: Location, trend: Array) -> Array:
        with self.posterior() as posterior:
            return posterior.variance(location, trend)

    def total_and_variance(self, location: Location, trend: Array) -> tuple[Array, Array]:
        return self.total(location), self.variance(location, trend)

    def departures(self, location: Location, trend: Array, count: int, random: np.random.Generator) -> Array:
        """Return (n, count) draws of the field less its mean, in the posterior's unit."""
        with self.posterior() as posterior:
            return departures(posterior, location, trend, count, random)

    def sums(self, region: Mask | None, summer: Summer) -> Sums:
        terms = summer(*quadrature(self.surface, self.mesh, region))
        at_points = np.zeros(len(terms.areas))
        if not len(at_points):
            return terms.sums(np.zeros(1), at_points)
        with self.posterior() as posterior:
            variance = sum_variances(posterior, terms.location, terms.trend, terms.sensitivities, terms.areas.sum())
        return terms.sums(
            variance, at_points if self.calibration.is_uniform else self.variance(terms.location, terms.trend)
        )

    def leave_one_out(self) -> LeftOut:
        """Return the errors at the rows of the fit, and the field's variance there without each."""
        with self.posterior() as posterior:
            return posterior.leave_one_out_of_field()

    def leave_sites_out(self) -> LeftOut:
        """Return the same with all the rows of a site left out together."""
        with self.posterior() as posterior:
            errors, variance = leave_sites_out(posterior, find_sites(self.mesh, posterior.data).site)
        weights = self.settings.weights
        noise = np.divide(self.model.smoothing, weights, out=np.zeros(len(weights)), where=weights > 0)
        return LeftOut(errors, np.maximum(variance - noise, 0))

    def degrees_of_freedom(self) -> float:
        with self.posterior() as posterior:
            return float(posterior.leverage.sum())

    def coefficient_covariance(self) -> Array:
        with self.posterior() as posterior:
            return posterior.coefficient_covariance

    def latent(self, points: Array, location: Location, trend: Array | None = None) -> Array:
        """The centred field; with no ``trend``, at the covariates' means."""
        return self.latent_of(self.total(location), points, trend)

    def latent_of(self, latent: Array, points: Array, trend: Array | None) -> Array:
        """The same from the sum of all scales, which it overwrites."""
        if trend is not None and trend.shape[1]:
            latent += trend @ self.mean.coefficients
        if self.mask is not None:
            latent[~self.mask.keeps(points, self.surface.period)] = np.nan
        return latent

    def report_far(self, distance: Array, values: Array) -> None:
        """Warn of points that were moved far to reach the mesh, unless they are masked anyway."""
        report_distance(np.where(np.isfinite(values[:, 0]), distance, 0.0), self.mesh, "points")

    def unit_variance(self, variance: Array, location: Location | None) -> Array:
        """Return the (n, k) factors that turn the posterior's variances into the columns' own.

        Without a location, the error bars are even.
        """
        report_unknown_variance(self.mean.common_variance)
        local = 1.0 if location is None else self.settings.assessment.local_factors(location)
        return self.mean.common_variance * (self.calibration.at(variance) * local) ** 2

    def uncertainty(self, location: Location, trend: Array) -> Uncertainty:
        variance = self.variance(location, trend)
        return Uncertainty(variance, self.unit_variance(variance, location))

    def quantity(self, points: Array, mean: Array, std: Array | None) -> tuple[Array, Array | None]:
        """Turn the field's mean and standard error into those of the user's quantity."""
        value, spread = self.kind.moments(points, mean, std)
        if spread is None or std is None:
            return value, None
        return value, np.where(np.isnan(std[:, : spread.shape[1]]), np.nan, spread)

    def slope_factor(self, mean: Array, location: Location, trend: Array) -> Array:
        """The quantity's derivative by the field, whose mean is ``mean``."""
        return self.kind.slope(mean, lambda: self.std_at(mean, location, trend))

    def std_at(self, mean: Array, location: Location, trend: Array) -> Array:
        return self.uncertainty(location, trend).std(mean)

    def shown_vertices(self) -> tuple[Location, Array]:
        """Return where the vertices of `shown_mesh` lie, and the sum of all scales there."""
        return vertex_location(len(self.mesh.vertices)), self.mean.total

    def at_vertices(self, covariates: Covariates | None, *, return_std: bool) -> tuple[Array, Array | None]:
        points = self.surface.coordinates(self.shown_mesh.vertices)
        location, total = self.shown_vertices()
        trend = self.observations.trend(points, covariates)
        mean = total + trend @ self.mean.coefficients + self.observations.offset
        needs_std = return_std or self.kind.is_bounded
        mean, std = self.quantity(points, mean, self.std_at(mean, location, trend) if needs_std else None)
        merged_into = self.shown_mesh.triangles.merged_into
        return mean[merged_into], std[merged_into] if return_std and std is not None else None

    def constant(self) -> Array:
        """Return each column's constant, about which the scales vary in the centred field.

        A spline's is its mean at the data.
        """
        if self.mean.level is not None:
            return self.mean.level
        return self.element.values(self.data_location(), self.mean.total - sum(self.mean.shorter)).mean(axis=0)

    def trend_at_zero(self) -> Array:
        """Return the covariates' part of each column where all are zero; they are fitted about their means."""
        return -self.observations.covariate_mean / self.observations.covariate_spread @ self.mean.coefficients

    def coefficients(self) -> Array:
        return self.mean.coefficients / self.observations.covariate_spread[:, None]

    def coefficients_std(self) -> Array:
        variance = np.diag(self.coefficient_covariance()) / self.observations.covariate_spread**2
        return np.sqrt(variance[:, None] * self.unit_variance(np.zeros(1), None))

    def noise_std(self) -> Array:
        return self.kind.in_own_unit(np.sqrt(self.mean.common_variance * self.model.smoothing) * self.calibration.near)

    def scales(self, *, one_std: bool) -> tuple[Scale, ...]:
        """Return the scales in the user's terms.

        With ``one_std``, each has one standard deviation, and not one for each column.
        """
        bases = self.new_bases()
        is_given_and_constant = self.anisotropy is not None and is_constant(self.anisotropy)
        scales = []
        for term in self.model.scales:
            anisotropy: Anisotropy | Bedding | None
            std = np.sqrt(self.mean.common_variance * term.variance)
            if isinstance(term.metric, FaceMetrics) and is_given_and_constant:
                anisotropy = self.anisotropy
            else:
                anisotropy = portable_anisotropy(term.metric, bases)
            size = float(std[0]) if one_std else tuple(std.tolist())
            variances = trend_variances(self.model) if term is self.model.scales[-1] else []
            trend = tuple(float(np.sqrt(variance / term.variance)) for variance in variances)
            options = {"tension": float(term.tension), "collar": float(term.collar)}
            scales.append(Scale(float(term.range), size, anisotropy, order=term.order, trend=trend, **options))
        return tuple(scales)

    def __getstate__(self) -> dict[str, object]:
        """The factor stays behind; it is made again when standard errors are next asked for."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name not in ("solved", "lock")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, solved=None, lock=Lock())

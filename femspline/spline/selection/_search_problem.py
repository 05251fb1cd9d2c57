"""Problems of bounded size that stand in for the real one while the prior is chosen."""

import copy
from dataclasses import replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import cKDTree

from ...estimator import lie_on_contours, lie_on_lines
from ...meshing import SiteGroups, coarsen, drawn_lots, most_crowded, site_means, spread_rows
from ...support.arrays import Array
from ...support.forking import cached_property
from ...support.ties import IRRATIONAL_OFFSET, snapped
from ...support.vectors import diameter, norm
from ...surfaces import AnalyticSurface, Cylinder, Mesh
from ..posterior import Data, Posterior, SparseRoute
from ..prior import Domain, MeshOrigin, Metric, Model, Prior, Survey, turned
from ._bending import BENDING_NEIGHBOURS, bending_misfit

FEW_SITES = 30  # with fewer there are no folds
MOST_SITES = 10_000  # of a search problem, which is fitted dozens of times
# The sites in a patch, and the share of MOST_SITES in such patches. Many small ones tell the noise of uneven data best.
_PATCH_MIX = ((16, 0.4), (125, 0.1), (1, 0.1))
# A default mesh has 11 vertices a site. What a search's mesh misses passes for noise.
_LEAN_VERTICES_PER_SITE = 2.25  # enough for scattered sites,
_LEAN_VERTICES = 1000  # beside so many for the rest of the surface
_VERTICES_PER_SITE = 4  # on lines and in patches, where most go to the grading around them
_LEAST_VERTICES = 3000  # to follow the surface's shape and the turning of its frame,
_MAX_SHARE_OF_REGIONAL_DATA = 0.2  # unless the data span less than this share of the mesh
_MOST_FOLD_SITES = 120_000  # these two bound the folds' time and memory
_MOST_FOLD_VERTICES = 50_000
_PROBES = 300  # sites at which the field's bending is looked at
_MAX_QUADRATIC_MISFIT = 0.45  # a quadratic's misfit over a plane's; a field of order 2 gives more, even without noise
_COPY = 1e-5  # of the values' spread: copies of a vector differ so much in space, as the frame turns within a site


class Sites(NamedTuple):
    """The data with one row a site, and where the sites are."""

    data: Data
    positions: Array

    @property
    def are_few(self) -> bool:
        """Whether one search problem can hold them all."""
        return len(self.positions) <= MOST_SITES

    def select(self, rows: Array) -> "Sites":
        return Sites(self.data.select(rows), self.positions[rows])


def merge_sites(data: Data, positions: Array, groups: SiteGroups) -> Sites:
    """Means over the sites, so that a held-out row has no twin left in the fit."""
    first, site = groups
    if len(first) == len(data):
        return Sites(data, positions)
    values = site_means(site, data.values, data.weights)
    covariates = site_means(site, data.covariates, data.weights) if data.covariates.size else data.covariates[first]
    merged = replace(data.select(first), values=values, weights=np.bincount(site, data.weights), covariates=covariates)
    if not data.covariates.size:
        # Replicates tell of the noise; copies of one reading do not.
        order = np.lexsort((data.values.sum(axis=1), site))
        news = (np.diff(site[order]) == 0) & (np.abs(np.diff(data.values[order], axis=0)) > _COPY).any(axis=1)
        scatter = data.weights @ (data.values - values[site]) ** 2
        merged = replace(merged, scatter=scatter, scatter_count=int(news.sum()))
    return Sites(merged, positions[first])


class SearchProblem:
    """Some of the sites, on the fit's mesh or on a smaller one of about ``vertex_count`` vertices.

    ``given`` holds the user's metrics, which are on the fit's mesh.
    """

    def __init__(self, real: Domain, sites: Sites, given: tuple[Metric, ...], vertex_count: int | None = None) -> None:
        surface = real.surface
        self.positions = sites.positions
        self.domain = self._real = real
        self.data = sites.data
        self.given = given[0] if given else None
        self._own_metrics: dict[Metric | None, Metric] = {}
        if vertex_count is not None:
            points = surface.coordinates(sites.positions)
            mesh, origin = _smaller_mesh(real, sites.positions, vertex_count)
            if mesh is not real.mesh:
                sources = cache(lambda: surface.locate(real.mesh, surface.coordinates(mesh.triangles.centres)).face)
                self.domain = Domain(real.bases.on_mesh(mesh, sources), real.engine, origin)
                self.data = replace(sites.data, location=surface.locate(mesh, points))
                self._own_metrics = {metric: metric.on_other_mesh(real.bases, sources) for metric in given}

    @classmethod
    def for_likelihood(cls, real: Domain, sites: Sites, given: tuple[Metric, ...]) -> Self:
        """Return the problem on which the likelihood is maximised.

        Of large data it takes patches, which show the short scales within them and the long ones between them.
        """
        if not sites.are_few:
            rows = [_patches(sites.positions, int(share * MOST_SITES / size), size) for size, share in _PATCH_MIX]
            sites = sites.select(np.unique(np.concatenate(rows)))
        elif not lie_on_lines(sites.positions, sites.data.values[:, 0]):
            is_regional = diameter(sites.positions) < _MAX_SHARE_OF_REGIONAL_DATA * real.mesh.triangles.extent
            lean = int(_LEAN_VERTICES + _LEAN_VERTICES_PER_SITE * len(sites.data))
            return cls(real, sites, given, max(lean, 0 if is_regional else _LEAST_VERTICES))
        return cls.for_folds(real, sites, given)

    @classmethod
    def for_folds(cls, real: Domain, sites: Sites, given: tuple[Metric, ...]) -> Self:
        """Return the problem for the folds.

        It takes as many sites as can be afforded, so that the gaps between them are the real ones.
        """
        if len(sites.data) > _MOST_FOLD_SITES:
            sites = sites.select(drawn_lots(snapped(sites.positions)) * len(sites.data) < _MOST_FOLD_SITES)
        vertex_count = np.clip(_VERTICES_PER_SITE * len(sites.data), _LEAST_VERTICES, _MOST_FOLD_VERTICES)
        return cls(real, sites, given, int(vertex_count))

    @cached_property
    def survey(self) -> Survey:
        """The survey's extent and spacing, as lengths that stay the same when the data are turned."""
        bases = self.domain.bases
        own = self._own_metrics.get(self.given, self.given)
        stretch = own.as_logs(bases).stretch(bases, self.data.location.face) if own else 1.0
        gaps = cKDTree(self.positions).query(self.positions, [min(3, len(self.positions))])[0]
        spacing = float(np.median(gaps)) * stretch or float(np.sqrt(self.domain.space.areas.sum()))
        radius = float(norm(self.positions - self.positions.mean(axis=0)).max())
        edge = min(self.domain.finest_edge, np.inf if self._mesh_may_change else self._real.finest_edge) * stretch
        return Survey(spacing, max(2 * radius * stretch, spacing), len(self.positions), stretch, edge)

    @cached_property
    def on_lines(self) -> bool:
        return lie_on_lines(self.positions, self.data.values[:, 0])

    @property
    def on_contours(self) -> bool:
        return self.on_lines and lie_on_contours(self.positions, self.data.values[:, 0])

    def wants_other_mesh(self, model: Model) -> bool:
        """Whether the mesh is ours to change, and does not suit the model. The search then goes on, on the new one."""
        origin = self._real.origin
        follows_beds = not isinstance(self._real.surface, Cylinder) or (
            origin is not None and origin.remake is not None
        )
        return self._mesh_may_change and (model.order > 2 or (model.bedding is not None and not follows_beds))

    @property
    def _mesh_may_change(self) -> bool:
        return self._real.origin is not None and self._real.origin.may_change

    @cached_property
    def bends_smoothly(self) -> bool:
        probes = spread_rows(self.positions, _PROBES)
        lattice = snapped(self.positions)
        near = cKDTree(lattice, balanced_tree=False).query(lattice[probes], BENDING_NEIGHBOURS)[1]
        frames = self.domain.bases.frames[self.data.location.face[probes]]
        return (
            not self.on_lines
            and bending_misfit(frames, self.positions[near], self.data.values[near]) < _MAX_QUADRATIC_MISFIT
        )

    @property
    def parts(self) -> Array:
        """The connected part that each site lies on."""
        return self.domain.space.part[self.data.location.corners[:, 0]]

    @property
    def is_searchable(self) -> bool:
        """Whether the data vary, and leave three degrees of freedom beyond the constants and the covariates."""
        data = self.data
        freedom = len(data) + data.scatter_count - len(np.unique(self.parts)) - data.covariates.shape[1]
        return freedom >= 3 and len(data) > 1 and bool(data.values.any())

    @property
    def usual_weight(self) -> float:
        weights = self.data.weights
        return float(np.exp(np.log(weights[weights > 0]).mean()))

    def unit_smoothing(self, tension: float) -> float:
        """The λ that smooths over about one spacing. Tension smooths too, so with it less is needed."""
        spacing = self.survey.spacing
        return spacing**2 * self.usual_weight / (1 + (tension * spacing) ** 2)

    def passed_wavenumber(self, model: Model) -> float:
        """Return the wavenumber at which the shortest scale's power has fallen to the noise's."""
        smoothing = model.smoothing or self.nearly_exact(0.0)
        density = self.usual_weight / self.survey.spacing**2 / 2  # of the weights, for sites at random
        return float((density * model.scales[0].amplitude / smoothing) ** (1 / (2 * model.order)))

    def nearly_exact(self, tension: float) -> float:
        """The λ that stands in for zero."""
        return 1e-5 * self.unit_smoothing(tension)

    def first_smoothing(self, given: float | None, tension: float) -> float:
        """Where a search starts: at the user's λ, or at a sharp fit, lest a strong anisotropy pass for noise."""
        return 0.02 * self.unit_smoothing(tension) if given is None else given

    def without(self, held: Array) -> "SearchProblem":
        """Return the same problem with no weight on the ``held`` sites."""
        other = copy.copy(self)
        other.data = self.data.weighted(np.where(held, 0.0, self.data.weights))
        return other

    def prior(self, model: Model) -> Prior:
        """The user's metrics are on the fit's mesh; any other suits this one."""
        scales = (replace(scale, metric=self._own_metrics.get(scale.metric, scale.metric)) for scale in model.scales)
        return self.domain.prior(replace(model, scales=tuple(scales)))

    def fit(self, model: Model, prior: Prior | None = None) -> Posterior:
        """``prior`` is the model's, if it is at hand."""
        # This mesh may be too coarse to interpolate on, and tiny smoothing ranks models the same way.
        smoothing = model.smoothing or self.nearly_exact(model.scales[0].tension)
        return Posterior(SparseRoute(prior or self.prior(model), self.data, smoothing, quick=True))


def _smaller_mesh(real: Domain, positions: Array, target: int) -> tuple[Mesh, MeshOrigin | None]:
    """A mesh of about ``target`` vertices, and its origin if it is graded to the sites as a default mesh is.

    Where precise data fall in so coarse a mesh sways the likelihood. So on the sphere and the cylinder a small mesh
    turns with the data, and their longitudes' origin does not matter. A few data lie too far apart to need that.
    """
    surface = real.surface
    mesh = real.mesh
    worth_regrading = 1.3 * target
    if real.origin and len(mesh.vertices) > worth_regrading:
        points = surface.coordinates(positions)
        origin = real.origin._replace(positions=positions)
        is_analytic = isinstance(surface, AnalyticSurface)
        may_turn = is_analytic and origin.mask is None and origin.remake is None and len(points) >= FEW_SITES
        if may_turn and surface.period and target <= _LEAST_VERTICES:
            turn = float(points[most_crowded(positions), 0]) + IRRATIONAL_OFFSET
            upright = surface.triangulate(
                np.column_stack([(points[:, 0] - turn) % surface.period, points[:, 1]]), target
            )
            return Mesh.of_triangles(turned(upright.triangles, turn)), origin._replace(turn=turn)
        remake = origin.remake or (lambda _, count: surface.triangulate(points, count, mask=origin.mask))
        regraded = remake(positions, target)
        if is_analytic or len(regraded.vertices) <= worth_regrading:
            return regraded, origin
    # Merging leaves a quarter of the vertices.
    while len(mesh.vertices) > 2.5 * target and (coarser := coarsen(mesh.triangles)) is not mesh.triangles:
        mesh = Mesh.of_triangles(coarser)
    return mesh, None


def _patches(positions: Array, count: int, size: int) -> Array:
    """The rows nearest to some centres, which are spread in proportion to the data."""
    lattice = snapped(positions)
    return np.ravel(cKDTree(lattice, balanced_tree=False).query(lattice[spread_rows(positions, count)], size)[1])

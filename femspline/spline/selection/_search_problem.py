"""Problems of bounded size that stand in for the real one while the prior is chosen."""

import copy
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...estimator import lie_on_lines
from ...meshing import SiteGroups, coarsen, site_means, spread_rows, submesh
from ...support.arrays import Array
from ...support.errors import NumericalError
from ...support.ties import snapped
from ...support.vectors import diameter
from ...surfaces import AnalyticSurface, Mesh
from ..posterior import Data, Posterior, SparseRoute
from ..prior import Domain, LogMetric, Metric, Model, Prior

MOST_SITES = 10_000  # of a search problem, which is fitted dozens of times
_PATCHES = 16  # for the spline: 625 sites each
_LEAST_FREEDOM_PER_PATCH = 30  # effective parameters; with fewer, a patch hardly shows the field bend
_PATCH_MARGIN = 1.2  # of a patch's radius: how far its mesh reaches
_THINNING = 6  # the factor by which the sites are then thinned
# The sites in a patch, and the share of MOST_SITES in such patches. Many small ones tell the noise of uneven data best.
_PATCH_MIX = ((16, 0.4), (125, 0.1), (1, 0.1))
_LEAST_FREEDOM = 3  # beyond the constants and the covariates
# A default mesh has 11 vertices a site. What a search's mesh misses passes for noise.
_LEAN_VERTICES_PER_SITE = 2.25  # enough for scattered sites,
_LEAN_VERTICES = 1000  # beside so many for the rest of the surface
_VERTICES_PER_SITE = 4  # on lines and in patches, where most go to the grading around them
_LEAST_VERTICES = 3000  # to follow the surface's shape and the turning of its frame,
_REGIONAL = 0.2  # unless the data span less than this share of the mesh
_WORTH_REGRADING = 1.3  # a mesh's size over the wanted one
_WORTH_COARSENING = 2.5  # likewise; merging leaves a quarter
_MOST_FOLD_SITES = 120_000  # these two bound the folds' time and memory
_MOST_FOLD_VERTICES = 50_000
_COPY = 1e-5  # of the values' spread: copies of a vector differ so much in space, as the frame turns within a site
NEARLY_EXACT = 1e-5  # λ, in units of the spacing
_SHARP = 0.02  # likewise
NOISY = 10.0  # likewise

Given = tuple[LogMetric, ...]


def may_be_singular(*, is_optional: bool) -> AbstractContextManager[None]:
    """A richer family may lead where the system is singular. Unless the user asked for it, it is then passed over."""
    return suppress(NumericalError) if is_optional else nullcontext()


class Belief(NamedTuple):
    """A variable's value, its bounds, and a weak normal prior: that matters with dozens of data, not hundreds."""

    value: float
    lower: float
    upper: float
    mean: float
    std: float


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

    def random_rows(self, count: int) -> Array:
        return np.sort(np.random.default_rng(0).permutation(len(self.positions))[:count])

    def thinned(self) -> "Sites":
        return self.select(self.random_rows(max(len(self.positions) // _THINNING, MOST_SITES)))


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
    """Some of the sites, on a mesh with a few vertices for each.

    ``given`` holds the user's metrics on the real mesh, and ``part`` is the part of that mesh that the sites need.
    With ``lean``, the mesh is as small as the sites allow; for few of them it then ``is_coarse``.
    """

    def __init__(
        self,
        real: Domain,
        sites: Sites,
        given: Given,
        *,
        part: Mesh | None = None,
        is_partial: bool = False,
        lean: bool = False,
    ) -> None:
        surface = real.surface
        self.is_partial = is_partial
        self.positions = sites.positions
        self.domain = real
        self.data = sites.data
        self.given = given[0] if given else None
        self._own_metrics: dict[Metric | None, LogMetric] = {}
        points = surface.coordinates(sites.positions)
        size = _mesh_size(real.mesh, sites, lean=lean)
        mesh, is_graded = _search_mesh(real, part or real.mesh, points, size, always_regrade=is_partial)
        self.is_coarse = size < _LEAST_VERTICES and mesh is not real.mesh
        if mesh is not real.mesh:
            sources = cache(lambda: surface.locate(real.mesh, surface.coordinates(mesh.triangles.centres)).face)
            origin = real.origin._replace(positions=sites.positions) if real.origin and is_graded else None
            self.domain = Domain(real.bases.on_mesh(mesh, sources), real.engine, origin)
            self.data = replace(sites.data, location=surface.locate(mesh, points))
            self._own_metrics = {metric: metric.on_faces(sources()) for metric in given}
        gaps = cKDTree(self.positions).query(self.positions, [min(3, len(points))])[0]
        # Lengths are those of the given metric, as tension and ranges are.
        own = self._own_metrics.get(self.given, self.given)
        self.stretch = own.stretch(self.domain.bases, self.data.location.face) if own else 1.0
        self.spacing = float(np.median(gaps)) * self.stretch or float(np.sqrt(self.domain.space.areas.sum()))
        self.extent = max(diameter(self.positions) * self.stretch, self.spacing)
        self._unit_smoothing = self.spacing**2 * float(np.exp(np.log(self.data.weights).mean()))

    @classmethod
    def of_patches(cls, real: Domain, sites: Sites, given: Given) -> "SearchProblem":
        """For the spline. Large data are cut to patches, not thinned: that keeps their spacing."""
        if sites.are_few:
            return cls(real, sites, given)
        rows, centres, radii = _patches(sites.positions, _PATCHES, MOST_SITES // _PATCHES)
        sites = sites.select(rows)
        mesh = real.mesh
        near = np.zeros(len(mesh.vertices), bool)
        for centre, radius in zip(centres, radii, strict=True):
            near |= np.linalg.norm(mesh.vertices - centre, axis=1) < _PATCH_MARGIN * radius
        near[sites.data.location.corners] = True
        part = Mesh.of_triangles(submesh(mesh.vertices, mesh.faces[near[mesh.faces].any(axis=1)]))
        return cls(real, sites, given, part=part, is_partial=True)

    @classmethod
    def of_all_distances(cls, real: Domain, sites: Sites, given: Given, *, lean: bool) -> "SearchProblem":
        """For several scales. Of large data, patches show the short ones within and the long ones between them."""
        if sites.are_few:
            return cls(real, sites, given, lean=lean)
        rows = [_patches(sites.positions, int(share * MOST_SITES / size), size).rows for size, share in _PATCH_MIX]
        return cls(real, sites.select(np.unique(np.concatenate(rows))), given, is_partial=True)

    @classmethod
    def for_folds(cls, real: Domain, sites: Sites, given: Given) -> "SearchProblem":
        """As many sites as can be afforded, so that the gaps between them are the real ones."""
        if len(sites.positions) <= _MOST_FOLD_SITES:
            return cls(real, sites, given)
        return cls(real, sites.select(sites.random_rows(_MOST_FOLD_SITES)), given, is_partial=True)

    @property
    def parts(self) -> Array:
        """The connected part that each site lies on."""
        return self.domain.space.part[self.data.location.corners[:, 0]]

    @property
    def is_searchable(self) -> bool:
        """Whether the data vary, and are enough to choose a parameter by."""
        data = self.data
        freedom = len(data) + data.scatter_count - len(np.unique(self.parts)) - data.covariates.shape[1]
        return freedom >= _LEAST_FREEDOM and len(data) > 1 and bool(data.values.any())

    def unit_smoothing(self, tension: float = 0.0) -> float:
        """The λ that smooths over about one spacing. Tension smooths too, so with it less is needed."""
        return self._unit_smoothing / (1 + (tension * self.spacing) ** 2)

    def first_smoothing(self, given: float | None = None, tension: float = 0.0) -> float:
        """Where a search starts: at the user's λ, or at a sharp fit."""
        return _SHARP * self.unit_smoothing(tension) if given is None else given

    def needs_wider_patches(self, freedom: float) -> bool:
        """Whether the field hardly bends within a patch. Thinner data then give wider ones."""
        return self.is_partial and freedom < _LEAST_FREEDOM_PER_PATCH * _PATCHES

    def without(self, held: Array) -> "SearchProblem":
        """With no weight on these sites."""
        other = copy.copy(self)
        other.data = self.data.weighted(np.where(held, 0.0, self.data.weights))
        return other

    def prior(self, model: Model) -> Prior:
        """The user's metrics are on the real mesh; any other is constant, or on this one."""
        terms = [replace(term, metric=self._own_metrics.get(term.metric, term.metric)) for term in model.terms]
        return self.domain.prior(terms)

    def fit(self, model: Model, prior: Prior | None = None) -> Posterior:
        """``prior`` is the model's, if it is at hand."""
        # This mesh may be too coarse to interpolate on, and tiny smoothing ranks models the same way.
        smoothing = model.smoothing or NEARLY_EXACT * self.unit_smoothing(model.terms[0].tension)
        return Posterior(SparseRoute(prior or self.prior(model), self.data, smoothing, quick=True))


def _mesh_size(real: Mesh, sites: Sites, *, lean: bool) -> int:
    count = len(sites.positions)
    if lean and not lie_on_lines(sites.positions, sites.data.values[:, 0]):
        is_regional = diameter(sites.positions) < _REGIONAL * real.triangles.extent
        return max(int(_LEAN_VERTICES + _LEAN_VERTICES_PER_SITE * count), 0 if is_regional else _LEAST_VERTICES)
    return int(np.clip(_VERTICES_PER_SITE * count, _LEAST_VERTICES, _MOST_FOLD_VERTICES))


def _search_mesh(real: Domain, mesh: Mesh, points: Array, target: int, *, always_regrade: bool) -> tuple[Mesh, bool]:
    """A mesh of about ``target`` vertices, and whether it is graded to the points as a default mesh is."""
    if real.origin and (always_regrade or len(mesh.vertices) > _WORTH_REGRADING * target):
        size = min(target, len(mesh.vertices) + _LEAST_VERTICES)
        regraded = real.surface.triangulate(points, size, mask=real.origin.mask)
        if isinstance(real.surface, AnalyticSurface) or len(regraded.vertices) <= _WORTH_REGRADING * target:
            return regraded, True
    while len(mesh.vertices) > _WORTH_COARSENING * target:
        coarser = coarsen(mesh.triangles)
        if coarser is mesh.triangles:
            break
        mesh = Mesh.of_triangles(coarser)
    return mesh, False


class _Patches(NamedTuple):
    rows: Array
    centres: Array
    radii: Array


def _patches(positions: Array, count: int, size: int) -> _Patches:
    """The rows nearest to some centres, which are spread in proportion to the data."""
    hubs = spread_rows(positions, count)
    lattice = snapped(positions)
    rows = cKDTree(lattice, balanced_tree=False).query(lattice[hubs], size)[1].reshape(count, size)
    radii = np.linalg.norm(positions[rows[:, -1]] - positions[hubs], axis=1)
    return _Patches(np.unique(rows), positions[hubs], radii)

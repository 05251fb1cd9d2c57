"""Problems of bounded size that stand in for the real one while the prior is chosen."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..._checks import Array
from ..._ties import snapped
from ...surfaces import Mesh
from ...surfaces._coarsen import coarsen, submesh
from ...surfaces._sites import site_means, spread_rows
from ...surfaces._vectors import diameter
from ..posterior import Data, Posterior, SparseRoute
from ..prior import Domain, FaceMetrics, Model, Shape

MOST_SITES = 10_000
_PATCHES, _LEAST_FREEDOM_PER_PATCH = 16, 30
# The sites in a patch, and the share of MOST_SITES in such patches. Many small ones tell the noise of uneven data best.
_PATCH_MIX = ((16, 0.4), (125, 0.1), (1, 0.1))
_LEAST_FREEDOM = 3
_VERTICES_PER_SITE, _LEAST_VERTICES = 4, 3000
_MOST_FOLD_SITES, _MOST_FOLD_VERTICES = 120_000, 70_000
NEARLY_EXACT = 1e-5  # λ, in units of the spacing
NOISY = 10.0  # likewise

Given = tuple[Shape, ...]


class Sites(NamedTuple):
    """The data with one row a site, and where the sites are."""

    data: Data
    positions: Array

    @property
    def are_few(self) -> bool:
        """Whether one study can hold them all."""
        return len(self.positions) <= MOST_SITES

    def select(self, rows: Array) -> "Sites":
        return Sites(self.data.select(rows), self.positions[rows])

    def random_rows(self, count: int) -> Array:
        return np.sort(np.random.default_rng(0).permutation(len(self.positions))[:count])

    def thinned(self) -> "Sites":
        return self.select(self.random_rows(max(len(self.positions) // 6, MOST_SITES)))


def merge_sites(data: Data, positions: Array, first: Array, site: Array) -> Sites:
    """Means over the sites, so that a held-out row has no twin left in the fit."""
    if len(first) == len(data):
        return Sites(data, positions)
    values = site_means(site, data.values, data.weights)
    covariates = site_means(site, data.covariates, data.weights) if data.covariates.size else data.covariates[first]
    merged = replace(data.select(first), values=values, weights=np.bincount(site, data.weights), covariates=covariates)
    if not data.covariates.size:
        # Replicates tell of the noise; copies of one reading do not.
        order = np.lexsort((data.values.sum(axis=1), site))
        news = (np.diff(site[order]) == 0) & np.diff(data.values[order], axis=0).any(axis=1)
        scatter = data.weights @ (data.values - values[site]) ** 2
        merged = replace(merged, scatter=scatter, scatter_count=int(news.sum()))
    return Sites(merged, positions[first])


class Study:
    """Some of the sites, on a mesh with a few vertices for each.

    ``given`` holds the user's shapes on the real mesh, and ``part`` is the part of that mesh that the sites need.
    """

    def __init__(
        self, real: Domain, sites: Sites, given: Given, *, part: Mesh | None = None, is_partial: bool = False
    ) -> None:
        surface = real.surface
        self.is_partial = is_partial
        self.positions = sites.positions
        self.domain = real
        self.data = sites.data
        self.given = given[0] if given else None
        self._own_shapes: dict[Shape | FaceMetrics | None, Shape] = {}
        points = surface.coordinates(sites.positions)
        mesh, is_graded = _study_mesh(real, part or real.mesh, points, always_regrade=is_partial)
        if mesh is not real.mesh:
            sources = cache(lambda: surface.locate(real.mesh, surface.coordinates(mesh._centres)).face)
            origin = real.origin._replace(positions=sites.positions) if real.origin and is_graded else None
            self.domain = Domain(real.bases.on_mesh(mesh, sources), real.engine, origin)
            self.data = replace(sites.data, location=surface.locate(mesh, points))
            self._own_shapes = {shape: shape.on_faces(sources()) for shape in given}
        gaps = cKDTree(self.positions).query(self.positions, [min(3, len(points))])[0]
        # Lengths are those of the given metric, as tension and ranges are.
        own = self._own_shapes.get(self.given, self.given)
        self.stretch = own.stretch(self.domain.bases, self.data.location.face) if own else 1.0
        self.spacing = float(np.median(gaps)) * self.stretch or float(np.sqrt(self.domain.space.areas.sum()))
        self.extent = max(diameter(self.positions) * self.stretch, self.spacing)
        self._unit_smoothing = self.spacing**2 * float(np.exp(np.log(self.data.weights).mean()))

    @classmethod
    def of_patches(cls, real: Domain, sites: Sites, given: Given) -> "Study":
        """For the spline. Large data are cut to patches, not thinned: that keeps their spacing."""
        if sites.are_few:
            return cls(real, sites, given)
        rows, centres, radii = _patches(sites.positions, _PATCHES, MOST_SITES // _PATCHES)
        sites, mesh = sites.select(rows), real.mesh
        near = np.zeros(len(mesh.vertices), bool)
        for centre, radius in zip(centres, radii, strict=True):
            near |= np.linalg.norm(mesh.vertices - centre, axis=1) < 1.2 * radius
        near[sites.data.location.corners] = True
        part = submesh(mesh.vertices, mesh.faces[near[mesh.faces].any(axis=1)])
        return cls(real, sites, given, part=part, is_partial=True)

    @classmethod
    def of_all_distances(cls, real: Domain, sites: Sites, given: Given) -> "Study":
        """For several scales. Of large data, patches show the short ones within and the long ones between them."""
        if sites.are_few:
            return cls(real, sites, given)
        rows = [_patches(sites.positions, int(share * MOST_SITES / size), size)[0] for size, share in _PATCH_MIX]
        return cls(real, sites.select(np.unique(np.concatenate(rows))), given, is_partial=True)

    @classmethod
    def for_folds(cls, real: Domain, sites: Sites, given: Given) -> "Study":
        """As many sites as can be afforded, so that the gaps between them are the real ones."""
        if len(sites.positions) <= _MOST_FOLD_SITES:
            return cls(real, sites, given)
        return cls(real, sites.select(sites.random_rows(_MOST_FOLD_SITES)), given, is_partial=True)

    @property
    def parts(self) -> Array:
        """The connected part that each site lies on."""
        return self.domain.space.component[self.data.location.corners[:, 0]]

    @property
    def is_searchable(self) -> bool:
        """Whether the data vary, and are enough to choose a parameter by."""
        data = self.data
        freedom = len(data) + data.scatter_count - len(np.unique(self.parts)) - data.covariates.shape[1]
        return freedom >= _LEAST_FREEDOM and len(data) > 1 and bool(data.values.any())

    def unit_smoothing(self, tension: float = 0.0) -> float:
        """The λ that smooths over about one spacing. Tension smooths too, so with it less is needed."""
        return self._unit_smoothing / (1 + (tension * self.spacing) ** 2)

    def needs_wider_patches(self, freedom: float) -> bool:
        """Whether the field hardly bends within a patch. Thinner data then give wider ones."""
        return self.is_partial and freedom < _LEAST_FREEDOM_PER_PATCH * _PATCHES

    def fit(self, model: Model, weights: Array | None = None) -> Posterior:
        """The shapes of the user's anisotropy or scales are on the real mesh; any other is constant, or on this one."""
        # A study mesh may be too coarse to interpolate on, and tiny smoothing ranks models the same way.
        smoothing = model.smoothing or NEARLY_EXACT * self.unit_smoothing(model.terms[0].tension)
        data = self.data if weights is None else self.data.weighted(weights)
        terms = [replace(term, shape=self._own_shapes.get(term.shape, term.shape)) for term in model.terms]
        return Posterior(SparseRoute(self.domain.prior(terms), data, smoothing, quick=True))


def _study_mesh(real: Domain, mesh: Mesh, points: Array, *, always_regrade: bool) -> tuple[Mesh, bool]:
    """A mesh of about the size that the points need, and whether it is graded to them as a default mesh is."""
    target = int(np.clip(_VERTICES_PER_SITE * len(points), _LEAST_VERTICES, _MOST_FOLD_VERTICES))
    if real.origin and (always_regrade or len(mesh.vertices) > 1.3 * target):
        size = min(target, len(mesh.vertices) + _LEAST_VERTICES)
        regraded = real.surface.triangulate(points, size, mask=real.origin.mask)
        if real.surface._has_delaunay or len(regraded.vertices) <= 1.3 * target:
            return regraded, True
    while len(mesh.vertices) > 2.5 * target and (coarser := coarsen(mesh)) is not mesh:
        mesh = coarser
    return mesh, False


def _patches(positions: Array, count: int, size: int) -> tuple[Array, Array, Array]:
    """The rows nearest to some centres, spread in proportion to the data; the centres; and the patches' radii."""
    hubs, lattice = spread_rows(positions, count), snapped(positions)
    rows = cKDTree(lattice, balanced_tree=False).query(lattice[hubs], size)[1].reshape(count, size)
    return np.unique(rows), positions[hubs], np.linalg.norm(positions[rows[:, -1]] - positions[hubs], axis=1)

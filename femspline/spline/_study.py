"""A problem of bounded size that stands in for the real one while parameters are searched."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .._checks import Array
from ..fem._penalty import Penalty
from ..surfaces import Mesh
from ..surfaces._coarsen import coarsen, submesh
from ..surfaces._sites import site_means, spread_rows
from ._posterior import Posterior
from ._problem import Data, Workspace
from ._routes import SparseRoute
from ._shapes import Bases, Shape

MOST_SITES = 10_000
_PATCHES, _LEAST_FREEDOM_PER_PATCH = 16, 30
_VERTICES_PER_SITE, _LEAST_VERTICES = 4, 3000

Regrade = Callable[[Array, int], Mesh] | None  # makes a mesh for these points, unless the user gave one


@dataclass(frozen=True)
class Model:
    smoothing: float
    tension: float
    shape: Shape | None


class Sites(NamedTuple):
    """The data with one row a site, and where the sites are."""

    data: Data
    positions: Array

    def select(self, rows: Array) -> "Sites":
        return Sites(self.data.select(rows), self.positions[rows])

    def thinned(self) -> "Sites":
        count = len(self.positions)
        return self.select(np.sort(np.random.default_rng(0).permutation(count)[: max(count // 6, MOST_SITES)]))


def merge_sites(data: Data, positions: Array, first: Array, site: Array) -> Sites:
    """Means over the sites, so that a held-out row has no twin left in the fit."""
    if len(first) == len(data):
        return Sites(data, positions)
    values = site_means(site, data.values, data.weights)
    covariates = site_means(site, data.covariates, data.weights) if data.covariates.size else data.covariates[first]
    merged = Data(data.location.select(first), values, np.bincount(site, data.weights), covariates, pooled=data.pooled)
    if not data.covariates.size:
        # Replicates tell of the noise; copies of one reading do not.
        order = np.lexsort((data.values.sum(axis=1), site))
        news = (np.diff(site[order]) == 0) & np.diff(data.values[order], axis=0).any(axis=1)
        scatter = data.weights @ (data.values - values[site]) ** 2
        merged = replace(merged, scatter=scatter, scatter_count=int(news.sum()))
    return Sites(merged, positions[first])


class Study:
    """At most ``MOST_SITES`` sites, on a mesh with a few vertices for each.

    Larger data are cut to patches, not thinned: that keeps their spacing, on which the choice depends.
    """

    def __init__(self, space: Workspace, bases: Bases, sites: Sites, given: Shape | None, regrade: Regrade) -> None:
        surface, mesh = bases.surface, space.mesh
        self.is_partial = len(sites.positions) > MOST_SITES
        if self.is_partial:
            sites, mesh = _patches(sites, mesh)
        points = surface.coordinates(sites.positions)
        target = max(_LEAST_VERTICES, _VERTICES_PER_SITE * len(points))
        regraded = None
        if regrade and (self.is_partial or len(mesh.vertices) > 1.3 * target):
            regraded = regrade(points, min(target, len(mesh.vertices) + _LEAST_VERTICES))
        if regraded is not None and (surface._has_delaunay or len(regraded.vertices) <= 1.3 * target):
            mesh = regraded
        else:
            while len(mesh.vertices) > 2.5 * target and (coarser := coarsen(mesh)) is not mesh:
                mesh = coarser
        self.space, self.bases, self.data, self.given = space, bases, sites.data, given
        if mesh is not space.mesh:
            self.space, self.data = (
                Workspace(mesh, space.engine),
                replace(sites.data, location=surface.locate(mesh, points)),
            )
            self.bases = Bases(surface, mesh)
            if given is not None or not surface._has_delaunay:
                # A mesh's strike and dip, and a given metric, are those of the real faces.
                faces = surface.locate(space.mesh, surface.coordinates(mesh._centres)).face
                self.bases = Bases(surface, mesh, None if surface._has_delaunay else bases.frames[faces])
                self.given = given and given.on_faces(faces)
        self.positions = sites.positions
        gaps = cKDTree(self.positions).query(self.positions, [min(3, len(points))])[0]
        stretch = np.mean(np.asarray(self.given.log_scale)[self.data.location.face]) / 2 if self.given else 0.0
        self.spacing = float(np.median(gaps) * np.exp(stretch)) or float(
            np.sqrt(Penalty(self.space, None, 0).mass.sum())
        )
        self._unit_smoothing = self.spacing**2 * float(np.exp(np.log(self.data.weights).mean()))

    def unit_smoothing(self, tension: float) -> float:
        """The λ that smooths over about one spacing. Tension smooths too, so with it less is needed."""
        return self._unit_smoothing / (1 + (tension * self.spacing) ** 2)

    def needs_wider_patches(self, freedom: float) -> bool:
        """Whether the field hardly bends within a patch. Thinner data then give wider ones."""
        return self.is_partial and freedom < _LEAST_FREEDOM_PER_PATCH * _PATCHES

    def fit(self, model: Model, weights: Array | None = None) -> Posterior:
        # A study mesh may be too coarse to interpolate on, and tiny smoothing ranks models the same way.
        smoothing = model.smoothing or 1e-5 * self.unit_smoothing(model.tension)
        penalty = Penalty(self.space, model.shape.metric(self.bases) if model.shape else None, model.tension)
        data = self.data if weights is None else self.data.weighted(weights)
        return Posterior(SparseRoute(self.space, penalty, data, smoothing, quick=True))


def _patches(sites: Sites, mesh: Mesh) -> tuple[Sites, Mesh]:
    """The sites nearest to a few centres, spread in proportion to the data, and the faces around them."""
    centres = sites.positions[spread_rows(sites.positions, _PATCHES)]
    gaps, rows = cKDTree(sites.positions, balanced_tree=False).query(centres, MOST_SITES // _PATCHES)
    sites = sites.select(np.unique(rows))
    near = np.zeros(len(mesh.vertices), bool)
    for centre, radius in zip(centres, gaps[:, -1], strict=True):
        near |= np.linalg.norm(mesh.vertices - centre, axis=1) < 1.2 * radius
    near[sites.data.location.corners] = True
    return sites, submesh(mesh.vertices, mesh.faces[near[mesh.faces].any(axis=1)])

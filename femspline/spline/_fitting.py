"""From checked data to a posterior: choose what was left open, solve, and assess the result."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._checks import Array
from .._progress import Progress
from ..surfaces import Mesh
from ..surfaces._sites import group_sites, site_size
from .posterior import Data, KernelRoute, Posterior, SparseRoute, kernel_route_is_cheaper
from .prior import Domain, FaceMetrics, Model, Term
from .selection import (
    Assessment,
    Calibration,
    Choice,
    Request,
    Sites,
    assess,
    choose,
    merge_sites,
    meshed,
    reweight,
    suspects,
)


@dataclass
class Settings:
    """All that is needed, beside the meshes and the data, to make the posterior again; and what the search found."""

    model: Model
    weights: Array
    assessment: Assessment
    known_scale: Array | None = None
    """The common variance, if given scales state it."""
    outliers: Array = field(default_factory=lambda: np.zeros(0, int))
    scores: dict[str, float] = field(default_factory=dict)


def find_sites(mesh: Mesh, data: Data) -> tuple[Array, Array]:
    """The first row of each site, and each row's site."""
    positions = data.location.interpolate(mesh.vertices)
    return group_sites(positions, site_size(positions, 1e-6))


def solve(
    domain: Domain, data: Data, settings: Settings, route: str, sites: tuple[Array, Array] | None = None
) -> Posterior:
    model = settings.model
    data = replace(data, weights=settings.weights, known_scale=settings.known_scale)
    if not model.is_single_spline:
        data = data.at_sites((sites or find_sites(domain.mesh, data))[1])
    few = model.is_single_spline and kernel_route_is_cheaper(domain.space.size, len(data), model.tension)
    kind = KernelRoute if route == "kernel" or (route == "auto" and few) else SparseRoute
    return Posterior(kind(domain.prior(model.terms), data, model.smoothing))


@dataclass
class Fitter:
    domain: Domain
    data: Data
    request: Request
    given: FaceMetrics | None
    """The user's anisotropy."""
    varying: Array
    """Which columns are not constant."""
    nodes: Array | None
    """Positions spread over the map, if anything is to be chosen."""
    route: str
    progress: Progress

    def run(self, robust: bool) -> tuple[Posterior, Settings]:
        data = self.data
        suspect = suspects(self._positions, data.values) if robust else np.zeros(len(data), bool)
        if self.nodes is None:
            choice = self._given_choice()
        else:
            search_data, units = self._search_data(suspect)
            choice = choose(self.domain, search_data, self.nodes, self.given, self.request, self.progress)
        unassessed = Assessment(Calibration(np.ones((1, data.values.shape[1]))))
        settings = Settings(choice.model, data.weights, unassessed, data.known_scale, scores=choice.scores)
        sites = None if choice.model.is_single_spline else self._sites
        if robust:
            self.progress("reweighting outliers")
            settings.weights, outlying = reweight(
                data,
                suspect,
                lambda weights: solve(self.domain, data, replace(settings, weights=weights), "sparse", sites),
            )
            settings.outliers = np.flatnonzero(outlying)
        self.progress(f"solving for {self.domain.space.size:,} vertices and {len(data):,} data")
        posterior = solve(self.domain, data, settings, self.route, sites)
        if self.nodes is not None and posterior.freedom > 0:
            self.progress("cross-validating")
            settings.assessment = assess(
                posterior,
                choice,
                self.request,
                stated_weights=data.weights,
                outliers=settings.outliers,
                sites=self._sites,
                positions=self._positions,
                nodes=self.nodes,
                units=units,
            )
        return posterior, settings

    @cached_property
    def _positions(self) -> Array:
        return self.data.location.interpolate(self.domain.mesh.vertices)

    @cached_property
    def _sites(self) -> tuple[Array, Array]:
        return find_sites(self.domain.mesh, self.data)

    def _given_choice(self) -> Choice:
        request = self.request
        assert request.smoothing is not None
        if not isinstance(request.scales, tuple):
            return Choice(Model(request.smoothing, (Term(tension=request.tension or 0.0, shape=self.given),)))
        model = Model(request.smoothing, request.scales)
        return Choice(meshed(model, self.domain, self.data.location.face, self._positions))

    def _search_data(self, suspect: Array) -> tuple[Sites, Array]:
        """The varying columns at unit spread, one row a site; and the matrix that takes them back to all columns."""
        data, positions, (first, site) = self.data, self._positions, self._sites
        if suspect.any():
            data, positions = data.select(~suspect), positions[~suspect]
            _, first, site = np.unique(site[~suspect], return_index=True, return_inverse=True)
        values = data.values - data.values.mean(axis=0)
        spread = np.where(self.varying & (np.ptp(data.values, axis=0) > 0), values.std(axis=0), 0.0)
        if data.pooled:
            spread = np.full_like(spread, spread.max())
        used = spread > 0 if spread.any() else np.ones(len(spread), bool)
        size = np.where(spread > 0, spread, np.inf)[used]
        known_scale = None if data.known_scale is None else data.known_scale[used] / size**2
        scaled = replace(data, values=values[:, used] / size, known_scale=known_scale)
        return merge_sites(scaled, positions, first, site), np.diag(spread)[used]

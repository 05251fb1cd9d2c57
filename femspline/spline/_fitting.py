"""From checked data to a posterior: choose what was left open, solve, and assess the result."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from ..meshing import SiteGroups, group_stations
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.forking import cached_property
from ..support.progress import Progress
from ..surfaces import Mesh
from .covariates import FittedCurves, fit_curves
from .posterior import Data, KernelRoute, Posterior, SparseRoute, kernel_route_is_cheaper
from .prior import Domain, Metric, Model, ScaleTerm
from .selection import (
    LEAST_TO_CALIBRATE,
    Assessment,
    Calibration,
    Choice,
    LeftOutRows,
    Request,
    SearchProblem,
    Sites,
    assess,
    assess_locally,
    check_mesh,
    choose_prior,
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
    known_variance: Array | None = None
    """The common variance, if given scales state it."""
    outliers: Array = field(default_factory=lambda: np.zeros(0, int))
    scores: dict[str, float] = field(default_factory=dict)
    """Only in models from formats up to 5: the relative held-out errors of the families that were compared."""
    dips: dict[str, Array] | None = None
    """Those of estimated beds, by depth."""
    curve_stiffness: Array | None = None
    """For each covariate that has a curve."""
    choice: Choice | None = None
    """What the search returned. It is not saved."""


def find_sites(mesh: Mesh, data: Data) -> SiteGroups:
    return group_stations(data.location.interpolate(mesh.vertices))


def solve_posterior(
    domain: Domain, data: Data, settings: Settings, route: str, sites: SiteGroups | None = None
) -> Posterior:
    model = settings.model
    data = replace(data, weights=settings.weights, known_variance=settings.known_variance)
    data = replace(data, stiffness=settings.curve_stiffness)
    if not model.is_single_spline:
        data = data.at_sites((sites or find_sites(domain.mesh, data)).site)
    few = model.is_single_spline and kernel_route_is_cheaper(domain.space.size, len(data), model.tension)
    kind = KernelRoute if route == "kernel" or (route == "auto" and few) else SparseRoute
    return Posterior(kind(domain.prior(model), data, model.smoothing))


@dataclass
class Fitter:
    domain: Domain
    data: Data
    request: Request
    given: Metric | None
    """The user's anisotropy."""
    varying: Array
    """Which columns are not constant."""
    nodes: Array | None
    """Positions spread over the map, if anything is to be chosen."""
    route: str
    progress: Progress
    screened: Array | None = None
    """Which rows a robust fit should suspect, if they are a sample and were screened among all the rows."""

    def run(self, *, robust: bool) -> tuple[Posterior, Settings]:
        data = self.data
        if self.request.error_bars == "local" and len(self.sites.first) < LEAST_TO_CALIBRATE:
            raise InputError(
                f"Local error bars take at least {LEAST_TO_CALIBRATE} sites, and there are {len(self.sites.first)}. "
                "Leave error_bars out."
            )
        suspect = self._suspects() if robust else np.zeros(len(data), bool)
        choice, settings = self._chosen(suspect, robust=robust)
        if self.nodes is not None and not suspect[settings.outliers].all():
            # Outliers that passed the screen have swayed the search, which takes them for a short scale.
            suspect[settings.outliers] = True
            choice, settings = self._chosen(suspect, robust=robust)
        self.progress(f"fitting the field to {len(data):,} rows")
        posterior = solve_posterior(self.domain, data, settings, self.route, self._sites_for(choice.model))
        if posterior.freedom > 0 and (self.nodes is not None or self.request.has_local_errors):
            self.progress("measuring the errors")
            settings.assessment = self._assessed(posterior, settings, choice)
        return posterior, settings

    def _assessed(self, posterior: Posterior, settings: Settings, choice: Choice) -> Assessment:
        assessment = settings.assessment
        left_out = LeftOutRows.of_posterior(posterior, self.sites, self.data.weights, settings.outliers)
        if self.nodes is not None:
            sites = cKDTree(self._positions[self.sites.first], balanced_tree=False)
            assessment = assess(
                left_out, choice, self.request, positions=self._positions, sites=sites, nodes=self.nodes
            )
        if not self.request.has_local_errors:
            return assessment
        location = self.data.location.select(left_out.rows)
        local = assess_locally(self.domain, left_out, location, posterior.field, choice.held_out)
        return replace(assessment, local_log_factors=local)

    @cached_property
    def _positions(self) -> Array:
        return self.data.location.interpolate(self.domain.mesh.vertices)

    @cached_property
    def sites(self) -> SiteGroups:
        return group_stations(self._positions)

    def _suspects(self) -> Array:
        return suspects(self._positions, self.data.values) if self.screened is None else self.screened.copy()

    def _sites_for(self, model: Model) -> SiteGroups | None:
        """The spline alone has no use for them."""
        return None if model.is_single_spline else self.sites

    def _chosen(self, suspect: Array, *, robust: bool) -> tuple[Choice, Settings]:
        """Choose the prior without the suspect rows, and weigh the rows."""
        data = self.data
        straight = data.straightened()
        if len(data.roughness) and self.nodes is not None:
            # The search must not take the curves for noise, so a quick one first shows roughly what they are.
            first = self._choice(straight, suspect, self.request.quick())
            straight = replace(straight, values=data.values - self._curves(first.model, suspect).bends)
        choice = self._choice(straight, suspect, self.request)
        settings = self._settings(choice.model, data.weights)
        if len(data.roughness):
            settings.curve_stiffness = self._curves(choice.model, suspect).stiffness
        settings.choice = choice
        settings.dips = None if choice.beds is None else choice.beds.dips
        if robust:
            self.progress("looking for outliers")
            sites = self._sites_for(choice.model)
            settings.weights, outlying = reweight(
                data,
                suspect,
                lambda weights: solve_posterior(self.domain, data, replace(settings, weights=weights), "sparse", sites),
            )
            settings.outliers = np.flatnonzero(outlying)
        return choice, settings

    def _choice(self, data: Data, suspect: Array, request: Request) -> Choice:
        if self.nodes is None:
            choice = self._given_choice()
            if choice.model.order > 2 or choice.model.bedding is not None:
                metrics = tuple(scale.metric for scale in choice.model.scales if scale.metric)
                check_mesh(SearchProblem(self.domain, self._search_data(data, suspect)[0], metrics), choice.model)
            return choice
        search_data, units = self._search_data(data, suspect)
        choice = choose_prior(self.domain, search_data, self.nodes, self.given, request, self.progress)
        if (held_out := choice.held_out) is None:
            return choice
        return choice._replace(held_out=held_out._replace(errors=held_out.errors @ units))

    def _settings(self, model: Model, weights: Array) -> Settings:
        data = self.data
        return Settings(model, weights, Assessment(Calibration.none(data.values.shape[1])), data.known_variance)

    def _curves(self, model: Model, suspect: Array) -> FittedCurves:
        settings = self._settings(model, np.where(suspect, 0.0, self.data.weights))
        straight = solve_posterior(self.domain, self.data.straightened(), settings, "sparse", self._sites_for(model))
        return fit_curves(straight, self.data)

    def _given_choice(self) -> Choice:
        request = self.request
        assert request.smoothing is not None
        if not isinstance(request.scales, Model):
            spline = ScaleTerm(tension=request.tension or 0.0, metric=self.given, order=request.orders[0])
            return Choice(Model(request.smoothing, (spline,)))
        model = replace(request.scales, smoothing=request.smoothing)
        return Choice(meshed(model, self.domain, self.data.location.face, self._positions))

    def _search_data(self, data: Data, suspect: Array) -> tuple[Sites, Array]:
        """The varying columns at unit spread, one row a site; and the matrix that takes them back to all columns."""
        positions = self.domain.surface.project(self._positions)
        first, site = self.sites
        if suspect.any():
            data = data.select(~suspect)
            positions = positions[~suspect]
            _, first, site = np.unique(site[~suspect], return_index=True, return_inverse=True)
        values = data.values - data.values.mean(axis=0)
        spread = np.where(self.varying & (np.ptp(data.values, axis=0) > 0), values.std(axis=0), 0.0)
        if data.pooled:
            spread = np.full_like(spread, spread.max())
        used = spread > 0 if spread.any() else np.ones(len(spread), bool)
        size = np.where(spread > 0, spread, np.inf)[used]
        known_variance = None if data.known_variance is None else data.known_variance[used] / size**2
        scaled = replace(data, values=values[:, used] / size, known_variance=known_variance)
        return merge_sites(scaled, positions, SiteGroups(first, site)), np.diag(spread)[used]

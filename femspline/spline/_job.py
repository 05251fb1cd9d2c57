"""One fit from start to end: make the mesh, place the data, choose what was left open, and solve."""

from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from ..estimator import map_nodes
from ..fem import Anisotropy, Bedding, is_per_face
from ..meshing import Location
from ..support.arrays import Array
from ..support.errors import warn
from ..support.memory import TooLargeError
from ..support.progress import Progress
from ..support.threads import Task
from ..support.ties import varies
from ..surfaces import Mask, Mesh, Surface
from ._fitting import Fitter, solve_posterior
from ._observations import Observations
from ._scale import Scale, as_model
from ._solution import MeanField, Solution
from .kinds import FieldRows
from .meshes import Mesher, crowded, distinct_rows, lean_resolution, make_mesh, place, too_large
from .posterior import ConditionLost, NoInterpolant, kernel_route_is_cheaper
from .prior import Bases, BeddedMetric, Domain, FaceMetrics, LogMetric, MeshOrigin, Metric, Model, ScaleTerm
from .selection import OtherMeshWanted, Request

_MIN_VERTICES_FOR_THREAD = 30_000  # vertices, from which the symbolic analysis is worth a thread of its own


@dataclass(kw_only=True)
class Job:
    """The estimator's arguments, checked, and its data."""

    surface: Surface
    mesh: Mesh | None = None
    resolution: int | None = None
    origin: MeshOrigin | None = None
    mask: Mask | None
    anisotropy: Anisotropy | Bedding | None = None
    """If it is given; likewise the scales."""
    scales: tuple[Scale, ...] | None = None
    robust: bool = False
    route: str = "auto"
    engine: str | None = None
    points: Array
    observations: Observations
    progress: Progress
    screened: Array | None = None
    """As for a `Fitter`."""

    def run(self, request: Request) -> Solution:
        surface = self.surface
        exact = request.smoothing == 0
        ordered = self.points.take(self.observations.rows, axis=0)
        resolution = self.resolution
        if resolution is None and self.mesh is None and not (exact or request.is_single_spline):
            resolution = lean_resolution(surface, ordered, self.observations.used_values)
        mesh = make_mesh(surface, self.mesh, resolution, ordered, self.mask, exact=exact)
        origin = self.origin and self.origin._replace(may_change=self._mesh_may_change)
        domain = Domain(Bases(surface, mesh), self.engine, origin)
        with ExitStack() as side_work:
            size = domain.space.size
            may_factor = self.route != "kernel" and not kernel_route_is_cheaper(size, len(self.points), tension=0.0)
            if size > _MIN_VERTICES_FOR_THREAD and may_factor and request.is_single_spline and request.orders == (2,):
                side_work.enter_context(Task(domain.system_of(Model(0.0, (ScaleTerm(),))).prepare))
            location, excluded = self.place(mesh, exact=exact)
            while True:
                try:
                    return self._solve_on_suited_mesh(domain, location, excluded, request)
                except (ConditionLost, NoInterpolant) as failure:
                    request = self.with_lower_order(request, failure)

    def run_on(self, mesh: Mesh, request: Request) -> Solution:
        """Fit rows that have been checked against the mask, on a mesh that stays as it is."""
        location = self.surface.locate(mesh, self.points[self.observations.rows])
        domain = Domain(Bases(self.surface, mesh), self.engine, self.origin)
        while True:
            try:
                return self._solve(domain, location, np.zeros(0, int), request)
            except (ConditionLost, NoInterpolant) as failure:
                request = self.with_lower_order(request, failure)

    def with_lower_order(self, request: Request, failure: ConditionLost | NoInterpolant) -> Request:
        """Return the request without the order that failed. If no lower one is allowed, raise the user's error."""
        lower = tuple(order for order in request.orders if order < failure.order)
        if lower and self.scales is None:
            return request._replace(orders=lower)
        if isinstance(failure, NoInterpolant):
            raise crowded(self.observations.rows[failure.rows]) from None
        raise failure

    @property
    def _mesh_may_change(self) -> bool:
        anisotropies = [self.anisotropy, *(scale.anisotropy for scale in self.scales or ())]
        return self.mesh is None and not any(
            isinstance(each, Anisotropy) and is_per_face(each) for each in anisotropies
        )

    def place(self, mesh: Mesh, *, exact: bool) -> tuple[Location, Array]:
        """Keep the rows that enter the fit. Return where they lie, and the rows that do not."""
        observations = self.observations
        location, rows = place(self.surface, mesh, self.points, self.mask, observations.rows)
        excluded = np.setdiff1d(np.arange(len(self.points)), rows) if len(rows) < len(self.points) else rows[:0]
        if exact:
            both = np.hstack([observations.values, observations.covariates])[rows]
            first = distinct_rows(location.interpolate(mesh.vertices), both, rows)
            location = location.select(first)
            rows = rows[first]
        self.observations = replace(observations, rows=rows)
        return location, excluded

    def _solve_on_suited_mesh(self, domain: Domain, location: Location, excluded: Array, request: Request) -> Solution:
        """Beds ask for a mesh before anything is fitted, and a smooth field once its order is known."""
        try:
            return self._solve(domain, location, excluded, request)
        except OtherMeshWanted as wanted:
            model, finest = wanted.model, wanted.finest
            request = request._replace(beds=wanted.beds)
        if model.order > 2:
            request = request._replace(orders=(model.order,), start=model)
        is_even = model.order > 2 and self.resolution is None
        mesher = Mesher(self.surface, self.mask, model, finest if is_even else None, exact=request.smoothing == 0)
        assert self.origin is not None
        mesh = mesher(self.origin.positions, self.resolution)
        origin = self.origin._replace(remake=mesher, may_change=model.order == 2)
        domain = Domain(Bases(self.surface, mesh), self.engine, origin)
        location = self.surface.locate(mesh, self.points[self.observations.rows])
        return self._solve_on_suited_mesh(domain, location, excluded, request)

    def _solve(self, domain: Domain, location: Location, excluded: Array, request: Request) -> Solution:
        surface = self.surface
        mesh = domain.mesh
        observations = self.observations
        rows = observations.rows
        data = observations.data(location)
        request = request._replace(opens_edges=request.opens_edges and domain.is_open)
        given = self.anisotropy
        if self.scales is not None:
            stated, known_variance = as_model(self.scales, request.tension, given, domain.bases, data.values.shape[1])
            request = request._replace(scales=stated)
            data = replace(data, known_variance=known_variance)
            given = None
        fitter = Fitter(
            domain,
            data,
            request,
            given=_given_metric(given, domain.bases),
            varying=varies(observations.used_values),
            nodes=map_nodes(surface, self.points, mesh, self.mask) if request.needs_search else None,
            route=self.route,
            progress=self.progress,
            screened=self.screened,
        )
        try:
            field_rows = FieldRows(
                self.points[rows], observations.used_values, observations.offset, observations.used_sides
            )
            posterior, settings, stand_ins = observations.kind.fit(fitter, field_rows, robust=self.robust)
            if stand_ins is not None:
                observations = observations.with_used_values(stand_ins)
                posterior = solve_posterior(domain, observations.data(location), settings, self.route, fitter.sites)
        except TooLargeError as error:
            raise too_large(error, domain.space.size) from None

        if empty := np.count_nonzero(~posterior.route.observed & mesh.triangles.in_use[domain.space.anchors]):
            warn(f"{empty} connected part(s) of the surface hold no data; the field there is NaN.")
        terms = settings.model.scales
        return Solution(
            surface=surface,
            mesh=mesh,
            mask=self.mask,
            points=self.points,
            excluded=excluded,
            observations=observations,
            settings=settings,
            coarse_meshes={term.spacing: domain.coarse_mesh(term.spacing) for term in terms},
            anisotropy=shown_anisotropy(terms[0].metric, given, domain.bases),
            mean=MeanField.of_posterior(posterior, settings.model),
            solved=posterior,
        )


def _given_metric(given: Anisotropy | Bedding | None, bases: Bases) -> Metric | None:
    if isinstance(given, Anisotropy):
        return FaceMetrics(given.metric(bases.mesh, bases.surface))
    return None if given is None else BeddedMetric(given)


def shown_anisotropy(metric: Metric | None, given: Anisotropy | Bedding | None, bases: Bases) -> Anisotropy | None:
    if isinstance(given, Anisotropy) and isinstance(metric, FaceMetrics | LogMetric):
        return given
    return None if metric is None else metric.as_logs(bases).anisotropy()

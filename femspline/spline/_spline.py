"""The Spline estimator: fitting, and what a fit is made of."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_number, as_number_or_auto, as_rows, as_sigma, check_choice
from .._errors import ConflictError, InputError, warn
from .._estimator import column_names
from .._memory import TooLargeError
from .._progress import Progress
from .._ties import varies
from ..fem import Anisotropy
from ..linalg._engines import engine_name
from ..surfaces._coarse_mesh import MeshOrigin
from ..surfaces._convert import as_mesh, as_surface
from ..surfaces._map_folds import map_nodes
from ..surfaces._mask import as_mask
from ._fitted import FittedSpline
from ._fitting import Fitter, solve
from ._observations import Observations
from ._placement import distinct_rows, make_mesh, place, too_large
from ._saved import from_saved, to_saved
from ._scale import Scale, as_terms, check_scales
from .posterior import NoInterpolant, Posterior, kernel_route_is_cheaper
from .prior import Bases, Domain, FaceMetrics, Shape
from .selection import Request

_LARGE = 30_000  # vertices


class Spline(FittedSpline):
    """The finite-element spline, of one scale or several. With one, its vertex values u minimise

        (y − A u − X β)ᵀ W (y − A u − X β) + λ uᵀ (F M⁻¹ F + κ² F) u.

    With several, the field is a constant plus independent Matérn fields, of which the longest may be that spline.

    Parameters
    ----------
    surface : Sphere, Cylinder, Plane, Mesh, trimesh.Trimesh or pyvista.PolyData
    mesh : Mesh, optional
        A mesh of the surface, used as it is. Default: one graded to the data.
    resolution : int, optional
        Or: grade a mesh of about this many vertices.
    smoothing : float, "auto" or "likelihood"
        λ, which weighs the roughness of the shortest scale; 0 interpolates exactly. For a single spline, "auto"
        leaves the likelihood's choice for a clear held-out gain.
    tension : float or "auto"
        κ, in inverse units of length; 0 is the pure spline. A number makes the longest scale the spline.
    anisotropy : None, "constant", "varying", "auto" or Anisotropy
    scales : "auto", a count from 1 to 3, or a list of Scale
        "auto" takes as many as the data show; if smoothing and tension are both given, the spline alone. The
        ``scales_`` of an earlier fit are used as they are, and with its ``smoothing_`` nothing is searched.
    basis : "auto", "compass" or "chart"
        The basis in which a constant anisotropy is estimated.
    robust : bool
        Take the weight from outliers, and list them in ``outliers_``.
    transform : None or "log"
        With "log" the logarithm is fitted, so predictions are positive; they are medians.
    mask : Mask, or anything that makes one
        Barriers that the field does not cross.
    route : "auto", "sparse" or "kernel"
        Factor the whole system, or the stiffness alone. The results agree; "auto" takes the cheaper.
    engine : None, "cvxopt" or "scikit-sparse"
    verbose : bool or None
        Progress on standard error; None shows it once a fit has taken three seconds.

    Attributes
    ----------
    mesh_, scales_, smoothing_, tension_, anisotropy_
        What was used. ``tension_`` is 0 unless a scale is the spline. ``anisotropy_`` is the shortest scale's; an
        estimated one that varies has one entry for each face of ``mesh_``.
    outliers_, excluded_ : arrays of row numbers
        The rows that ``robust`` discounted, and those that the mask left out.

    Examples
    --------
    >>> from femspline import Sphere
    >>> model = Spline(Sphere(), smoothing=0).fit([[179, 0], [-179, 0]], [1.0, 3.0])
    >>> model.predict([[180, 0]]).round(1)
    array([2.])
    """

    def __init__(
        self,
        surface: Any,
        mesh: Any = None,
        resolution: int | None = None,
        smoothing: float | str = "auto",
        tension: float | str = "auto",
        anisotropy: Anisotropy | str | None = "auto",
        *,
        scales: str | int | Sequence[Scale] = "auto",
        basis: str = "auto",
        robust: bool = False,
        transform: str | None = None,
        mask: Any = None,
        route: str = "auto",
        engine: str | None = None,
        verbose: bool | None = None,
    ) -> None:
        self.surface, self.mesh, self.resolution = surface, mesh, resolution
        self.smoothing, self.tension, self.anisotropy, self.basis = smoothing, tension, anisotropy, basis
        self.scales = scales
        self.robust, self.transform, self.mask = robust, transform, mask
        self.route, self.engine, self.verbose = route, engine, verbose

    def fit(
        self,
        points: ArrayLike,
        values: ArrayLike,
        sigma: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
    ) -> Self:
        """Fit ``values``, (n,) or (n, k); the columns share their parameters and one factor.

        ``sigma`` is each row's standard error, up to a common factor that is estimated. ``covariates``, (n,) or
        (n, q), enter linearly.
        """
        if self._only_values_differ(points, values, sigma, covariates):
            return self.refit(values)
        points, values = self._begin_fit(points, values)
        count, surface, request = len(points), self.surface_, self._request()
        self.covariate_names_ = [] if covariates is None else column_names(covariates, "covariate")
        covariates = np.zeros((count, 0)) if covariates is None else as_rows(covariates, count, "covariates").copy()
        observations = Observations(
            values.reshape(count, -1),
            None if sigma is None else as_sigma(sigma, count).copy(),
            covariates.reshape(count, len(self.covariate_names_)),
            self.transform == "log",
            np.arange(count),
        )
        progress, exact = Progress(self.verbose), request.smoothing == 0
        self._mask, self._lock = as_mask(self.mask), threading.RLock()
        self.mesh_ = make_mesh(surface, self.mesh, self.resolution, points, exact, self._mask)
        domain = Domain(Bases(surface, self.mesh_), engine_name(self.engine), self._mesh_origin(points))
        size = domain.space.size
        may_factor = self.route != "kernel" and not kernel_route_is_cheaper(size, count, 0.0)
        if size > _LARGE and may_factor and request.is_single_spline:
            domain.layout((domain.vertices,)).start_analysis()
        location, rows = place(surface, self.mesh_, points, self._mask)
        self.excluded_ = np.setdiff1d(observations.rows, rows) if len(rows) < count else rows[:0]
        if exact:
            both = np.hstack([observations.values, observations.covariates])[rows]
            first = distinct_rows(location.interpolate(self.mesh_.vertices), both, rows)
            location, rows = location.select(first), rows[first]
        self._observations = replace(observations, rows=rows)
        given = self.anisotropy if isinstance(self.anisotropy, Anisotropy) else None
        data = self._observations.data(location, self._pooled)
        if isinstance(scales := check_scales(self.scales), tuple):
            terms, known_scale = as_terms(scales, request.tension, given, domain.bases, data.values.shape[1])
            request, data = request._replace(scales=terms), replace(data, known_scale=known_scale)
            given = None
        fitter = Fitter(
            domain,
            data,
            request,
            given=None if given is None else FaceMetrics(given.metric(self.mesh_, surface)),
            varying=varies(observations.values[rows]),
            nodes=map_nodes(surface, points, self.mesh_, self._mask) if request.needs_search else None,
            route=self.route,
            progress=progress,
        )
        try:
            posterior, self._settings = fitter.run(bool(self.robust))
        except NoInterpolant as failure:
            raise self._crowded(failure) from None
        except TooLargeError as error:
            raise too_large(error, size) from None
        terms = self._settings.model.terms
        self._coarse_meshes = {term.spacing: domain.coarse_mesh(term.spacing) for term in terms}
        self.anisotropy_ = terms[0].shape.anisotropy() if isinstance(terms[0].shape, Shape) else given
        self._adopt(posterior)
        self._fitted_with = self.get_params()
        if empty := np.count_nonzero(~posterior.route.observed & self.mesh_._in_use[domain.space.anchors]):
            warn(f"{empty} connected part(s) of the surface hold no data; the field there is NaN.")
        return self._end_fit(points, values)

    def refit(self, values: ArrayLike) -> Self:
        """Fit new values at the same sites, keeping the mesh, the parameters and the factor."""
        self._require_fitted()
        count = len(self.points_)
        checked = as_rows(values, count, "values").copy()
        observations = replace(self._observations, values=checked.reshape(count, -1))
        if len(self._settings.outliers) or self.robust or (observations.log and observations.sigma is not None):
            raise InputError("The weights of this fit depend on its values. Call fit instead.")
        if self.smoothing_ == 0 and len(observations.rows) + len(self.excluded_) < count:
            kept = np.setdiff1d(np.arange(count), self.excluded_)
            distinct_rows(self.surface_.embed(self.points_[kept]), observations.values[kept], kept)
        columns, known_scale = observations.values.shape[1], self._settings.known_scale
        if known_scale is not None and len(known_scale) != columns:
            raise InputError(f"The scales were given for {len(known_scale)} column(s). Call fit instead.")
        with self._lock:
            try:
                posterior = self._posterior.with_values(observations.centred)
            except NoInterpolant as failure:
                raise self._crowded(failure) from None
            self._observations, self.value_names_ = observations, column_names(values, "value")
            before = self._settings.assessment
            calibration = before.calibration.for_new_columns(columns)
            assessment = replace(before, calibration=calibration, cv_rmse=None, map_rmse=None)
            self._settings = replace(self._settings, assessment=assessment)
            self._adopt(posterior)
        return self._end_fit(self.points_, checked)

    def _request(self) -> Request:
        check_choice(self.transform, "transform", (None, "log"))
        check_choice(self.route, "route", ("auto", "sparse", "kernel"))
        check_choice(self.basis, "basis", ("auto", "compass", "chart"))
        estimate = None if isinstance(self.anisotropy, Anisotropy) else self.anisotropy
        check_choice(estimate, "anisotropy, if not an Anisotropy,", (None, "constant", "varying", "auto"))
        words = ("auto", "likelihood")
        chosen = isinstance(self.smoothing, str) and self.smoothing in words
        smoothing = None if chosen else as_number(self.smoothing, "smoothing", zero=True, words=words)
        if smoothing == 0 and self.robust:
            raise InputError("robust=True cannot discount a row that smoothing=0 must pass through. Drop one of them.")
        bases = ("compass", "chart")[: 1 + self.surface_._chart_is_distorted] if self.basis == "auto" else (self.basis,)
        tension = as_number_or_auto(self.tension, "tension")
        likelihood_only, scales = chosen and self.smoothing == "likelihood", check_scales(self.scales)
        if not isinstance(scales, tuple):
            return Request(smoothing, tension, estimate, bases, likelihood_only, scales)
        if estimate in ("constant", "varying"):
            raise InputError(
                f"anisotropy={estimate!r} asks for a search, and given scales are used as they are. "
                f"Leave it out, or give scales={min(len(scales), 3)}."
            )
        return Request(smoothing, tension, None, bases, likelihood_only, ())  # their terms need the mesh

    def _mesh_origin(self, points: Array) -> MeshOrigin | None:
        return MeshOrigin(self.surface_.embed(points), self._mask) if self.mesh is None else None

    def _only_values_differ(self, points: Any, values: Any, sigma: Any, covariates: Any) -> bool:
        """Whether a second fit can keep the first one's factor."""
        before, now = getattr(self, "_fitted_with", None), self.get_params()
        if before is None or any(now[name] is not before[name] for name in now) or not self.__sklearn_is_fitted__():
            return False
        if any(isinstance(now[name], str) for name in ("smoothing", "tension", "anisotropy")):
            return False
        if not isinstance(self.scales, str):
            return False
        # Arrays, files and other libraries' meshes may have changed in place.
        plain = not isinstance(self.anisotropy, Anisotropy) or self.anisotropy._is_constant
        unchanged = (
            self.surface is self.surface_ and (self.mesh is None or self.mesh is self.mesh_) and self.mask is self._mask
        )
        old = self._observations
        same_sigma = sigma is old.sigma is None or (sigma is not None and np.array_equal(sigma, old.sigma))  # type: ignore[arg-type]
        simple = not (self.robust or old.log or self.covariate_names_) and covariates is None
        return plain and unchanged and simple and same_sigma and np.array_equal(points, self.points_)

    def _crowded(self, failure: NoInterpolant) -> ConflictError:
        return ConflictError(
            "The mesh has too few vertices around {} to pass through them all. "
            "Use a finer mesh or a higher resolution, or smoothing='auto'.",
            self._observations.rows[failure.rows],
        )

    def _solve_again(self) -> Posterior:
        location = self.surface_.locate(self.mesh_, self.points_[self._observations.rows])
        data = self._observations.data(location, self._pooled)
        return solve(self._new_domain(None), data, self._settings, "auto")

    def _on_faces(self, anisotropy: Anisotropy | None) -> Anisotropy | None:
        """For saving, functions of position are replaced by their values on the faces."""
        if anisotropy is None or anisotropy._is_constant:
            return anisotropy
        angle, along, across = anisotropy._on_faces(self.mesh_, self.surface_)
        return Anisotropy(angle, (along, across), anisotropy.basis)

    def _saved_parameters(self) -> dict[str, Any]:
        parameters = {
            **super()._saved_parameters(),
            "mask": self._mask,
            "mesh": None if self.mesh is None else as_mesh(self.mesh),
        }
        if isinstance(self.anisotropy, Anisotropy) and not self.anisotropy._is_constant:
            parameters.update(anisotropy=self._on_faces(self.anisotropy), mesh=self.mesh_, resolution=None)
        scales = check_scales(self.scales)
        if isinstance(scales, tuple) and any(
            scale.anisotropy and not scale.anisotropy._is_constant for scale in scales
        ):
            saved = tuple(replace(scale, anisotropy=self._on_faces(scale.anisotropy)) for scale in scales)
            parameters.update(scales=saved, mesh=self.mesh_, resolution=None)
        return parameters

    def _saved_state(self) -> dict[str, Any]:
        observations = self._observations
        return {
            "mesh": self.mesh_,
            "mask": self._mask,
            "anisotropy": self._on_faces(self.anisotropy_),
            "settings": to_saved(self._settings, self._coarse_meshes),
            "sigma": observations.sigma,
            "covariates": observations.covariates,
            "covariate_names": self.covariate_names_,
            "log": observations.log,
            "rows": observations.rows,
            "excluded": self.excluded_,
            "field": self._field,
            "shorter_fields": self._shorter_fields,
            "level": self._level,
            "coefficients": self._coefficients,
            "scale": self._scale,
        }

    def _restore(self, points: Array, values: Array, state: dict[str, Any]) -> None:
        self.surface_, self.mesh_, self._mask = as_surface(self.surface), state["mesh"], state["mask"]
        self.anisotropy_ = state["anisotropy"]
        self._settings, self._coarse_meshes = from_saved(state["settings"])
        self._shorter_fields, self._level = state["shorter_fields"], state["level"]
        self.covariate_names_, self.excluded_ = list(state["covariate_names"]), state["excluded"]
        self._observations = Observations(
            values.reshape(len(points), -1), state["sigma"], state["covariates"], state["log"], state["rows"]
        )
        self._field, self._coefficients, self._scale = state["field"], state["coefficients"], state["scale"]
        self._lock, self._solved = threading.RLock(), None
        self._end_fit(points, values)

    def __getstate__(self) -> dict[str, Any]:
        """The factor stays behind; it is made again when standard errors are next asked for."""
        return {
            name: None if name in ("_solved", "_lock", "_data_tree") else value for name, value in vars(self).items()
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

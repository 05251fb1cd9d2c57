"""The Spline estimator: fitting, and what a fit is made of."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...estimator import Description
from ...fem import BASES, Anisotropy, Bedding, is_constant
from ...io import State
from ...linalg import engine_name
from ...support.arrays import Array
from ...support.checks import as_number, as_number_or_auto, as_rows, check_choice
from ...support.errors import InputError
from ...support.frames import frame_names
from ...support.pages import small_pages_if_faster
from ...support.progress import Progress
from ...support.quantities import errors_in_unit_of
from ...surfaces import Cylinder, Mask, Mesh, MeshLike, Outlines, SurfaceLike, as_mesh, as_surface, mask_on
from .._job import Job
from .._observations import Observations, observe
from .._refit import with_other_values
from .._scale import Scale, check_order, check_scales
from ..answers import SplineTester
from ..covariates import Covariates
from ..kinds import Kind, make_kind
from ..prior import MeshOrigin, Model
from ..saving import check_anisotropies, restored_solution, solution_state, spline_parameters
from ..selection import MOST_SCALES, ORDERS, Request
from ..tiles import (
    TiledSolution,
    check_tiles,
    fit_in_tiles,
    refit_in_tiles,
    restored_with_tiles,
    rows_per_tile,
    tiles_state,
)
from ._summary import describe
from ._views import SplineViews

_USUAL_STEPS = 5  # that an automatic fit reports


class Spline(SplineViews):
    """The finite-element spline, of one scale or several. By default everything is chosen from the data.

    With one scale, its vertex values u minimise::

        (y − A u − X β)ᵀ W (y − A u − X β) + λ uᵀ (F M⁻¹ F + κ² F) u

    With several, the field is a constant plus independent Matérn fields, of which the longest may be that spline.

    Parameters
    ----------
    surface : Surface, trimesh.Trimesh or pyvista.PolyData
        Where the data lie: a `Sphere`, `Cylinder`, `Plane`, `Mesh` or your own.
    mesh : Mesh, optional
        A mesh of the surface, used as it is. Default: one graded to the data.
    resolution : int, optional
        Or: grade a mesh of about this many vertices.
    smoothing : float, "auto" or "likelihood"
        λ, which weighs the roughness of the shortest scale, in units of length squared; 0 interpolates exactly.
        For a single scale, "auto" smooths more than the likelihood's choice where held-out error clearly favours that.
    tension : float or "auto"
        κ, in inverse units of length; 0 is the pure spline. A number makes the longest scale the spline. With
        "auto" that scale has a range instead, unless the data cannot bound one.
    anisotropy : None, "constant", "varying", "bedding", "auto", Anisotropy or Bedding
        None is isotropic. "bedding" is for cylinders and meshes: plane beds, whose dip may change along a hole, and is
        reported in `dips_`. "auto" estimates all three kinds, each as far as the data show it.
    scales : "auto", a count from 1 to 3, or a list of Scale
        "auto" takes as many as the data show; if smoothing and tension are both given, the spline alone. The
        `scales_` of an earlier fit are used as they are, and with its `smoothing_` nothing is searched.
    order : "auto", 2, 3 or 4
        The derivative that is penalised: 2 suits rough fields such as topography, and 3 or 4 smooth ones such as
        pressure and gravity. "auto" lets the data choose; with a tension, a smoothing above 0 or given scales it
        chooses nothing, and is 2 or the scales' own.
    basis : "auto", "compass" or "chart"
        The basis in which a constant anisotropy is estimated.
    robust : bool
        Take the weight from outliers, and list them in `outliers_`.
    transform : None, "log", "direction" or "axis"
        With "log" the logarithm is fitted, so predictions are positive; they are medians. "direction" is for azimuths
        in degrees clockwise from north, such as of winds; "axis" for those that repeat after 180°, such as strikes.
    bounds : (low, high), optional
        With None for an open end, such as ``(0, None)`` for rain. A value at a bound says "here or beyond". Means,
        draws and `interval` stay within them.
    curves : list of str, optional
        The covariates whose effect is a smooth curve rather than a slope, by name. The data choose how much each
        bends, and `effect` shows it.
    mask : Mask, or anything that makes one, optional
        Barriers that the field does not cross.
    boundary : "auto", "open" or "flat"
        At the edge of a mesh or a mask, "open" lets a slope pass, as far as the data show one, and "flat" makes the
        slope across it zero. "auto" is "open", unless smoothing and tension are both given.
    error_bars : "auto", "local" or "even"
        "local" widens the standard errors where the field is rough and narrows them where it is calm, as far as the
        data show that; it takes 100 sites. "even" has one roughness for the whole map. "auto" is "local", unless
        nothing is searched or the smoothing is "likelihood".
    tiles : "auto", bool or int
        "auto" fits overlapping tiles if the data hold more detail than one mesh can, which takes 150,000 sites. With
        all parameters given it only warns. True always fits tiles, and a number sets the rows in each. They run on
        the current Dask ``Client``, if there is one.
    route : "auto", "sparse" or "kernel"
        Factor the whole system, or the stiffness alone. The results agree; "auto" takes the cheaper.
    engine : "native", "scikit-sparse" or "cvxopt", optional
        For the sparse Cholesky. Default: the native one, which runs on all cores.
    verbose : bool, optional
        Progress on standard error. Default: once a fit has taken three seconds.
    n_jobs : int, optional
        The most cores to use; −1 is all, and −2 all but one. Default: all, within ``OMP_NUM_THREADS`` and a
        container's quota.

    Examples
    --------
    >>> from femspline import Sphere
    >>> model = Spline(Sphere(), smoothing=0).fit([[179, 0], [-179, 0]], [1.0, 3.0])
    >>> model.predict([[180, 0]]).round(1)
    array([2.])
    """

    _saved_name = "Spline"
    _saved_classes = (Scale,)
    _refuses_tiles: str | None = None
    """What a subclass fits, if that needs one mesh."""

    def __init__(
        self,
        surface: SurfaceLike,
        mesh: MeshLike | None = None,
        resolution: int | None = None,
        smoothing: float | str = "auto",
        tension: float | str = "auto",
        anisotropy: Anisotropy | Bedding | str | None = "auto",
        *,
        scales: str | int | Sequence[Scale] = "auto",
        order: int | str = "auto",
        basis: str = "auto",
        robust: bool = False,
        transform: str | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        curves: Sequence[str] | None = None,
        mask: Outlines | None = None,
        boundary: str = "auto",
        error_bars: str = "auto",
        tiles: str | int = "auto",
        route: str = "auto",
        engine: str | None = None,
        verbose: bool | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.surface = surface
        self.mesh = mesh
        self.resolution = resolution
        self.smoothing = smoothing
        self.tension = tension
        self.anisotropy = anisotropy
        self.basis = basis
        self.scales = scales
        self.order = order
        self.robust = robust
        self.transform = transform
        self.bounds = bounds
        self.curves = curves
        self.mask = mask
        self.boundary = boundary
        self.error_bars = error_bars
        self.tiles = tiles
        self.route = route
        self.engine = engine
        self.verbose = verbose
        self.n_jobs = n_jobs

    def fit(
        self,
        points: ArrayLike,
        values: ArrayLike,
        sigma: ArrayLike | None = None,
        covariates: Covariates | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> Self:
        """Fit the field to measurements.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates: (longitude, latitude) in degrees on the sphere, (n, 3) on a mesh. A frame's
            columns are matched by name, and a GeoDataFrame gives its geometry.
        values : (n,) or (n, k) array
            The columns share their parameters and one factor. A pandas name becomes the field's.
        sigma : float or (n,) array, optional
            Each row's standard error, in the values' unit, up to a common factor that is estimated.
        covariates : (n,) or (n, q) array, Raster, fitted model or function of points; or a list or dict, optional
            Numbers get a slope, or one of the ``curves``. Text and pandas categories get a level for each class. A
            model's own error enters the standard errors. They are needed again wherever the field is wanted, and a
            frame's columns are matched by name there.
        sample_weight : (n,) array, optional
            scikit-learn's weights: each divides its row's variance. A row of weight 0 is left out.
        censored : (n,) array, optional
            For detection limits: −1 where the truth lies below the row's value, 1 where above, and 0 where it was
            measured.

        Returns
        -------
        self
        """
        sigma = errors_in_unit_of(sigma, values)
        is_plain = sample_weight is None and censored is None
        if is_plain and self._only_values_differ(points, sigma, covariates):
            return self.refit(values)
        points, values = self._begin_fit(points, values, has_limits=censored is not None)
        request = self._request()
        mask = mask_on(self.surface_, self.mask, points)
        observations = observe(
            self.surface_,
            points,
            values,
            sigma,
            covariates,
            self._kind(),
            sample_weight=sample_weight,
            censored=censored,
            curves=_curve_names(self.curves),
            mask=mask,
            is_exact=request.smoothing == 0,
        )
        with small_pages_if_faster(), Progress(verbose=self.verbose, steps=_USUAL_STEPS) as progress:
            job = self._job(points, observations, mask, progress)
            rows = rows_per_tile(self.tiles, job, request, refusal=self._refuses_tiles)
            self._solution = job.run(request) if rows is None else fit_in_tiles(job, request, rows)
        self._fitted_with = self.get_params() if is_plain else None
        return self._end_fit(points, values)

    def refit(self, values: ArrayLike) -> Self:
        """Fit new values at the same sites, keeping the mesh, the parameters and the factor.

        Parameters
        ----------
        values : (n,) or (n, k) array
            A row for each point of the fit.

        Returns
        -------
        self
        """
        solution = self._fitted
        count = len(self.points_)
        checked = as_rows(self._plain(values), count, "values").copy()
        kind = solution.kind
        shares_factor = kind.shares_factor(has_sigma=solution.observations.sigma is not None)
        if self._arguments["robust"] or not shares_factor or solution.observations.censored is not None:
            raise InputError("The weights or the error bars of this fit depend on its values. Call fit instead.")
        columns = checked.reshape(count, -1)
        kind.check(columns, has_sigma=False, has_covariates=False, is_exact=False)
        observations = replace(solution.observations, values=kind.field_values(self.points_, columns))
        has_local_errors = solution.has_local_errors or self._arguments["error_bars"] == "local"
        if isinstance(solution, TiledSolution):
            with small_pages_if_faster(), Progress(verbose=self.verbose, steps=_USUAL_STEPS) as progress:
                self._solution = refit_in_tiles(solution, observations, progress, has_local_errors=has_local_errors)
        else:
            self._solution = with_other_values(solution, observations, has_local_errors=has_local_errors)
        self._name_values(values)
        return self._end_fit(self.points_, checked)

    @property
    def _takes_plain_numbers(self) -> bool:
        return not self._kind().is_pooled

    @property
    def _takes_angles(self) -> bool:
        return self._arguments.get("transform") in ("direction", "axis")

    def _kind(self) -> Kind:
        return make_kind(self.surface_, self.transform, self.bounds)

    def _job(self, points: Array, observations: Observations, mask: Mask | None, progress: Progress) -> Job:
        self._arguments["mesh"] = None if self.mesh is None else as_mesh(self.mesh)
        scales = check_scales(self.scales)
        return Job(
            surface=self.surface_,
            mesh=self._arguments["mesh"],
            resolution=self.resolution,
            origin=self._mesh_origin(points.take(observations.rows, axis=0), mask),
            mask=mask,
            anisotropy=self._arguments["anisotropy"] if isinstance(self.anisotropy, Anisotropy | Bedding) else None,
            scales=scales if isinstance(scales, tuple) else None,
            robust=bool(self.robust),
            route=self.route,
            engine=engine_name(self.engine),
            points=points,
            observations=observations,
            progress=progress,
        )

    def _request(self) -> Request:
        check_choice(self.boundary, "boundary", ("auto", "open", "flat"))
        check_choice(self.error_bars, "error_bars", ("auto", "local", "even"))
        check_tiles(self.tiles)
        check_choice(self.route, "route", ("auto", "sparse", "kernel"))
        check_choice(self.basis, "basis", ("auto", *BASES))
        estimate = None if isinstance(self.anisotropy, Anisotropy | Bedding) else self.anisotropy
        check_choice(estimate, "anisotropy, if not an Anisotropy,", (None, "constant", "varying", "bedding", "auto"))
        if estimate == "bedding" and not isinstance(self.surface_, Cylinder | Mesh):
            raise InputError("Beds are estimated on a cylinder or a mesh. Here use anisotropy='constant' or 'varying'.")
        words = ("auto", "likelihood")
        chosen = isinstance(self.smoothing, str) and self.smoothing in words
        smoothing = None if chosen else as_number(self.smoothing, "smoothing", zero=True, words=words)
        if smoothing == 0 and self.robust:
            raise InputError("robust=True cannot discount a row that smoothing=0 must pass through. Drop one of them.")
        if self.basis != "auto" and estimate is None and self.basis != getattr(self.anisotropy, "basis", None):
            raise InputError("basis is that of an anisotropy which is estimated, and none is. Leave it out.")
        bases = self.surface_.bases if self.basis == "auto" else (self.basis,)
        tension = as_number_or_auto(self.tension, "tension")
        likelihood_only = chosen and self.smoothing == "likelihood"
        scales = check_scales(self.scales)
        order = check_order(self.order, "order", words=("auto",))
        request = Request(smoothing, tension, estimate, bases, likelihood_only, error_bars=self.error_bars)
        if not isinstance(scales, tuple):
            # A smoothing or a tension means something else at another order.
            orders = (order,) if order else ORDERS[:1] if smoothing or tension is not None else ORDERS
            request = request._replace(scales=scales, orders=orders)
            is_open = not request.is_single_spline if self.boundary == "auto" else self.boundary == "open"
            return request._replace(opens_edges=is_open)
        if order not in (None, scales[0].order):
            raise InputError(
                f"Given scales have their own order, and the shortest has {scales[0].order}, not {order}. "
                f"Leave order out, or write Scale(..., order={order})."
            )
        if estimate in ("constant", "varying", "bedding") or self.boundary == "open":
            asked = "boundary='open'" if self.boundary == "open" else f"anisotropy={estimate!r}"
            raise InputError(
                f"{asked} asks for a search, and given scales are used as they are. "
                f"Leave it out, or give scales={min(len(scales), MOST_SCALES)}."
            )
        return request._replace(anisotropy=None, scales=Model(0.0))  # its terms need the mesh

    def _mesh_origin(self, points: Array, mask: Mask | None) -> MeshOrigin | None:
        return (
            MeshOrigin(self.surface_.embed(points), mask, self._request().needs_search) if self.mesh is None else None
        )

    def _only_values_differ(self, points: ArrayLike, sigma: ArrayLike | None, covariates: Covariates | None) -> bool:
        """Whether a second fit can keep the first one's factor."""
        before = getattr(self, "_fitted_with", None)
        if before is None or not self.__sklearn_is_fitted__():
            return False
        if any(value is not before[name] for name, value in self.get_params().items()):
            return False
        is_searched = any(isinstance(value, str) for value in (self.smoothing, self.tension, self.anisotropy))
        if is_searched or not isinstance(self.scales, str):
            return False
        # Arrays, files and other libraries' meshes may have changed in place.
        solution = self._solution
        if self.anisotropy is not self._arguments["anisotropy"]:
            return False
        if isinstance(self.anisotropy, Anisotropy) and not is_constant(self.anisotropy):
            return False
        is_same_mask = isinstance(self.mask, Mask) and vars(self.mask) == vars(self._arguments["mask"])
        if self.surface is not self.surface_ or not (self.mask is None or is_same_mask):
            return False
        if self.mesh is not None and self.mesh is not solution.mesh:
            return False
        old = solution.observations
        if self.robust or not old.kind.is_linear or old.terms.each or covariates is not None:
            return False
        same_sigma = sigma is old.sigma if sigma is None or old.sigma is None else np.array_equal(sigma, old.sigma)
        return same_sigma and frame_names(points) is None and np.array_equal(points, self.points_)

    def _describe(self) -> Description:
        return self._described_in(self._unit)

    def _described_in(self, unit: str) -> Description:
        measured = self.values_.reshape(len(self.points_), -1)
        return describe(self._solution, measured, unit, robust=self._arguments["robust"])

    def _tester(self, column: int) -> SplineTester:
        return SplineTester(self, column, self._solution)

    def _saved_parameters(self) -> State:
        return spline_parameters(self._arguments, self._solution)

    def _saved_state(self) -> State:
        return {**solution_state(self._solution), "tiles": tiles_state(self._solution)}

    def _restore(self, points: Array, values: Array, state: State) -> None:
        self.surface_ = as_surface(self.surface)
        solution = restored_solution(self.surface_, points, values, state, self._kind())
        self._solution = restored_with_tiles(solution, state["tiles"])
        check_anisotropies(self._arguments, self._solution)
        self._end_fit(points, values)


def _curve_names(curves: object) -> list[str]:
    names = [] if curves is None else [curves] if isinstance(curves, str) else curves
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"curves must be a list of the names of covariates; got {curves!r}.")
    return list(names)

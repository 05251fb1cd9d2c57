"""The SpaceTimeSpline estimator: fitting, and what a fit is made of."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..estimator import Description, Tester
from ..io import State
from ..linalg import engine_name
from ..spline import (
    ORDERS,
    Covariates,
    InnerSpline,
    Kind,
    SplineTester,
    Vectors,
    check_order,
    make_kind,
    observe,
    vector_names,
)
from ..support.arrays import Array
from ..support.checks import as_count, as_number_or_auto, check_choice
from ..support.errors import InputError, listed
from ..support.pages import small_pages_if_faster
from ..support.progress import Progress
from ..support.quantities import errors_in_unit_of
from ..surfaces import MeshLike, Outlines, SurfaceLike, as_mesh, as_surface, mask_on
from ..text import Clock, Duration, Times
from ._fit import vector_frames
from ._fitting import Request, fit_record
from ._held_out import TimeTester
from ._process import Process, check_processes
from ._queries import SpaceTimeQueries
from ._saved import restored_instant, restored_solution, solution_state
from ._summary import describe

_USUAL_STEPS = 6  # that an automatic fit reports


class SpaceTimeSpline(SpaceTimeQueries):
    """A field that changes in time, from stations or from moving platforms. By default all is chosen from the data.

    It is the sum of a field that persists, the stations' own offsets where sites repeat, a level, and one or two
    fields that change. Each of those forgets at a rate of its own. Data of a single time get the answer of `Spline`.

    Parameters
    ----------
    surface : Surface, trimesh.Trimesh or pyvista.PolyData
        Where the data lie.
    mesh, resolution : optional
        As for `Spline`.
    processes : "auto" or a list of Process
        What is summed. The `processes_` of an earlier fit are used as they are.
    order : "auto", 2, 3 or 4
        Of the fields that are chosen, as for `Spline`. Given processes have their own.
    noise : float or "auto"
        The standard deviation of a measurement; with ``sigma`` given, the factor on it.
    anchors : int
        The most sites at which the fields are resolved. With more sites than that, finer detail comes from the
        nearest rows alone, and a warning says so.
        The time grows as the square of this, or at fixed stations as its cube.
    window : float, str or timedelta, optional
        The length of the windows that a long record is solved in, without their overlaps. Default: to suit the
        correlation time and the memory. They are solved on all cores, or on Dask's workers if a client is connected.
    transform : None or "log"
        With "log" the logarithm is fitted, so predictions are positive; they are medians.
    bounds : (low, high), optional
        As for `Spline`, such as ``(0, None)`` for daily rain. The fit then takes several times as long.
    robust : bool
        Take the weight from outliers and from stations that are off most of the time, and list them in `outliers_`.
    mask, engine, verbose : optional
        As for `Spline`.
    n_jobs : int, optional
        The most cores to use, as for `Spline`.

    Examples
    --------
    >>> import numpy as np
    >>> import femspline as fs
    >>> stations = np.random.default_rng(0).random((12, 2))
    >>> points, day = np.tile(stations, (10, 1)), np.repeat(np.arange(10), 12)
    >>> dates = np.datetime64("2020-03-01") + day
    >>> model = fs.SpaceTimeSpline(fs.Plane(), resolution=300).fit(points, points[:, 0] + day, dates)
    >>> model.predict([[0.5, 0.5]], "2020-03-04 12:00").round(1)
    array([4.])
    """

    _saved_name = "SpaceTimeSpline"
    _saved_classes = (Process,)

    def __init__(
        self,
        surface: SurfaceLike,
        mesh: MeshLike | None = None,
        resolution: int | None = None,
        *,
        processes: str | Sequence[Process] = "auto",
        order: int | str = "auto",
        noise: float | str = "auto",
        anchors: int = 2000,
        window: Duration | None = None,
        transform: str | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        robust: bool = False,
        mask: Outlines | None = None,
        engine: str | None = None,
        verbose: bool | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.surface = surface
        self.mesh = mesh
        self.resolution = resolution
        self.processes = processes
        self.order = order
        self.noise = noise
        self.anchors = anchors
        self.window = window
        self.transform = transform
        self.bounds = bounds
        self.robust = robust
        self.mask = mask
        self.engine = engine
        self.verbose = verbose
        self.n_jobs = n_jobs

    def fit(  # type: ignore[override]
        self,
        points: ArrayLike,
        values: ArrayLike,
        time: Times,
        sigma: ArrayLike | None = None,
        covariates: Covariates | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> Self:
        """Fit the field to measurements, each at its own place and time.

        Parameters
        ----------
        points : (n, 2) array
            As for `Spline.fit`. A station has a row for each of its measurements.
        values : (n,) or (n, 2) array
            A pandas name becomes the field's. Two columns are a tangent vector's components in the compass frame, such
            as a wind's toward east and north.
        time : (n,) array, or one time for all
            Numbers, or dates: text, or those of Python, NumPy, pandas, xarray or cftime. Dates with a time zone are
            converted to UTC. They need be neither sorted nor regular.
        sigma, covariates, sample_weight, censored : optional
            As for `Spline.fit`.

        Returns
        -------
        self
        """
        sigma = errors_in_unit_of(sigma, values)
        points, checked = self._begin_fit(points, values, has_limits=censored is not None)
        if checked.size > 2 * len(checked):
            raise InputError(
                f"values must be one column, or two for a vector, with a row for each place and time; got shape "
                f"{checked.shape}. Make a table of stations by times long, as with pandas.melt."
            )
        if self.is_vector:
            self._check_vectors(values, checked, {"covariates": covariates, "censored": censored}, sigma)
        self._clock = Clock.of(time)
        self._times = self._times_for(time, len(points))
        request = self._request()
        is_one_time = self._times.min() == self._times.max() and not self.is_vector
        if is_one_time and request.processes is None and request.noise is None:
            self._solution = self._spline().fit(
                points, checked.ravel(), sigma, covariates, sample_weight=sample_weight, censored=censored
            )
        else:
            mask = mask_on(self.surface_, self.mask, points)
            kind, columns = self._kind_and_columns(points, checked)
            observations = observe(
                self.surface_,
                points,
                columns,
                sigma,
                covariates,
                kind,
                self._times,
                sample_weight=sample_weight,
                censored=censored,
                mask=mask,
            )
            with small_pages_if_faster(), Progress(verbose=self.verbose, steps=_USUAL_STEPS) as progress:
                self._solution = fit_record(self.surface_, points, self._times, observations, mask, request, progress)
        return self._end_fit(points, checked)

    def _check_vectors(
        self, given: ArrayLike, values: Array, others: dict[str, object], sigma: ArrayLike | None
    ) -> None:
        others |= {"transform": self.transform, "bounds": self.bounds}
        if refused := [name for name, argument in others.items() if argument is not None]:
            raise InputError(f"Two columns of values are a vector's components, which take no {listed(refused)}.")
        if sigma is not None and np.ndim(sigma) > 1:
            raise InputError("In time, both components of a vector have one sigma. Give one column.")
        self.value_names_ = vector_names(self.surface_, given, self.value_names_, values)

    def _kind_and_columns(self, points: Array, values: Array) -> tuple[Kind, Array]:
        """A vector is fitted by its components in space, which are smooth where the compass frame is not."""
        if values.size > len(values):
            return Vectors(), np.einsum("ni,nik->nk", values, vector_frames(self.surface_, points))
        return make_kind(self.surface_, self.transform, self.bounds), values

    def _request(self) -> Request:
        check_choice(self.transform, "transform", (None, "log"))
        self._arguments["mesh"] = None if self.mesh is None else as_mesh(self.mesh)
        self._arguments["window"] = None if self.window is None else self.clock.duration(self.window, "window")
        processes = check_processes(self.processes)
        order = check_order(self.order, "order", words=("auto",))
        if order and processes:
            raise InputError("Given processes have their own order. Leave order out, or write Process(..., order=3).")
        return Request(
            mesh=self._arguments["mesh"],
            resolution=self.resolution,
            processes=processes,
            orders=(order,) if order else ORDERS,
            noise=as_number_or_auto(self.noise, "noise"),
            anchors=as_count(self.anchors, "anchors"),
            window=self._arguments["window"],
            engine=engine_name(self.engine),
            robust=bool(self.robust),
        )

    def _spline(self) -> InnerSpline:
        shared = ("mesh", "resolution", "order", "transform", "bounds", "robust", "mask", "engine", "verbose")
        return InnerSpline(self.surface_, **{name: self._arguments[name] for name in shared})

    def _describe(self) -> Description:
        first, last = self.clock.texts(self._times[[self._times.argmin(), self._times.argmax()]])
        if isinstance(self._solution, InnerSpline):
            span = f"{first} alone, so the fit is a Spline's"
            description = self._solution.description(self._unit)
        else:
            span = f"{first} to {last}"
            description = describe(self._solution, self.clock, self._unit, robust=self._arguments["robust"])
        description.findings = {"time": span, **description.findings}
        return description

    def _tester(self, column: int) -> Tester:
        if isinstance(self._solution, InnerSpline):
            return SplineTester(self, column, self._solution.solution)
        return TimeTester(self, column, self._solution, self._arguments["window"])

    def _saved_parameters(self) -> State:
        return {**super()._saved_parameters(), "mask": self._mask}

    def _saved_state(self) -> State:
        return {"times": self._times, "calendar": self.clock.calendar, **solution_state(self._solution)}

    def _restore(self, points: Array, values: Array, state: State) -> None:
        self.surface_ = as_surface(self.surface)
        self._clock = Clock(state["calendar"])
        self._times = state["times"]
        if "spline" in state:
            self._solution = restored_instant(self._spline(), points, values, state)
        else:
            kind, columns = self._kind_and_columns(points, values)
            self._solution = restored_solution(self.surface_, self._arguments["mask"], points, columns, state, kind)
        self._end_fit(points, values)

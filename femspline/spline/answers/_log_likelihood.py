"""A fitted spline's likelihood at other parameters, and its gradient in the user's terms."""

from dataclasses import replace

import numpy as np

from ...fem import Anisotropy, Bedding, anisotropy_on_faces, is_constant
from ...support.checks import as_number
from ...support.errors import InputError
from .._fitting import solve_posterior
from .._solution import Solution
from ..posterior import Parameter, Posterior, deviance, slope, smoothing_slope
from ..prior import BeddedMetric, LogMetric, Model, toward

_ISOTROPIC = Anisotropy(0.0, (1.0, 1.0))


class Likelihood:
    """A parameter that is None stays as it was fitted."""

    def __init__(
        self,
        solution: Solution,
        smoothing: float | None,
        tension: float | None,
        anisotropy: Anisotropy | Bedding | None,
    ) -> None:
        with solution.posterior() as posterior:
            self._data = posterior.data
            self._domain = solution.new_domain(posterior.prior.system.engine)
        model = solution.model
        for number, scale in enumerate(model.scales):
            if isinstance(scale.metric, BeddedMetric):  # the derivatives turn it face by face
                model = model.with_scale(number, metric=scale.metric.as_logs(self._domain.bases))
        if isinstance(anisotropy, Bedding):
            anisotropy = BeddedMetric(anisotropy).as_logs(self._domain.bases).anisotropy()
        if smoothing is not None:
            model = model.with_stated_smoothing(as_number(smoothing, "smoothing", zero=True))
        if tension is not None:
            if as_number(tension, "tension", zero=True) and not model.scales[-1].is_spline:
                raise InputError("tension belongs to the spline, and all scales of this fit have a finite range.")
            model = model.with_scale(-1, tension=float(tension))
        if anisotropy is not None:
            model = model.with_metric(LogMetric.of_anisotropy(self._domain.bases, anisotropy))
        self._model = model
        self._settings = solution.settings
        self._stated = anisotropy or solution.anisotropy or _ISOTROPIC  # the derivatives are in its basis and angle
        # The covariates were standardised, and the restricted likelihood depends on their units.
        spread = solution.observations.covariate_spread[~self._data.is_bend]
        self._units = self._data.values.shape[1] * float(np.log(spread).sum())

    def value(self) -> float:
        return self._of(self._posterior(self._model))

    def with_gradient(self) -> tuple[float, dict[str, float]]:
        bases = self._domain.bases
        model = self._model
        angles = []
        for number, term in enumerate(self._model.scales):
            own = _ISOTROPIC if term.metric is None else self._stated
            if isinstance(term.metric, LogMetric) and term.metric is not model.scales[0].metric:
                own = term.metric.anisotropy()
            angles.append(own.angle if is_constant(own) else anisotropy_on_faces(own, bases.mesh, bases.surface).angle)
            if not isinstance(term.metric, LogMetric):
                model = model.with_scale(number, metric=LogMetric.of_anisotropy(bases, own))
        posterior = self._posterior(model)
        slopes = {"log_smoothing": smoothing_slope(posterior), "log_tension": 0.0, "angle": 0.0, "log_ratio": 0.0}
        for number, (term, angle) in enumerate(zip(model.scales, angles, strict=True)):
            assert isinstance(term.metric, LogMetric)
            component = posterior.prior.components[number]
            if term.is_spline:
                slopes["log_tension"] = slope(posterior, Parameter(number, component.derivative("log_tension")))
            turn = np.radians(2) * term.metric.logs[..., ::-1] * [-1, 1]  # (a, b) turn twice as fast as the angle
            derivatives = term.metric_derivatives(component, self._domain, [turn, toward(angle)])
            for name, derivative in zip(("angle", "log_ratio"), derivatives, strict=True):
                slopes[name] += slope(posterior, Parameter(number, derivative))
        return self._of(posterior), {name: -value / 2 for name, value in slopes.items()}

    def _of(self, posterior: Posterior) -> float:
        return -deviance(posterior) / 2 - self._units

    def _posterior(self, model: Model) -> Posterior:
        settings = replace(self._settings, model=model, known_variance=None)
        posterior = solve_posterior(self._domain, self._data, settings, "sparse")
        if posterior.freedom < 1:
            raise InputError("The likelihood needs more data than there are covariates and parts of the surface.")
        return posterior

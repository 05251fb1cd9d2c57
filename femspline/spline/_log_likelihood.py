"""A fitted spline's likelihood at other parameters, and its gradient in the user's terms."""

from dataclasses import replace

import numpy as np

from .._checks import as_number
from .._errors import InputError
from ..fem import Anisotropy
from ._fitting import Settings, solve
from .posterior import Data, Parameter, Posterior, deviance, slope, smoothing_slope
from .prior import Bases, Domain, FaceMetrics, Model, Shape, toward


def changed_model(
    model: Model, bases: Bases, smoothing: float | None, tension: float | None, anisotropy: Anisotropy | None
) -> Model:
    if smoothing is not None:
        model = replace(model, smoothing=as_number(smoothing, "smoothing", zero=True))
    if tension is not None:
        if as_number(tension, "tension", zero=True) and not model.terms[-1].is_spline:
            raise InputError("tension belongs to the spline, and all scales of this fit have a finite range.")
        model = model.with_term(-1, tension=float(tension))
    return model if anisotropy is None else model.with_shape(Shape.of_anisotropy(bases, anisotropy))


def log_likelihood(domain: Domain, data: Data, settings: Settings) -> float:
    return -deviance(_posterior(domain, data, settings)) / 2


def with_gradient(
    domain: Domain, data: Data, settings: Settings, stated: Anisotropy | None
) -> tuple[float, dict[str, float]]:
    """``stated`` is the anisotropy as the user knows it, in whose basis and angle the derivatives are taken."""
    model, bases = settings.model, domain.bases
    stated = stated or Anisotropy(0.0, (1.0, 1.0))
    angles = []
    for number, term in enumerate(model.terms):
        own = Anisotropy(0.0, (1.0, 1.0)) if term.shape is None else stated
        if isinstance(term.shape, Shape) and term.shape is not model.terms[0].shape:
            own = term.shape.anisotropy()
        angles.append(own.angle if own._is_constant else own._on_faces(bases.mesh, bases.surface)[0])
        if term.shape is None or isinstance(term.shape, FaceMetrics):
            model = model.with_term(number, shape=Shape.of_anisotropy(bases, own))
    posterior = _posterior(domain, data, replace(settings, model=model))
    slopes = {"log_smoothing": smoothing_slope(posterior), "log_tension": 0.0, "angle": 0.0, "log_ratio": 0.0}
    for number, (term, angle) in enumerate(zip(model.terms, angles, strict=True)):
        assert isinstance(term.shape, Shape)
        field = posterior.prior.components[number]
        if term.is_spline:
            slopes["log_tension"] = slope(posterior, Parameter(number, field.derivative("log_tension")))
        turn = np.radians(2) * term.shape.logs[..., ::-1] * [-1, 1]
        for name, direction in (("angle", turn), ("log_ratio", toward(angle))):
            slopes[name] += slope(posterior, Parameter(number, domain.shape_derivative(field, term, direction)))
    return -deviance(posterior) / 2, {name: -value / 2 for name, value in slopes.items()}


def _posterior(domain: Domain, data: Data, settings: Settings) -> Posterior:
    posterior = solve(domain, data, replace(settings, known_scale=None), "sparse")
    if posterior.freedom < 1:
        raise InputError("The likelihood needs more data than there are covariates and parts of the surface.")
    return posterior

"""A fitted spline, in words."""

from typing import Any

import numpy as np

from .._errors import listed
from ..fem import Anisotropy


def describe(model: Any) -> dict[str, str]:
    settings, observations = model._settings, model._observations
    unit = " (of the logarithm)" if observations.log else ""
    lines = {"mesh": f"{len(model.mesh_.vertices):,} vertices, {len(model.mesh_.faces):,} faces"}
    if model.mesh_.repairs:
        lines["repairs"] = "; ".join(model.mesh_.repairs)
    if len(model.excluded_):
        lines["masked"] = f"{len(model.excluded_):,} rows left out"
    lines["smoothing"] = f"{settings.smoothing:.4g}" if settings.smoothing else "0 (exact interpolation)"
    reach = 1 / settings.tension if settings.tension else None
    lines["tension"] = f"{settings.tension:.4g} (acts beyond a distance of {reach:.3g})" if reach else "0"
    lines["anisotropy"] = _anisotropy(model)
    if settings.smoothing and np.isfinite(model._scale).all():
        times = " times sigma" if observations.sigma is not None else unit
        lines["noise"] = f"standard deviation {_figures(model.noise_std_)}{times}"
    if model.covariate_names_ and np.isfinite(model._scale).all():
        for name, value, std in zip(model.covariate_names_, model.coefficients_, model.coefficients_std_, strict=True):
            lines[f"covariate {name}"] = f"{_figures(value)} ± {_figures(std)}{unit}"
    if model.robust:
        lines["outliers"] = f"{len(settings.outliers):,}"
    if settings.cv_rmse is not None:
        aside = ", outliers aside" if len(settings.outliers) else ""
        lines["cross-validated RMSE"] = f"{_figures(model.cv_rmse_)}{unit}, leaving each site out{aside}"
    if len(settings.scores) > 1:
        lines["held-out error, relative"] = ", ".join(f"{name} {score:.3f}" for name, score in settings.scores.items())
    return lines


def _figures(values: Any) -> str:
    return listed(f"{value:.4g}" for value in np.atleast_1d(values))


def _anisotropy(model: Any) -> str:
    anisotropy: Anisotropy | None = model.anisotropy_
    if anisotropy is None:
        return "none"
    if anisotropy._is_constant:
        first, second = (
            model.surface_._axis_names if anisotropy.basis == "compass" else ("its first axis", "its second")
        )
        return (
            f"constant in the {anisotropy.basis} basis: {anisotropy.ranges[0] / anisotropy.ranges[1]:.3g} times "
            f"the range at {anisotropy.angle:.0f}° from {first} toward {second}"
        )
    ratio = model.anisotropy_at(model.points_[:: 1 + len(model.points_) // 5000])[1]
    low, middle, high = np.quantile(ratio, [0.1, 0.5, 0.9])
    return f"varying: the ranges' ratio at the data is {middle:.2g} (80 % within {low:.2g} to {high:.2g})"

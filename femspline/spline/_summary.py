"""A fitted spline, in words."""

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from .._errors import listed, warn
from ..fem import Anisotropy
from ..surfaces import Sphere, Surface
from .prior import Bases, Term, direction_and_ratio

_EARTH_RADIUS = 6371.0  # km
_MUCH = 0.2  # of the output
_LEAST_OUTPUT, _MOST_MEASURED = 20, 2000  # points


def describe(model: Any) -> dict[str, str]:
    settings, observations = model._settings, model._observations
    assessment, terms = settings.assessment, settings.model.terms
    unit = " (of the logarithm)" if observations.log else ""
    lines = {"mesh": f"{len(model.mesh_.vertices):,} vertices, {len(model.mesh_.faces):,} faces"}
    if model.mesh_.repairs:
        lines["repairs"] = "; ".join(model.mesh_.repairs)
    if len(model.excluded_):
        lines["masked"] = f"{len(model.excluded_):,} rows left out"
    lines["scales"] = "1, the spline, which has no range" if terms[0].is_spline else str(len(terms))
    if not terms[0].is_spline:
        for number, (term, scale) in enumerate(zip(terms, model.scales_, strict=True), 1):
            size = f"slope {_figures(scale.std)}" if term.is_spline else f"standard deviation {_figures(scale.std)}"
            lines[f"scale {number}"] = f"{_range(model, term)}; {size}{unit}"
    lines["smoothing"] = f"{model.smoothing_:.4g}" if model.smoothing_ else "0 (exact interpolation)"
    if terms[-1].is_spline:
        tension = model.tension_
        lines["tension"] = f"{tension:.4g} (acts beyond a distance of {1 / tension:.3g})" if tension else "0"
    if all(term.shape is terms[0].shape for term in terms):
        lines["anisotropy"] = _anisotropy(model, terms[0], model.anisotropy_)
    else:
        for number, (term, scale) in enumerate(zip(terms, model.scales_, strict=True), 1):
            lines[f"anisotropy, scale {number}"] = _anisotropy(model, term, scale.anisotropy)
    if model.smoothing_ and np.isfinite(model._scale).all():
        times = " times sigma" if observations.sigma is not None else unit
        lines["noise"] = f"standard deviation {_figures(model.noise_std_)}{times}"
    if model.covariate_names_ and np.isfinite(model._scale).all():
        for name, value, std in zip(model.covariate_names_, model.coefficients_, model.coefficients_std_, strict=True):
            lines[f"covariate {name}"] = f"{_figures(value)} ± {_figures(std)}{unit}"
    if model.robust:
        lines["outliers"] = f"{len(settings.outliers):,}"
    aside = ", outliers aside" if len(settings.outliers) else ""
    if assessment.cv_rmse is not None:
        lines["cross-validated RMSE"] = f"{_rmse(model, assessment.cv_rmse)}{unit}, leaving each site out{aside}"
    if assessment.map_rmse is not None:
        lines["map RMSE"] = f"{_rmse(model, assessment.map_rmse)}{unit}, as far from the data as the map's nodes{aside}"
    if assessment.untested > _MUCH:
        lines["untested"] = f"{assessment.untested:.0%} of the map lies {_beyond(model)}"
    if len(settings.scores) > 1:
        lines["held-out error, relative"] = ", ".join(f"{name} {score:.3f}" for name, score in settings.scores.items())
    return lines


def report_untested(model: Any, points: Any, known: Any) -> None:
    """Warn if many of the points with a prediction lie farther from the data than any held-out site did."""
    reach = model._settings.assessment.reach
    if reach is None or known.sum() < _LEAST_OUTPUT:
        return
    rows = np.flatnonzero(known)
    if len(rows) > _MOST_MEASURED:
        rows = np.random.default_rng(0).choice(rows, _MOST_MEASURED)
    if getattr(model, "_data_tree", None) is None:
        data = model.surface_.embed(model.points_[model._observations.rows])
        model._data_tree = cKDTree(data, balanced_tree=False, compact_nodes=False)
    share = np.mean(model._data_tree.query(model.surface_.embed(points[rows]))[0] > reach)
    if share > _MUCH:
        warn(f"{share:.0%} of the output lies {_beyond(model)}. The field and its standard error are untested there.")


def _beyond(model: Any) -> str:
    reach, surface = model._settings.assessment.reach, model.surface_
    if isinstance(surface, Sphere):  # from the chord to the arc
        reach = 2 * surface.radius * np.arcsin(min(reach / (2 * surface.radius), 1.0))
    return f"farther from the data than any fold could test, beyond {_length(surface, reach)}"


def _length(surface: Surface, length: float) -> str:
    if not isinstance(surface, Sphere):
        return _rounded(length)
    degrees = f"{_rounded(np.degrees(length / surface.radius))}°"
    if surface.radius == 1:
        return f"{degrees} ({_rounded(length * _EARTH_RADIUS)} km on the Earth)"
    for per_km in (1, 1000):
        if abs(surface.radius / (per_km * _EARTH_RADIUS) - 1) < 0.005:
            return f"{degrees} ({_rounded(length / per_km)} km)"
    return f"{degrees} ({_rounded(length)} in the radius's unit)"


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}" if number < 1e6 else f"{float(f'{number:.3g}'):,.0f}"


def _range(model: Any, term: Term) -> str:
    if term.is_spline:
        return "the spline, which has no range"
    stretch = 1.0
    if term.shape is not None:
        bases = Bases(model.surface_, model.mesh_)
        stretch = term.shape.as_shape(bases).stretch(bases, model.surface_.locate(model.mesh_, _some_data(model)).face)
    return f"range {_length(model.surface_, term.range / stretch)}"


def _some_data(model: Any) -> Any:
    return model.points_[:: 1 + len(model.points_) // 5000]


def _rmse(model: Any, columns: Any) -> str:
    return f"{np.linalg.norm(columns):.4g} for the vector" if model._pooled else _figures(columns)


def _figures(values: Any) -> str:
    return listed(f"{value:.4g}" for value in np.atleast_1d(values))


def _anisotropy(model: Any, term: Term, anisotropy: Anisotropy | None) -> str:
    if anisotropy is None or term.shape is None:
        return "none"
    if anisotropy._is_constant:
        first, second = (
            model.surface_._axis_names if anisotropy.basis == "compass" else ("its first axis", "its second")
        )
        return (
            f"constant in the {anisotropy.basis} basis: {anisotropy.ranges[0] / anisotropy.ranges[1]:.3g} times "
            f"the range at {anisotropy.angle:.0f}° from {first} toward {second}"
        )
    bases = Bases(model.surface_, model.mesh_)
    ratio = direction_and_ratio(bases, term.shape.metric(bases), _some_data(model))[1]
    low, middle, high = np.quantile(ratio, [0.1, 0.5, 0.9])
    return f"varying: the ranges' ratio at the data is {middle:.2g} (80 % within {low:.2g} to {high:.2g})"

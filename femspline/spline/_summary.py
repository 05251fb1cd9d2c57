"""A fitted spline, in words."""

import numpy as np

from ..fem import Anisotropy, Bedding, is_constant
from ..support.arrays import Array, subsample
from ..support.errors import listed, warn
from ..surfaces import FULL_TURN, Sphere, Surface
from ._observations import Observations
from ._solution import Solution
from .covariates import Classes, Curve
from .kinds import figures
from .prior import BeddedMetric, ScaleTerm, direction_and_ratio, trend_variances

_EARTH_RADIUS = 6371.0  # km
_EARTH_LIKE = 0.005  # the share by which a radius may differ from that; it covers the pole's and the equator's
_MUCH = 0.2  # of the output
_LEAST_OUTPUT = 20  # points; a share of fewer says little
_MOST_MEASURED = 2000  # points
_MOST_DESCRIBED = 5000  # data, at which a varying anisotropy is summed up
_MILLION = 1e6  # from here on, the g format would write an exponent


def describe_structure(solution: Solution) -> dict[str, str]:
    """Return the lines that hold for all columns alike."""
    lines = _mesh_lines(solution)
    lines["scales"] = "; ".join(_range(solution, term) for term in solution.model.scales)
    lines["anisotropy"] = _anisotropy(solution, solution.model.scales[0], solution.anisotropy)
    return lines | ({"covariates": listed(names)} if (names := solution.observations.terms.names) else {})


def _mesh_lines(solution: Solution) -> dict[str, str]:
    mesh = solution.mesh
    lines = solution.mesh_lines()
    if mesh.repairs:
        lines["repairs"] = "; ".join(mesh.repairs)
    if len(solution.excluded):
        lines["masked" if solution.mask else "of weight zero"] = f"{len(solution.excluded):,} rows left out"
    return lines


def describe(solution: Solution, *, robust: bool) -> dict[str, str]:
    lines = (
        _mesh_lines(solution)
        | limit_lines(solution.observations)
        | solution.kind.summary_lines()
        | _prior_lines(solution)
    )
    if np.isfinite(solution.mean.common_variance).all():
        lines |= _noise_and_covariate_lines(solution)
    if robust:
        lines["outliers"] = f"{len(solution.settings.outliers):,}"
    return lines | _error_lines(solution)


def limit_lines(observations: Observations) -> dict[str, str]:
    sides = observations.used_sides
    counts = {"below": np.count_nonzero(sides < 0), "above": np.count_nonzero(sides > 0)}
    words = [f"{count:,} rows lie {side} theirs" for side, count in counts.items() if count]
    return {"detection limits": ", and ".join(words)} if words else {}


def _prior_lines(solution: Solution) -> dict[str, str]:
    model = solution.model
    terms = model.scales
    scales = () if model.is_single_spline else solution.scales(one_std=solution.kind.is_pooled)
    lines = {"scales": "1, the spline, which has no range" if model.is_single_spline else str(len(terms))}
    for number, (term, scale) in enumerate(zip(terms, scales, strict=False), 1):
        size = f"{'slope' if term.is_spline else 'standard deviation'} {figures(np.array(scale.std))}"
        lines[f"scale {number}"] = f"{_range(solution, term)}; {size}{solution.kind.unit_note}"
    if any(term.order > 2 for term in terms):
        orders = ", ".join(dict.fromkeys(str(term.order) for term in terms))
        lines["order"] = f"{orders}: a smooth field" if model.order > 2 else orders
    lines["smoothing"] = f"{model.stated_smoothing:.4g}" if model.smoothing else "0 (exact interpolation)"
    if terms[-1].is_spline:
        tension = model.tension
        lines["tension"] = f"{tension:.4g} (acts beyond a distance of {1 / tension:.3g})" if tension else "0"
    if (degree := len(trend_variances(model))) or terms[0].collar:
        trend = f", and a trend of degree {degree}" if degree else ""
        lines["boundary"] = f"open: a collar of width {length_in_words(solution.surface, terms[0].collar)}{trend}"
    if model.bedding is not None:
        lines["beds"] = _beds(model.bedding, solution.settings.dips)
    if all(term.metric is terms[0].metric for term in terms):
        lines["anisotropy"] = _anisotropy(solution, terms[0], solution.anisotropy)
    else:
        for number, (term, scale) in enumerate(zip(terms, scales, strict=True), 1):
            lines[f"anisotropy, scale {number}"] = _anisotropy(solution, term, scale.anisotropy)
    return lines


def _noise_and_covariate_lines(solution: Solution) -> dict[str, str]:
    observations = solution.observations
    lines = {}
    if solution.model.smoothing:
        lines["noise"] = solution.kind.noise_in_words(solution.noise_std(), has_sigma=observations.sigma is not None)
    if observations.terms.each:
        slopes, stds = solution.coefficients(), solution.coefficients_std()
        for term, own in observations.terms.with_columns():
            for label, slope, std in zip(term.labels, slopes[own], stds[own], strict=False):
                words = f"{figures(slope)} ± {figures(std)}{solution.kind.unit_note}"
                if isinstance(term, Curve):
                    words = f"a curve with {_curve_freedom(solution, own):.1f} degrees of freedom; a line has 1"
                lines[f"covariate {label}"] = words + (f", above {term.classes[0]}" if type(term) is Classes else "")
    return lines


def _curve_freedom(solution: Solution, own: slice) -> float:
    """Return how many of a curve's coefficients the data set, rather than its penalty."""
    observations = solution.observations
    assert solution.settings.curve_stiffness is not None
    penalty = solution.settings.curve_stiffness @ observations.terms.bending / observations.covariate_spread**2
    return float((1 - penalty * np.diag(solution.coefficient_covariance()))[own].sum())


def _error_lines(solution: Solution) -> dict[str, str]:
    settings = solution.settings
    assessment = settings.assessment
    aside = ", outliers aside" if len(settings.outliers) else ""
    lines = {}
    if assessment.cv_rmse is not None:
        lines["cross-validated RMSE"] = (
            f"{solution.kind.rmse_in_words(assessment.cv_rmse)}, leaving each site out{aside}"
        )
    if assessment.map_rmse is not None:
        lines["map RMSE"] = (
            f"{solution.kind.rmse_in_words(assessment.map_rmse)}, as far from the data as the map's nodes{aside}"
        )
    if solution.has_local_errors:
        calm, rough = np.quantile(assessment.local_factors(solution.data_location()), [0.05, 0.95])
        lines["error bars"] = f"local: {calm:.2g} times the even ones where the field is calm, {rough:.2g} where rough"
    if assessment.reach is not None and assessment.untested > _MUCH:
        lines["untested"] = f"{assessment.untested:.0%} of the map lies {_beyond(solution.surface, assessment.reach)}"
    if len(settings.scores) > 1:
        lines["held-out error, relative"] = ", ".join(f"{name} {score:.3f}" for name, score in settings.scores.items())
    return lines


def report_untested(solution: Solution, points: Array, known: Array) -> None:
    """Warn if many of the points with a prediction lie farther from the data than any held-out site did."""
    reach = solution.settings.assessment.reach
    if reach is None or known.sum() < _LEAST_OUTPUT:
        return
    rows = np.flatnonzero(known)
    if len(rows) > _MOST_MEASURED:
        rows = np.random.default_rng(0).choice(rows, _MOST_MEASURED)
    distance, _ = solution.data_tree.query(solution.surface.embed(points[rows]))
    share = np.mean(distance > reach)
    if share > _MUCH:
        beyond = _beyond(solution.surface, reach)
        warn(f"{share:.0%} of the output lies {beyond}. The field and its standard error are untested there.")


def _beyond(surface: Surface, reach: float) -> str:
    if isinstance(surface, Sphere):  # from the chord to the arc
        reach = 2 * surface.radius * np.arcsin(min(reach / (2 * surface.radius), 1.0))
    return f"farther from the data than any fold could test, beyond {length_in_words(surface, reach)}"


def length_in_words(surface: Surface, length: float) -> str:
    if not isinstance(surface, Sphere):
        return _rounded(length)
    degrees = f"{_rounded(np.degrees(length / surface.radius))}°"
    if surface.radius == 1:
        return f"{degrees} ({_rounded(length * _EARTH_RADIUS)} km on the Earth)"
    for per_km in (1, 1000):
        if abs(surface.radius / (per_km * _EARTH_RADIUS) - 1) < _EARTH_LIKE:
            return f"{degrees} ({_rounded(length / per_km)} km)"
    return f"{degrees} ({_rounded(length)} in the radius's unit)"


def _rounded(number: float) -> str:
    three_digits = float(f"{number:.3g}")
    return f"{three_digits:,g}" if number < _MILLION else f"{three_digits:,.0f}"


def _range(solution: Solution, term: ScaleTerm) -> str:
    if term.is_spline:
        return "the spline, which has no range"
    stretch = 1.0
    if term.metric is not None:
        bases = solution.new_bases()
        faces = solution.locate(subsample(solution.points, _MOST_DESCRIBED)).face
        stretch = term.metric.as_logs(bases).stretch(bases, faces)
    return f"range {length_in_words(solution.surface, term.range / stretch)}"


def _beds(bedding: Bedding, dips: dict[str, Array] | None) -> str:
    if np.ndim(bedding.dip) or np.ndim(bedding.azimuth):
        azimuth = np.degrees(np.angle(np.mean(np.exp(1j * np.radians(bedding.azimuth))))) % FULL_TURN
        span = f"{np.min(bedding.dip):.0f}° to {np.max(bedding.dip):.0f}°"
        return f"dip {span} in {len(bedding.z)} windows, mostly toward {azimuth:.0f}°"
    dip_error, azimuth_error = (
        "" if dips is None else f" ± {dips[name][0]:.2g}°" for name in ("dip_std", "azimuth_std")
    )
    return f"dip {bedding.dip:.1f}°{dip_error}, toward {bedding.azimuth:.0f}°{azimuth_error}"


def _anisotropy(solution: Solution, term: ScaleTerm, anisotropy: Anisotropy | Bedding | None) -> str:
    if anisotropy is None or term.metric is None:
        return "none"
    if isinstance(term.metric, BeddedMetric):
        ratio = np.median(np.divide(*term.metric.bedding.ranges))
        return f"{ratio:.3g} times the range along the beds that it has across them"
    assert isinstance(anisotropy, Anisotropy)
    if is_constant(anisotropy):
        axes = solution.surface.axis_names if anisotropy.basis == "compass" else ("its first axis", "its second")
        along, across = anisotropy.ranges
        return (
            f"constant in the {anisotropy.basis} basis: {along / across:.3g} times "
            f"the range at {anisotropy.angle:.0f}° from {axes[0]} toward {axes[1]}"
        )
    _, ratio = direction_and_ratio(solution.new_bases(), term.metric, subsample(solution.points, _MOST_DESCRIBED))
    low, middle, high = np.quantile(ratio, [0.1, 0.5, 0.9])
    return f"varying: the ranges' ratio at the data is {middle:.2g} (80 % within {low:.2g} to {high:.2g})"

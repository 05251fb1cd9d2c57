"""A fitted spline in words: first what a user needs to know, and then its parameters."""

from functools import partial

import numpy as np

from ...estimator import (
    LITTLE_SKILL,
    NO_PATTERN,
    UNMEASURED,
    Description,
    along_surface,
    amounts,
    length_in_words,
    rounded,
)
from ...fem import Anisotropy, Bedding, is_constant
from ...support.arrays import Array, subsample
from ...support.errors import listed, warn
from ...surfaces import FULL_TURN, Cylinder, Plane, Sphere, Surface
from .._observations import Observations
from .._solution import Solution
from ..covariates import Classes, Curve
from ..prior import BeddedMetric, ScaleTerm, direction_and_ratio, trend_variances
from ..selection import LEAST_TO_CALIBRATE

_MAX_UNTESTED_SHARE = 0.2  # of the output
_LEAST_OUTPUT = 20  # points; a share of fewer says little
_MOST_MEASURED = 2000  # points
_MOST_DESCRIBED = 5000  # data, at which a varying anisotropy is summed up
_FEW_SITES = 30  # with fewer, the sizes and directions of the features are little more than guesses
_NEARLY_ROUND = 1.15  # the ratio of a feature's length to its width
_NEARLY_PARALLEL = 10.0  # degrees
_SKEWED = 1.5  # the skewness of positive values from which their logarithms usually fit better
_SIZE_NAMES = {1: ["features"], 2: ["small features", "large features"]}
_COMPASS = ["north to south", "north-east to south-west", "east to west", "south-east to north-west"]


def describe(solution: Solution, measured: Array, unit: str, *, robust: bool) -> Description:
    """``measured`` are the (n, k) values of all the rows, as the user gave them."""
    observations = solution.observations
    trusted = np.delete(observations.rows, solution.settings.outliers)
    values = solution.kind.field_values(solution.points[trusted], measured[trusted])
    share = solution.kind.share_of_spread(solution.settings.assessment.cv_rmse, values)
    findings = row_lines(observations, len(solution.points), is_masked=solution.mask is not None)
    if robust:
        findings["outliers"] = f"{len(solution.settings.outliers):,} rows were discounted, and are set aside below"
    findings |= _error_lines(solution, unit, share) | _feature_lines(solution, unit) | _direction_lines(solution)
    if np.isfinite(solution.mean.common_variance).all():
        findings |= _noise_and_covariate_lines(solution, unit)
    sites = len(np.unique(subsample(solution.points[observations.rows], _MOST_DESCRIBED), axis=0))
    if sites < LEAST_TO_CALIBRATE:
        findings["error bars"] = f"from the model alone; calibrating them takes {LEAST_TO_CALIBRATE} sites"
    if solution.mesh.repairs:
        findings["mesh repairs"] = "; ".join(solution.mesh.repairs)
    return Description(findings, _doubts(solution, values, share, sites), partial(_parameter_lines, solution))


def describe_structure(solution: Solution) -> Description:
    """Return what holds for all columns alike."""
    findings = row_lines(solution.observations, len(solution.points), is_masked=solution.mask is not None)
    findings |= _feature_lines(solution, None) | _direction_lines(solution)
    if names := solution.observations.terms.names:
        findings["covariates"] = listed(names)
    return Description(findings, _coverage_doubts(solution), partial(_parameter_lines, solution))


def row_lines(observations: Observations, count: int, *, is_masked: bool) -> dict[str, str]:
    """Return the lines on the rows that are no plain measurements, of ``count`` in all."""
    lines = {}
    if left_out := count - len(observations.rows):
        lines["left out"] = f"{left_out:,} rows, which {'are masked' if is_masked else 'have the weight zero'}"
    sides = observations.used_sides
    counts = {"below": np.count_nonzero(sides < 0), "above": np.count_nonzero(sides > 0)}
    if words := [f"{number:,} rows lie {side} theirs" for side, number in counts.items() if number]:
        lines["detection limits"] = ", and ".join(words)
    return lines | observations.kind.summary_lines()


def _error_lines(solution: Solution, unit: str, share: float | None) -> dict[str, str]:
    assessment = solution.settings.assessment
    if assessment.cv_rmse is None:
        return {"typical error": UNMEASURED}
    of_spread = "" if share is None else f", or {rounded(100 * share, 2)}% of their spread"
    among = solution.kind.rmse_in_words(assessment.cv_rmse, unit)
    lines = {"error among the data": f"{among}{of_spread} (cross-validated RMSE)"}
    if assessment.map_rmse is not None:
        over_map = solution.kind.rmse_in_words(assessment.map_rmse, unit)
        lines["error with the gaps"] = f"{over_map} (RMSE over the whole map)"
    return lines


def _feature_lines(solution: Solution, unit: str | None) -> dict[str, str]:
    """Return a line on the size of each scale's features. If ``unit`` is None, their amplitudes are left out."""
    terms = solution.model.scales
    names = _SIZE_NAMES.get(len(terms), ["small features", *["larger features"] * (len(terms) - 2), "large features"])
    lines: dict[str, str] = {}
    for name, term in zip(names, terms, strict=True):
        text = "of all sizes, up to that of the survey"
        if not term.is_spline:
            text = f"about {_range(solution, term)} across (the range)"
            std = solution.kind.in_own_unit(np.sqrt(solution.mean.common_variance * term.variance))
            if unit is not None and np.isfinite(std).all():
                text += f", varying by {solution.kind.amount_in_words(std, unit)}"
        lines[f"{name} {len(lines) + 1}" if name in lines else name] = text + ("; smooth" if term.order > 2 else "")
    return lines


def _range(solution: Solution, term: ScaleTerm) -> str:
    stretch = 1.0
    if term.metric is not None:
        bases = solution.new_bases()
        faces = solution.locate(subsample(solution.points, _MOST_DESCRIBED)).face
        stretch = term.metric.as_logs(bases).stretch(bases, faces)
    return length_in_words(solution.surface, term.range / stretch)


def _own_anisotropies(solution: Solution) -> list[tuple[ScaleTerm, Anisotropy | Bedding | None]]:
    """Return one for all scales if they share it, and else one for each."""
    terms = solution.model.scales
    if all(term.metric is terms[0].metric for term in terms):
        return [(terms[0], solution.anisotropy)]
    return [(term, scale.anisotropy) for term, scale in zip(terms, solution.scales(one_std=True), strict=True)]


def _direction_lines(solution: Solution) -> dict[str, str]:
    lines = {}
    if (bedding := solution.model.bedding) is not None:
        lines["beds"] = _beds(bedding, solution.settings.dips)
    shapes = [_shape(solution, *each) for each in _own_anisotropies(solution)]
    subjects = ["Features"] if len(shapes) == 1 else ["Small features", *["Larger ones"] * (len(shapes) - 1)]
    lines["direction"] = " ".join(f"{subject} are {shape}." for subject, shape in zip(subjects, shapes, strict=True))
    return lines


def _shape(solution: Solution, term: ScaleTerm, anisotropy: Anisotropy | Bedding | None) -> str:
    if anisotropy is None or term.metric is None:
        return "alike in all directions"
    if isinstance(term.metric, BeddedMetric):
        return f"{rounded(np.median(np.divide(*term.metric.bedding.ranges)))} times longer along the beds than across"
    assert isinstance(anisotropy, Anisotropy)
    if is_constant(anisotropy) and anisotropy.basis == "compass":
        along, across = anisotropy.ranges
        angles, ratios = np.array(anisotropy.angle + 90 * (along < across)), np.maximum(along / across, across / along)
    else:
        points = subsample(solution.points, _MOST_DESCRIBED)
        angles, ratios = direction_and_ratio(solution.new_bases(), term.metric, points)
    if (ratio := float(np.median(ratios))) < _NEARLY_ROUND:
        return "nearly alike in all directions"
    if not is_constant(anisotropy):
        return f"about {rounded(ratio, 2)} times longer than wide, in a direction that changes over the map"
    angle = np.degrees(np.angle(np.mean(np.exp(2j * np.radians(angles))))) / 2
    return f"{rounded(ratio, 3 if ratio >= 10 else 2)} times longer {_direction(solution.surface, angle)}"


def _direction(surface: Surface, angle: float) -> str:
    """``angle`` runs from the first axis of the compass frame toward the second, from −90° to 90°."""
    if isinstance(surface, Sphere | Plane):
        azimuth = round(90 - angle) % 180
        return f"from {_COMPASS[round(azimuth / 45) % 4]} (azimuth {azimuth}°) than across that"
    first, second = surface.axis_names
    is_hole = isinstance(surface, Cylinder)
    if abs(angle) < _NEARLY_PARALLEL:
        return "around the hole than along it" if is_hole else f"along {first} than along {second}"
    if abs(angle) > 90 - _NEARLY_PARALLEL:
        return "along the hole than around it" if is_hole else f"along {second} than along {first}"
    if is_hole:
        return f"at {90 - abs(angle):.0f}° to the hole's axis than across that"
    return f"at {angle % 180:.0f}° from {first} toward {second} than across that"


def _beds(bedding: Bedding, dips: dict[str, Array] | None) -> str:
    if np.ndim(bedding.dip) or np.ndim(bedding.azimuth):
        azimuth = np.degrees(np.angle(np.mean(np.exp(1j * np.radians(bedding.azimuth))))) % FULL_TURN
        span = f"{np.min(bedding.dip):.0f}° to {np.max(bedding.dip):.0f}°"
        return f"dip {span} in {len(bedding.z)} windows, mostly toward {azimuth:.0f}°"
    dip_error, azimuth_error = (
        "" if dips is None else f" ± {dips[name][0]:.2g}°" for name in ("dip_std", "azimuth_std")
    )
    return f"dip {bedding.dip:.1f}°{dip_error}, toward {bedding.azimuth:.0f}°{azimuth_error}"


def _noise_and_covariate_lines(solution: Solution, unit: str) -> dict[str, str]:
    observations = solution.observations
    lines = {"noise": "none: the field passes through the data"}
    if solution.model.smoothing:
        has_sigma = observations.sigma is not None
        lines["noise"] = solution.kind.noise_in_words(solution.noise_std(), unit, has_sigma=has_sigma)
    if observations.terms.each:
        slopes, stds = solution.coefficients(), solution.coefficients_std()
        for term, own in observations.terms.with_columns():
            for label, slope, std in zip(term.labels, slopes[own], stds[own], strict=False):
                words = solution.kind.effect_in_words(slope, std, unit)
                if isinstance(term, Curve):
                    words = f"a curve with {_curve_freedom(solution, own):.1f} degrees of freedom; a line has 1"
                else:
                    words += f" above {term.classes[0]}" if type(term) is Classes else " for each unit of it"
                lines[f"covariate {label}"] = words
    return lines


def _curve_freedom(solution: Solution, own: slice) -> float:
    """Return how many of a curve's coefficients the data set, rather than its penalty."""
    observations = solution.observations
    assert solution.settings.curve_stiffness is not None
    penalty = solution.settings.curve_stiffness @ observations.terms.bending / observations.covariate_spread**2
    return float((1 - penalty * np.diag(solution.coefficient_covariance()))[own].sum())


def _doubts(solution: Solution, values: Array, share: float | None, sites: int) -> list[str]:
    doubts = []
    if share is not None and share > LITTLE_SKILL:
        doubts.append(NO_PATTERN)
    if sites < _FEW_SITES:
        doubts.append(f"With {sites} site(s), the features and the error bars are only roughly known.")
    if solution.kind.is_linear and values.shape[1] == 1 and values.min() > 0 and sites >= _FEW_SITES:
        skewness = np.mean((values - values.mean()) ** 3) / (values.std() ** 3 or np.inf)
        if skewness > _SKEWED or (skewness > 1 and values.max() > 10 * values.min()):
            doubts.append(
                'The values are positive and skewed, so try their logarithms: transform="log" (--transform log).'
            )
    return doubts + _coverage_doubts(solution)


def _coverage_doubts(solution: Solution) -> list[str]:
    assessment = solution.settings.assessment
    if assessment.reach is None or assessment.untested <= _MAX_UNTESTED_SHARE:
        return []
    return [f"{assessment.untested:.0%} of the map lies {_beyond(solution.surface, assessment.reach)}."]


def _parameter_lines(solution: Solution) -> dict[str, str]:
    model = solution.model
    terms = model.scales
    lines = solution.mesh_lines()
    scales = () if model.is_single_spline else solution.scales(one_std=solution.kind.is_pooled)
    lines["scales"] = "1, the spline, which has no range" if model.is_single_spline else str(len(terms))
    for number, (term, scale) in enumerate(zip(terms, scales, strict=False), 1):
        extent = "the spline; slope" if term.is_spline else f"range {_range(solution, term)}; standard deviation"
        lines[f"scale {number}"] = f"{extent} {amounts(np.array(scale.std))}"
    lines["order"] = ", ".join(dict.fromkeys(str(term.order) for term in terms))
    lines["smoothing"] = f"{model.stated_smoothing:.4g}" if model.smoothing else "0 (exact interpolation)"
    if terms[-1].is_spline:
        tension = model.tension
        lines["tension"] = f"{tension:.4g} (acts beyond a distance of {1 / tension:.3g})" if tension else "0"
    if (degree := len(trend_variances(model))) or terms[0].collar:
        trend = f", and a trend of degree {degree}" if degree else ""
        lines["boundary"] = f"open: a collar of width {length_in_words(solution.surface, terms[0].collar)}{trend}"
    anisotropies = _own_anisotropies(solution)
    for number, each in enumerate(anisotropies, 1):
        lines["anisotropy" + f", scale {number}" * (len(anisotropies) > 1)] = _anisotropy(solution, *each)
    if solution.has_local_errors:
        calm, rough = np.quantile(solution.settings.assessment.local_factors(solution.data_location()), [0.05, 0.95])
        lines["local error bars"] = f"{calm:.2g} times the even ones where the field is calm, {rough:.2g} where rough"
    if len(scores := solution.settings.scores) > 1:
        lines["held-out error, relative"] = ", ".join(f"{name} {score:.3f}" for name, score in scores.items())
    return lines


def _anisotropy(solution: Solution, term: ScaleTerm, anisotropy: Anisotropy | Bedding | None) -> str:
    if anisotropy is None or term.metric is None:
        return "none"
    if isinstance(term.metric, BeddedMetric):
        return "bedding"
    assert isinstance(anisotropy, Anisotropy)
    if is_constant(anisotropy):
        along, across = anisotropy.ranges
        return f"constant in the {anisotropy.basis} basis: angle {anisotropy.angle:.0f}°, ratio {along / across:.3g}"
    _, ratio = direction_and_ratio(solution.new_bases(), term.metric, subsample(solution.points, _MOST_DESCRIBED))
    low, middle, high = np.quantile(ratio, [0.1, 0.5, 0.9])
    return f"varying: the ranges' ratio at the data is {middle:.2g} (80 % within {low:.2g} to {high:.2g})"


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
    if share > _MAX_UNTESTED_SHARE:
        beyond = _beyond(solution.surface, reach)
        warn(f"{share:.0%} of the output lies {beyond}. The field and its standard error are untested there.")


def _beyond(surface: Surface, reach: float) -> str:
    length = length_in_words(surface, float(along_surface(surface, np.array(reach))))
    return f"over {length} from the data, which is farther than any fold could test"

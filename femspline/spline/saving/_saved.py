"""A solution as the plain data of a saved model. The keys are part of the file format, and so never change."""

from dataclasses import asdict, replace

from ...fem import Anisotropy, Bedding, anisotropy_on_faces, is_constant
from ...io import State
from ...support.arrays import Array
from ...surfaces import Surface
from .._fitting import Settings
from .._observations import Observations
from .._scale import check_scales
from .._solution import CoarseMeshes, MeanField, Solution
from ..kinds import Kind
from ..prior import BeddedMetric, CoarseMesh, FaceMetrics, LogMetric, Metric, Model, ScaleTerm, Term
from ..selection import Assessment, Calibration
from ._saved_shapes import check_state


def spline_parameters(parameters: State, solution: Solution) -> State:
    """Functions of position become their values on the faces, which then need the fit's own mesh."""
    saved = {**parameters, "surface": solution.surface, "mask": solution.mask}
    own_mesh = {"mesh": solution.mesh, "resolution": None}
    anisotropy = saved["anisotropy"]
    if _varies(anisotropy):
        saved.update(own_mesh, anisotropy=_on_faces(anisotropy, solution))
    scales = check_scales(saved["scales"])
    if isinstance(scales, tuple) and any(_varies(scale.anisotropy) for scale in scales):
        plain = tuple(replace(scale, anisotropy=_on_faces(scale.anisotropy, solution)) for scale in scales)
        saved.update(own_mesh, scales=plain)
    return saved


def solution_state(solution: Solution) -> State:
    return {
        "mesh": solution.mesh,
        "mask": solution.mask,
        "anisotropy": _on_faces(solution.anisotropy, solution),
        "settings": _settings_state(solution.settings, solution.coarse_meshes),
        **solution.observations.state(),
        "excluded": solution.excluded,
        "field": solution.mean.total,
        "shorter_fields": solution.mean.shorter,
        "level": solution.mean.level,
        "coefficients": solution.mean.coefficients,
        "scale": solution.mean.common_variance,
    }


def restored_solution(surface: Surface, points: Array, values: Array, state: State, kind: Kind) -> Solution:
    observations = Observations.restored(state, kind, points, values)
    check_state(state, observations)
    settings, coarse_meshes = _restored_settings(state["settings"])
    return Solution(
        surface=surface,
        mesh=state["mesh"],
        mask=state["mask"],
        points=surface.check_points(points),
        excluded=state["excluded"],
        observations=observations,
        settings=settings,
        coarse_meshes=coarse_meshes,
        anisotropy=state["anisotropy"],
        mean=MeanField(state["field"], state["shorter_fields"], state["level"], state["coefficients"], state["scale"]),
    )


def check_anisotropies(parameters: State, solution: Solution) -> None:
    """Check that a file's anisotropies fit its mesh.

    They serve only the summary and the next fit, so nothing else would tell.
    """
    scales = parameters["scales"] if isinstance(parameters["scales"], list | tuple) else ()
    for anisotropy in (solution.anisotropy, parameters["anisotropy"], *(scale.anisotropy for scale in scales)):
        if isinstance(anisotropy, Anisotropy):
            _on_faces(anisotropy, solution)


def _varies(anisotropy: object) -> bool:
    return isinstance(anisotropy, Anisotropy) and not is_constant(anisotropy)


def _on_faces(anisotropy: Anisotropy | Bedding | None, solution: Solution) -> Anisotropy | Bedding | None:
    if not isinstance(anisotropy, Anisotropy) or is_constant(anisotropy):
        return anisotropy
    angle, along, across = anisotropy_on_faces(anisotropy, solution.mesh, solution.surface)
    return Anisotropy(angle, (along, across), anisotropy.basis)


def _settings_state(settings: Settings, coarse_meshes: CoarseMeshes) -> State:
    """Scales that share a metric name it by its number among the file's "shapes"."""
    metrics = list(dict.fromkeys(term.metric for term in settings.model.scales))
    terms = []
    for term in settings.model.scales:
        coarse = coarse_meshes[term.spacing]
        terms.append(
            {
                "range": term.range,
                "amplitude": term.amplitude,
                "tension": term.tension,
                "spacing": term.spacing,
                "collar": term.collar,
                "order": term.order,
                "shape": metrics.index(term.metric),
                "coarse_mesh": None if coarse is None else coarse._asdict(),
            }
        )
    return {
        "smoothing": settings.model.smoothing,
        "terms": terms,
        "others": [term.state() for term in settings.model.others],
        "shapes": [None if metric is None else vars(metric) for metric in metrics],
        "weights": settings.weights,
        "assessment": asdict(settings.assessment),
        "known_scale": settings.known_variance,
        "outliers": settings.outliers,
        "scores": settings.scores,
        "dips": settings.dips,
        "curve_stiffness": settings.curve_stiffness,
    }


def _restored_metric(saved: State | None) -> Metric | None:
    if saved is None:
        return None
    if "bedding" in saved:
        return BeddedMetric(**saved)
    return LogMetric(**saved) if "basis" in saved else FaceMetrics(**saved)


def _restored_settings(saved: State) -> tuple[Settings, CoarseMeshes]:
    metrics = [_restored_metric(metric) for metric in saved["shapes"]]
    terms = []
    coarse_meshes: CoarseMeshes = {}
    for term in saved["terms"]:
        numbers = {name: term[name] for name in ("range", "amplitude", "tension", "spacing", "collar", "order")}
        terms.append(ScaleTerm(metric=metrics[term["shape"]], **numbers))
        coarse_meshes[term["spacing"]] = None if term["coarse_mesh"] is None else CoarseMesh(**term["coarse_mesh"])
    calibration = Calibration(**saved["assessment"]["calibration"])
    assessment = Assessment(**{**saved["assessment"], "calibration": calibration})
    model = Model(saved["smoothing"], tuple(terms), tuple(map(Term.restored, saved["others"])))
    settings = Settings(model, saved["weights"], assessment, saved["known_scale"], saved["outliers"], saved["scores"])
    return replace(settings, dips=saved["dips"], curve_stiffness=saved["curve_stiffness"]), coarse_meshes

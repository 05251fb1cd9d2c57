"""A spline's settings as the plain data of a saved model. The keys are part of the file format."""

from dataclasses import asdict
from typing import Any

from ..surfaces._coarse_mesh import CoarseMesh
from ._fitting import Settings
from .prior import FaceMetrics, Model, Shape, Term
from .selection import Assessment, Calibration

CoarseMeshes = dict[float, CoarseMesh | None]


def to_saved(settings: Settings, coarse_meshes: CoarseMeshes) -> dict[str, Any]:
    shapes = list({id(term.shape): term.shape for term in settings.model.terms}.values())
    terms = []
    for term in settings.model.terms:
        coarse = coarse_meshes[term.spacing]
        terms.append(
            {
                "range": term.range,
                "amplitude": term.amplitude,
                "tension": term.tension,
                "spacing": term.spacing,
                "shape": shapes.index(term.shape),
                "coarse_mesh": coarse and coarse._asdict(),
            }
        )
    return {
        "smoothing": settings.model.smoothing,
        "terms": terms,
        "shapes": [shape and vars(shape) for shape in shapes],
        "weights": settings.weights,
        "assessment": asdict(settings.assessment),
        "known_scale": settings.known_scale,
        "outliers": settings.outliers,
        "scores": settings.scores,
    }


def from_saved(saved: dict[str, Any]) -> tuple[Settings, CoarseMeshes]:
    shapes = [shape and (Shape if "basis" in shape else FaceMetrics)(**shape) for shape in saved["shapes"]]
    terms, coarse_meshes = [], {}
    for term in saved["terms"]:
        terms.append(Term(term["range"], term["amplitude"], term["tension"], shapes[term["shape"]], term["spacing"]))
        coarse_meshes[term["spacing"]] = term["coarse_mesh"] and CoarseMesh(**term["coarse_mesh"])
    assessment = Assessment(**{**saved["assessment"], "calibration": Calibration(**saved["assessment"]["calibration"])})
    model = Model(saved["smoothing"], tuple(terms))
    settings = Settings(model, saved["weights"], assessment, saved["known_scale"], saved["outliers"], saved["scores"])
    return settings, coarse_meshes

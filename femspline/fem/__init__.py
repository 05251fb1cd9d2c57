"""Metrics, and the lumped mass and stiffness matrices that they give."""

from ._anisotropy import Anisotropy
from ._matrices import mass, stiffness
from ._metrics import ambient_metric, chart_metric, frame_metric, surface_metric

__all__ = [
    "Anisotropy",
    "ambient_metric",
    "chart_metric",
    "frame_metric",
    "mass",
    "stiffness",
    "surface_metric",
]

"""What the field is believed to be before the data: a sum of components.

A ``Model`` describes the prior in numbers, one ``Term`` a scale. A ``Domain`` turns it into a ``Prior``, whose
components hold the matrices. A new kind of component implements ``Component``, in one file.
"""

from ._component import Component, Derivative, Unresolved
from ._domain import Domain
from ._model import Model, Term, with_spacings
from ._prior import Prior
from ._shapes import Bases, FaceMetrics, Shape, direction_and_ratio, toward

__all__ = [
    "Bases",
    "Component",
    "Derivative",
    "Domain",
    "FaceMetrics",
    "Model",
    "Prior",
    "Shape",
    "Term",
    "Unresolved",
    "direction_and_ratio",
    "toward",
    "with_spacings",
]

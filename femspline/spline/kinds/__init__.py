"""What the data are: plain numbers, logarithms, bounded quantities, directions or vectors.

The spline always fits a normal field. A ``Kind`` says how the values go into that field, and how means, intervals and
draws come out of it. Nothing else in the package asks which kind it has.
"""

from ...support.checks import check_choice
from ...support.errors import InputError
from ...surfaces import Surface
from ._bounds import Bounds
from ._censoring import Cavity, StandIns, improved_stand_ins, scores_beyond
from ._class_probabilities import ClassProbabilities
from ._directions import PERIODS, Directions
from ._kind import Doubts, FieldRows, Kind, KindFit, LeftOutSamples, Vectors
from ._limits import as_sides
from ._logarithms import Logarithms


def make_kind(surface: Surface, transform: str | None, bounds: object = None) -> Kind:
    """Return the kind that an estimator's arguments ask for."""
    check_choice(transform, "transform", (None, "log", *PERIODS))
    if bounds is not None and transform is not None:
        raise InputError(f"bounds cannot be combined with transform={transform!r}. Drop one of them.")
    if transform in PERIODS:
        return Directions(surface, transform)
    if transform == "log":
        return Logarithms()
    return Kind() if bounds is None else Bounds.checked(bounds)

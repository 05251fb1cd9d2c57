"""The estimator that the options describe, and fitting it to a file's rows."""

import argparse
from typing import Any, TypeAlias

import numpy as np

from ..compare import make_estimator
from ..estimator import Estimator
from ..fem import Anisotropy
from ..io import PointData, line_names
from ..spacetime import SpaceTimeSpline
from ..spline import ClassSpline, VectorSpline
from ..support.errors import ConflictError, InputError, listed
from ..surfaces import Mask, Surface
from ._console import say
from ._option_types import flag, is_given, numbers

Model: TypeAlias = Estimator | SpaceTimeSpline

_SPLINE_ARGUMENTS = (
    *("scales", "order", "tension", "basis", "boundary", "error_bars"),
    *("resolution", "robust", "transform", "bounds", "anchors", "tiles"),
)
_PASSED_ON = (*_SPLINE_ARGUMENTS, "smoothing", "kernel", "shape", "neighbors")  # to the estimator, as they are
_SPLINE_ONLY = (
    "anisotropy",
    "mask",
    "covariate",
    "covariate_grid",
    "vector",
    "components",
    "samples",
    "mean",
    "gradient",
    "ellipses",
    "dips",
    "scheduler",
    "time",
    *("classes", "curve", "class_covariate", "censored", "detection_limit", "above", "below", "zones", "volume"),
)
_NOT_IN_TIME = (
    *("scales", "smoothing", "tension", "anisotropy", "basis", "boundary", "strain", "curve"),
    *("classes", "zones", "volume", "contours"),
    *("gradient", "components", "samples", "mean", "ellipses", "error_bars", "dips", "tiles", "scheduler"),
)
_NOT_FOR_VECTORS = (
    "value",
    "covariate",
    "covariate_grid",
    "transform",
    "bounds",
    "samples",
    "mean",
    "gradient",
    "dips",
    "tiles",
    "scheduler",
    *(
        "classes",
        "curve",
        "class_covariate",
        "censored",
        "detection_limit",
        "above",
        "below",
        "zones",
        "volume",
        "contours",
    ),
)
_NOT_FOR_CLASSES = (
    *("value", "order", "error_bars", "robust", "transform", "bounds", "tiles", "scheduler", "sigma", "dips"),
    *("censored", "detection_limit", "include_noise", "gradient", "components", "samples", "hatch"),
    *("mean", "above", "below", "zones", "volume", "contours"),
)

# The methods that each option has a meaning for.
_SUITS = {
    "smoothing": ("spline", "rbf", "spherical"),
    "sigma": ("spline", "spherical"),
    "std": ("spline", "spherical"),
    "include_noise": ("spline", "spherical"),
    "hatch": ("spline", "spherical"),
    "kernel": ("rbf",),
    "shape": ("rbf",),
    "neighbors": ("maxent",),
    **dict.fromkeys(_SPLINE_ARGUMENTS + _SPLINE_ONLY, ("spline",)),
}


def check_model_options(arguments: argparse.Namespace) -> None:
    for option, methods in _SUITS.items():
        if is_given(arguments, option) and arguments.method not in methods:
            raise InputError(
                f"{flag(arguments, option)} does not apply to --method {arguments.method}; "
                f"it does to {', '.join(methods)}."
            )
    if arguments.sigma and len(arguments.sigma) > (2 if arguments.vector else 1):
        raise InputError("--sigma takes one column, or two with --vector.")
    for owner, refused in (("time", _NOT_IN_TIME), ("vector", _NOT_FOR_VECTORS), ("classes", _NOT_FOR_CLASSES)):
        for option in refused if getattr(arguments, owner) else ():
            if is_given(arguments, option):
                raise InputError(f"{flag(arguments, option)} cannot be combined with --{owner}.")
    if arguments.time:
        if arguments.transform not in (None, "log"):
            raise InputError(f"--transform {arguments.transform} cannot be combined with --time.")
        if len(arguments.value or ()) > 1 or len(arguments.sigma or ()) > 1:
            raise InputError("--time takes one --value and one --sigma.")
    if arguments.vector and len(arguments.vector) != 2:
        raise InputError("--vector takes two columns: EAST,NORTH.")
    if arguments.classes and arguments.std and not arguments.plot:
        raise InputError("--std with --classes is for the picture. The results hold each class's probability anyway.")


def takes_limits(arguments: argparse.Namespace) -> bool:
    """Whether the model can use a cell such as <0.5."""
    return arguments.method == "spline" and arguments.transform in (None, "log") and arguments.smoothing != 0


def settle_bounds(arguments: argparse.Namespace, data: PointData) -> None:
    """Below its detection limit a concentration is still not negative, and a normal field would go on falling."""
    has_lower_limits = data.censored is not None and (data.censored < 0).any()
    if arguments.bounds == (None, None):
        arguments.bounds = None
    elif has_lower_limits and arguments.bounds is None and arguments.transform is None and (data.values >= 0).all():
        arguments.bounds = 0.0, None
        say("With detection limits and no negative value, the field is kept at 0 or above. '--bounds ,' lifts that.")


def make_model(arguments: argparse.Namespace, surface: Surface, curves: list[str]) -> Model:
    options = {name: getattr(arguments, name) for name in _PASSED_ON if getattr(arguments, name) is not None}
    if arguments.anisotropy is not None:
        options["anisotropy"] = _anisotropy(arguments.anisotropy, arguments.basis or "compass")
    if arguments.tiles in ("yes", "no"):
        options["tiles"] = arguments.tiles == "yes"
    if arguments.mask:
        options["mask"] = Mask(arguments.mask, arguments.mask_keep or "outside", arguments.mask_tolerance)
    if curves:
        options["curves"] = curves
    if arguments.method == "spline":
        options["verbose"] = False if arguments.quiet else None
    if arguments.time:
        return SpaceTimeSpline(surface, **options)
    if arguments.vector:
        return VectorSpline(surface, **options)
    if arguments.classes:
        return ClassSpline(surface, **options)
    return make_estimator(arguments.method, surface, **options)


def _anisotropy(text: str, basis: str) -> Anisotropy | str | None:
    if text == "none":
        return None
    if text in ("auto", "constant", "varying", "bedding"):
        return text
    try:
        angle, along, across = numbers(3)(text)
    except argparse.ArgumentTypeError:
        raise InputError(
            f"--anisotropy must be auto, none, constant, varying, bedding or ANGLE,R1,R2; got {text!r}."
        ) from None
    return Anisotropy(angle, (along, across), basis)


def fit_to_file(model: Model, data: PointData) -> None:
    """Rows that conflict are named by their lines in the file."""
    given: dict[str, Any] = {name: getattr(data, name) for name in ("time", "sigma", "covariates", "censored")}
    try:
        model.fit(data.points, data.values, **{name: value for name, value in given.items() if value is not None})
    except ConflictError as error:
        lines = f"{data.provenance.table.line_word}s {listed(line_names(data, np.asarray(error.rows)))}"
        raise InputError(error.template.format(lines)) from None

"""The options that describe the model, and the estimator that they make."""

import argparse
from typing import Any

from .._errors import InputError
from ._options import METHODS, names, number_or_word, numbers

# The methods that each option has a meaning for.
_SUITS = {
    "smoothing": ("spline", "rbf", "spherical"),
    "sigma": ("spline", "spherical"),
    "std": ("spline", "spherical"),
    "kernel": ("rbf",),
    "shape": ("rbf",),
    "neighbors": ("maxent",),
    **dict.fromkeys(
        (
            "scales",
            "components",
            "tension",
            "anisotropy",
            "basis",
            "resolution",
            "robust",
            "transform",
            "mask",
            "covariate",
            "vector",
            "samples",
            "mean",
            "gradient",
            "ellipses",
        ),
        ("spline",),
    ),
}
_PASSED_ON = (
    "scales",
    "smoothing",
    "tension",
    "basis",
    "resolution",
    "robust",
    "transform",
    "kernel",
    "shape",
    "neighbors",
)


def _scale_count(text: str) -> int | str:
    if text not in ("auto", "1", "2", "3"):
        raise argparse.ArgumentTypeError(f"must be auto, 1, 2 or 3; got {text!r}")
    return text if text == "auto" else int(text)


def add_model_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the model (by default, all is chosen from the data)")
    group.add_argument("--method", choices=METHODS, default="spline", help="(default: spline)")
    group.add_argument(
        "--scales", type=_scale_count, metavar="auto|1|2|3", help="how many fields, each with its own range, are summed"
    )
    group.add_argument(
        "--smoothing", type=number_or_word, metavar="NUMBER|auto|likelihood", help="0 passes through the data"
    )
    group.add_argument("--tension", type=number_or_word, metavar="NUMBER|auto", help="0 is the pure spline")
    group.add_argument(
        "--anisotropy",
        metavar="auto|none|constant|varying|ANGLE,R1,R2",
        help="estimated, or given as an angle and two ranges",
    )
    group.add_argument("--basis", choices=["compass", "chart"], help="of a constant anisotropy")
    group.add_argument("--resolution", type=int, metavar="VERTICES", help="the size of the mesh")
    group.add_argument(
        "--sigma", type=names, metavar="COL[,COL]", help="each row's standard error; two columns for --vector"
    )
    group.add_argument(
        "--covariate", action="append", metavar="COL", help="a column that enters linearly; may be repeated"
    )
    group.add_argument(
        "--covariate-grid",
        action="append",
        metavar="NETCDF|NUMBER",
        help="for each covariate, its values on the output grid",
    )
    group.add_argument(
        "--vector", type=names, metavar="EAST,NORTH", help="interpolate a tangent vector instead of --value"
    )
    group.add_argument("--robust", action="store_true", default=None, help="discount outliers, and list them")
    group.add_argument("--transform", choices=["log"], help="fit the logarithm, so that predictions are positive")
    group.add_argument("--mask", metavar="GEOJSON", help="polygons or lines that values do not cross")
    group.add_argument(
        "--mask-keep",
        choices=["outside", "inside"],
        help="the side of the polygons to keep (default: outside)",
    )
    group.add_argument(
        "--mask-tolerance",
        type=float,
        metavar="DISTANCE",
        help="how far a station may be moved to the outline, in the unit of --radius or of x and y",
    )
    group.add_argument("--kernel", help="for rbf: thin_plate, linear, cubic, multiquadric, gaussian or wendland")
    group.add_argument("--shape", type=float, help="for rbf: one over the kernel's width")
    group.add_argument("--neighbors", type=int, metavar="COUNT", help="for maxent: how many data take part")


def make_model(arguments: argparse.Namespace, surface: Any) -> Any:
    from .. import Anisotropy, Mask, VectorSpline
    from ..compare import _make_estimator

    for option, methods in _SUITS.items():
        value = getattr(arguments, option)
        if value is not None and value is not False and arguments.method not in methods:
            raise InputError(
                f"--{option} does not apply to --method {arguments.method}; it does to {', '.join(methods)}."
            )
    options = {name: getattr(arguments, name) for name in _PASSED_ON if getattr(arguments, name) is not None}
    if arguments.anisotropy in ("auto", "none", "constant", "varying"):
        options["anisotropy"] = None if arguments.anisotropy == "none" else arguments.anisotropy
    elif arguments.anisotropy is not None:
        try:
            angle, along, across = numbers(3)(arguments.anisotropy)
        except argparse.ArgumentTypeError:
            raise InputError(
                f"--anisotropy must be auto, none, constant, varying or ANGLE,R1,R2; got {arguments.anisotropy!r}."
            ) from None
        options["anisotropy"] = Anisotropy(angle, (along, across), arguments.basis or "compass")
    if arguments.mask:
        options["mask"] = Mask(arguments.mask, arguments.mask_keep or "outside", arguments.mask_tolerance)
    elif arguments.mask_keep or arguments.mask_tolerance is not None:
        raise InputError("--mask-keep and --mask-tolerance need --mask.")
    if arguments.method == "spline":
        options["verbose"] = False if arguments.quiet else None
    if arguments.sigma and len(arguments.sigma) > 1 + bool(arguments.vector):
        raise InputError("--sigma takes one column, or two with --vector.")
    if not arguments.vector:
        return _make_estimator(arguments.method, surface, **options)
    for option in ("value", "covariate", "transform", "samples", "mean", "gradient"):
        if getattr(arguments, option):
            raise InputError(f"--{option} cannot be combined with --vector.")
    if len(arguments.vector) != 2:
        raise InputError("--vector takes two columns: EAST,NORTH.")
    return VectorSpline(surface, **options)

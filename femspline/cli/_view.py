"""Draw a saved model, a grid or a mesh, in a window or to a file; or check a saved model."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from ..support.errors import InputError
from ._option_types import contour_levels, flag, is_given, number_or_word
from ._options import add_picture_options, add_report_options, add_select
from ._output_paths import Output, check_outputs

if TYPE_CHECKING:
    from ..estimator import Savable

_FOR_THE_PICTURE = (
    *("plot", "std", "strain", "contours", "map", "3d", "cmap", "limits", "relief"),
    *("outline", "coast", "hatch", "above", "below", "ellipses"),
)
_FOR_THE_CHECK = ("field", "title", "size", "dpi")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a saved model; a grid in NetCDF, GeoTIFF, ESRI ASCII, Surfer, GXF, ZMAP+ or CSV; or a mesh",
    )
    parser.add_argument(
        "--field",
        metavar="NAME",
        help="(default: the first); or for a model of classes, the class whose probability is drawn",
    )
    parser.add_argument(
        "--std",
        action="store_true",
        help="draw a saved model's standard error too; a file's is drawn if it is there",
    )
    parser.add_argument(
        "--strain", action="store_true", help="draw a saved vector model's strain rate, divergence and curl"
    )
    parser.add_argument(
        "--contours", type=contour_levels, metavar="LEVELS|STEP", help="such as 10 for a step, or 0,50,200"
    )
    add_select(parser)
    add_report_options(parser)
    add_picture_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..io import is_archive
    from ..plot import CHECK_SUFFIXES, PICTURE_SUFFIXES, file_scene, is_moving, render
    from ._inputs import selection
    from ._pictures import picture_look, scene_options

    outputs = [Output(arguments.plot, PICTURE_SUFFIXES), Output(arguments.check, CHECK_SUFFIXES)]
    check_outputs(outputs, inputs=[arguments.file, *(arguments.outline or ())])
    look = picture_look(arguments)
    options = replace(scene_options(arguments), field=arguments.field)
    if is_archive(arguments.file) or arguments.file.lower().endswith(".femspline"):
        from ..loading import load
        from ..spacetime import SpaceTimeSpline

        model = load(arguments.file)
        if arguments.details or arguments.check:
            _report(arguments, model)
            return
        select = selection(arguments)
        if isinstance(model, SpaceTimeSpline) and (time := select.pop("time", None)) is not None:
            options = replace(options, time=time if model.clock.calendar else number_or_word(time))
        if select:
            raise InputError("--select is for the dimensions of a grid, or for the time of a model that has one.")
        scene = model.scene(replace(options, moving=arguments.plot is not None and is_moving(arguments.plot)))
    elif arguments.details or arguments.check:
        raise InputError(f"--check and --details are for a saved model (--save), and {arguments.file} is none.")
    else:
        scene = file_scene(arguments.file, options, selection(arguments))
    render(scene, arguments.plot, look)


def _report(arguments: argparse.Namespace, model: Savable) -> None:
    """Print the summary or the verdict, in place of a picture."""
    for option in _FOR_THE_PICTURE + (() if arguments.check else _FOR_THE_CHECK):
        if is_given(arguments, option):
            raise InputError(f"{flag(arguments, option)} is for a picture. Draw that without --check and --details.")
    if arguments.select:
        raise InputError("--select is for a picture. Draw that without --check and --details.")
    if arguments.details:
        print(model.summary(details=True))
    if arguments.check:
        print(model.check(arguments.check, **{name: getattr(arguments, name) for name in _FOR_THE_CHECK}))

"""Draw a saved model, a grid or a mesh: in a window, or to a file."""

import argparse
from dataclasses import replace

from ..support.errors import InputError
from ._option_types import number_or_word
from ._options import add_picture_options, add_select, picture_style
from ._output_paths import Output, check_outputs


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
    add_select(parser)
    add_picture_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..io import is_archive
    from ..plot import PICTURE_SUFFIXES, SceneOptions, file_scene, is_moving, render
    from ..support.bands import optional_band
    from ._inputs import selection

    check_outputs([Output(arguments.plot, PICTURE_SUFFIXES)], inputs=[arguments.file, *(arguments.outline or ())])
    options = SceneOptions(
        field=arguments.field,
        std=arguments.std,
        ellipses=arguments.ellipses,
        strain=arguments.strain,
        outlines=arguments.outline,
        coast=arguments.coast,
        hatch=arguments.hatch is None,
        band=optional_band(arguments.above, arguments.below),
    )
    if is_archive(arguments.file) or arguments.file.lower().endswith(".femspline"):
        from ..loading import load
        from ..spacetime import SpaceTimeSpline

        model = load(arguments.file)
        select = selection(arguments)
        if isinstance(model, SpaceTimeSpline) and (time := select.pop("time", None)) is not None:
            options = replace(options, time=time if model.clock.calendar else number_or_word(time))
        if select:
            raise InputError("--select is for the dimensions of a grid, or for the time of a model that has one.")
        scene = model.scene(replace(options, moving=arguments.plot is not None and is_moving(arguments.plot)))
    else:
        scene = file_scene(arguments.file, options, selection(arguments))
    render(scene, arguments.plot, style=picture_style(arguments))

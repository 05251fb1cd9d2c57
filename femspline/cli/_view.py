"""Draw a saved model, a grid or a mesh: in a window, or to a file."""

import argparse

from ._options import add_picture_options, add_select, check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a saved model; a grid in NetCDF, GeoTIFF or CSV; or a mesh, such as a .vtp",
    )
    parser.add_argument("--field", metavar="NAME", help="(default: the first)")
    parser.add_argument(
        "--std",
        action="store_true",
        help="draw a saved model's standard error too; a file's is drawn if it is there",
    )
    add_select(parser)
    add_picture_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..plot._draw import PICTURE_SUFFIXES, render
    from ..plot._files import file_scene

    check_outputs([(arguments.plot, PICTURE_SUFFIXES)], [arguments.file, arguments.outline])
    scene = file_scene(
        arguments.file,
        arguments.field,
        arguments.std,
        arguments.ellipses,
        arguments.outline,
        dict(arguments.select),
    )
    render(scene, arguments.plot, "map" if arguments.map else "3d")

"""Fit the sea-surface temperatures that come with the package, and draw them."""

import argparse

from ._console import say
from ._output_paths import Output, check_outputs

_CREDIT = (
    "Data: a sample of NEMO model output for January 2015, from iris-sample-data. Contains public sector "
    "information licensed under the Open Government Licence."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot",
        "-o",
        default="femspline-demo.png",
        metavar="OUT",
        help="a .png or .html (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> None:
    from .. import datasets
    from ..plot import PICTURE_SUFFIXES
    from ..spline import Spline
    from ..surfaces import Sphere

    check_outputs([Output(arguments.plot, PICTURE_SUFFIXES)], inputs=[])
    say(_CREDIT)
    model = Spline(Sphere(), mask=datasets.land()).fit(*datasets.sea_surface_temperature())
    say(model.summary())
    model.plot(arguments.plot, std=True)
    say(f"Wrote {arguments.plot}.")

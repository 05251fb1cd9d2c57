"""Score the interpolation methods on the same folds of your data."""

import argparse
import sys
from contextlib import ExitStack

from .._errors import InputError
from ._console import say
from ._options import METHODS, add_reading_options, check_outputs, make_surface, names, read_data


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reading_options(parser)
    group = parser.add_argument_group("the comparison")
    group.add_argument(
        "--method",
        "--methods",
        action="extend",
        type=names,
        metavar="NAME[,NAME]",
        help=f"of {', '.join(METHODS)} (default: all that suit the surface)",
    )
    group.add_argument("--folds", type=int, default=5, help="(default: 5)")
    group.add_argument(
        "--split",
        choices=["random", "blocks", "map"],
        default="random",
        help="blocks are compact regions; map holds out rows as far from the rest as a grid's nodes (default: random)",
    )
    group.add_argument("--truth", metavar="TABLE", help="score against these known values instead of folds")
    group.add_argument("--seed", type=int, default=0, help="for the folds (default: 0)")
    group.add_argument("-o", "--output", metavar="TABLE.csv", help="(default: standard output)")
    group.add_argument("--plot", metavar="OUT.png", help="draw the data, each prediction and each error")


def run(arguments: argparse.Namespace) -> None:
    from .._checks import as_count
    from ..compare import compare
    from ..io._atomic import staged
    from ..io._grid_files import write_csv

    outputs = [(arguments.output, (".csv",)), (arguments.plot, (".png", ".pdf", ".svg"))]
    check_outputs(outputs, [arguments.data, arguments.surface, arguments.truth])
    if len(arguments.value or ()) > 1:
        raise InputError("compare takes one --value.")
    surface, truth = make_surface(arguments), None
    data = read_data(arguments, surface, arguments.value)
    if arguments.truth:
        known = read_data(argparse.Namespace(**{**vars(arguments), "data": arguments.truth}), surface, arguments.value)
        truth = known.points, known.values
    with ExitStack() as drafts:
        table = compare(
            surface,
            data.points,
            data.values,
            arguments.method,
            arguments.folds,
            split=arguments.split,
            truth=truth,
            seed=as_count(arguments.seed, "--seed", 0),
            plot=arguments.plot and drafts.enter_context(staged(arguments.plot)),
            verbose=False if arguments.quiet else None,
        )
        if not arguments.quiet:
            say(table.drop(columns="failure").to_string(float_format="{:.4g}".format, na_rep="-"))
        for method, reason in table["failure"][table["failure"] != ""].items():
            say(f"femspline: warning: {method} failed. {reason}")
        to_file = arguments.output not in (None, "-")
        write_csv(table.reset_index(), drafts.enter_context(staged(arguments.output)) if to_file else sys.stdout)

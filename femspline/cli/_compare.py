"""Score the interpolation methods on the same folds of your data."""

from __future__ import annotations

import argparse
import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING

from ..compare import METHODS, compare
from ..support.atomic import staged
from ..support.errors import InputError
from ._console import say
from ._option_types import is_given, names
from ._options import add_reading_options
from ._output_paths import Output, check_outputs, is_file

if TYPE_CHECKING:
    import pandas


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
    group.add_argument("--folds", type=int, help="(default: 5)")
    group.add_argument(
        "--split",
        choices=["random", "blocks", "map"],
        help="blocks are compact regions; map holds out rows as far from the rest as a grid's nodes (default: random)",
    )
    group.add_argument("--truth", metavar="TABLE", help="score against these known values instead of folds")
    group.add_argument("--seed", type=int, help="for the folds (default: 0)")
    group.add_argument(
        "-o", "--output", metavar="TABLE.csv", help="(default: standard output, unless that is a terminal)"
    )
    group.add_argument("--plot", metavar="OUT.png", help="draw the data, each prediction and each error")


def run(arguments: argparse.Namespace) -> None:
    from ..io import read, refuse_unused_options, write_csv
    from ..plot import FIGURE_SUFFIXES
    from ..support.checks import as_count
    from ._inputs import read_data, reading_of, report, second_reading

    outputs = [Output(arguments.output, (".csv",), may_be_standard=True), Output(arguments.plot, FIGURE_SUFFIXES)]
    check_outputs(outputs, inputs=[*arguments.data, arguments.surface, arguments.truth])
    if len(arguments.value or ()) > 1:
        raise InputError("compare takes one --value.")
    folding = {name: getattr(arguments, name) for name in ("folds", "split", "seed") if is_given(arguments, name)}
    if arguments.truth and folding:
        raise InputError(f"--{next(iter(folding))} has no use with --truth: nothing is held out.")
    as_count(folding.get("seed", 0), "--seed", 0)
    reading = reading_of(arguments)
    data = read_data(arguments, reading)
    tables = [data, read(arguments.truth, second_reading(reading, data))] if arguments.truth else [data]
    refuse_unused_options(reading, tables)
    for each in tables:
        report(each, quiet=arguments.quiet)
    with ExitStack() as drafts:
        table = compare(
            data.surface,
            data.points,
            data.values,
            arguments.method,
            truth=(tables[1].points, tables[1].values) if arguments.truth else None,
            plot=drafts.enter_context(staged(arguments.plot)) if arguments.plot else None,
            verbose=False if arguments.quiet else None,
            **folding,
        )
        if not arguments.quiet:
            say(_readable(table))
        for method, reason in table["failure"][table["failure"] != ""].items():
            say(f"femspline: warning: {method} failed. {reason}")
        if is_file(arguments.output):
            write_csv(table.reset_index(), drafts.enter_context(staged(arguments.output)))
        elif arguments.quiet or arguments.output or not sys.stdout.isatty():  # a terminal has just shown the table
            write_csv(table.reset_index(), sys.stdout)
            sys.stdout.flush()
    if not arguments.quiet:
        say(table.attrs["advice"])


def _readable(table: pandas.DataFrame) -> str:
    shown = table.drop(columns="failure").astype({"rank": float})
    shown["tied_with_best"] = shown["tied_with_best"].map({True: "yes", False: "no"})
    first = ["rank", "tied_with_best", "rmse", "rmse_std", "mae", "crps"]
    return shown[first + list(shown.columns.drop(first))].to_string(float_format="{:.4g}".format, na_rep="-")

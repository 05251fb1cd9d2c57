"""Fit a field to scattered data; write it on a grid or at points, and draw it."""

import argparse
import os
import sys
from contextlib import ExitStack
from typing import Any

from .._errors import InputError, listed
from ._console import say, stoppable
from ._model_options import add_model_options, make_model
from ._options import (
    add_picture_options,
    add_reading_options,
    check_outputs,
    make_surface,
    numbers,
    read_data,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reading_options(parser)
    add_model_options(parser)
    group = parser.add_argument_group("results (default: CSV on standard output)")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--at", metavar="POINTS", help="a table of points; each of its rows gets a row")
    where.add_argument(
        "--grid",
        type=numbers(1, 2),
        metavar="STEP[,STEP]",
        help="the grid's spacing (default: to suit the data)",
    )
    group.add_argument("--region", type=numbers(4), metavar="W,E,S,N", help="the grid's extent (default: the data's)")
    group.add_argument("--std", action="store_true", help="add the field's standard error")
    group.add_argument("--include-noise", action="store_true", help="make it the standard error of a new measurement")
    group.add_argument("--gradient", action="store_true", help="add the field's slope")
    group.add_argument("--components", action="store_true", help="add the regional field and the residual one")
    group.add_argument("--samples", type=int, metavar="COUNT", help="add conditional simulations")
    group.add_argument("--seed", type=int, default=0, help="for --samples (default: 0)")
    group.add_argument("--mean", action="store_true", help="report the mean and the integral over the region")
    group.add_argument("-o", "--output", metavar="OUT", help=".csv, .nc, .tif or .vtp")
    group.add_argument("--crs", help="the GeoTIFF's reference system, such as EPSG:32611")
    group.add_argument("--outliers", metavar="OUT.csv", help="write the rows that --robust discounted")
    group.add_argument("--save", metavar="MODEL", help="write the fitted model, for 'view' and femspline.load")
    add_picture_options(group)


def run(arguments: argparse.Namespace) -> None:
    from ..io._atomic import staged
    from ..io._grid_files import write_csv
    from ..plot._draw import PICTURE_SUFFIXES, render
    from ..plot._scene import model_scene, outline_segments
    from ._results import SUFFIXES, Results

    outputs = [
        (arguments.output, SUFFIXES),
        (arguments.plot, PICTURE_SUFFIXES),
        (arguments.save, None),
        (arguments.outliers, (".csv",)),
    ]
    inputs = [
        arguments.data,
        arguments.at,
        arguments.surface,
        arguments.mask,
        arguments.outline,
        *(arguments.covariate_grid or ()),
    ]
    check_outputs(outputs, inputs)
    if arguments.outliers and not arguments.robust:
        raise InputError("--outliers needs --robust.")
    arguments.std |= arguments.include_noise
    with stoppable():
        surface = make_surface(arguments)
        model = make_model(arguments, surface)
        if arguments.outline:
            outline_segments(arguments.outline)
        columns = {
            "sigma": arguments.sigma,
            "covariates": arguments.covariate,
            "positive": arguments.transform == "log",
        }
        data = read_data(arguments, surface, arguments.vector or arguments.value, **columns)
        results = Results(arguments, surface, data)
        _fit(model, data)
        if not arguments.quiet:
            say(model.summary())
        _report_rows(model, data, arguments)
        results.compute(model)
        scene = arguments.plot and model_scene(
            model, None, arguments.std, True, True, arguments.ellipses, arguments.outline, arguments.region
        )
    with ExitStack() as drafts:  # either every file appears or none does
        if results.suffix and arguments.output not in (None, "-"):
            results.write(drafts.enter_context(staged(arguments.output)))
        if scene:
            render(scene, drafts.enter_context(staged(arguments.plot)), "map" if arguments.map else "3d")
        if arguments.save:
            model.save(drafts.enter_context(staged(arguments.save)))
        if arguments.outliers:
            write_csv(_outlier_table(model, data), drafts.enter_context(staged(arguments.outliers)))
    if results.suffix and arguments.output in (None, "-"):
        results.write(sys.stdout)
    if not arguments.quiet and (written := [os.fspath(path) for path, _ in outputs if path not in (None, "-")]):
        say(f"Wrote {', '.join(written)}.")


def _fit(model: Any, data: Any) -> None:
    from .._errors import ConflictError

    given = {"sigma": data.sigma, "covariates": data.covariates}
    try:
        model.fit(data.points, data.values, **{name: value for name, value in given.items() if value is not None})
    except ConflictError as error:
        raise InputError(error.template.format(f"{data._table.place_word}s {listed(data.lines[error.rows])}")) from None


def _report_rows(model: Any, data: Any, arguments: argparse.Namespace) -> None:
    word = data._table.place_word
    if len(excluded := getattr(model, "excluded_", ())):
        say(f"Left out by the mask: {word}s {listed(data.lines[excluded], 20)}.")
    if arguments.robust and len(model.outliers_):
        table = _outlier_table(model, data)
        worst = (f"{line} ({value:.6g})" for line, value in zip(table[word], table.iloc[:, -2], strict=True))
        say(f"{len(table):,} outliers, the worst first: {word}s {listed(worst, 10)}. --outliers writes them all.")


def _outlier_table(model: Any, data: Any) -> Any:
    import numpy as np
    import pandas

    rows = model.outliers_
    points, values = data.points[rows], pandas.DataFrame(data.values).iloc[rows].reset_index(drop=True)
    options = {} if data.covariates is None else {"covariates": data.covariates.iloc[rows]}
    misfit = np.linalg.norm(values.to_numpy() - model.predict(points, **options).reshape(values.shape), axis=1)
    places = pandas.DataFrame(
        {
            data._table.place_word: data.lines[rows],
            **dict(zip(model.surface_.coordinate_names, points.T, strict=True)),
        }
    )
    return pandas.concat([places, values, pandas.Series(misfit, name="misfit")], axis=1).iloc[np.argsort(-misfit)]

"""The steps of ``interpolate``: refuse what cannot be done, fit, compute, and only then write."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ..estimator import Estimator, Fields
from ..io import PointData, write_csv
from ..plot import PICTURE_SUFFIXES, Scene, SceneOptions, outline_segments, render
from ..spline import Spline, VectorSpline
from ..support.atomic import staged
from ..support.checks import as_count
from ..support.errors import InputError
from ..surfaces import Surface
from ._console import say, stoppable
from ._covariates import covariates_for
from ._discounted_rows import outlier_table, report_discounted_rows
from ._inputs import make_surface, read_data
from ._models import fit_to_file, make_model
from ._options import picture_style
from ._output_paths import Output, check_outputs, is_file
from ._result_fields import report_mean, result_fields, result_units
from ._result_files import RESULT_SUFFIXES, check_format, result_suffix, write_results
from ._targets import Targets, VertexTargets, choose_targets


class _Results(NamedTuple):
    targets: Targets
    fields: Fields


def interpolate(arguments: argparse.Namespace) -> None:
    outputs = _checked_outputs(arguments)
    with stoppable():
        surface = make_surface(arguments)
        model = make_model(arguments, surface)
        if arguments.outline:
            outline_segments(arguments.outline)  # a bad file must not wait for the fit
        data = read_data(
            arguments.data,
            arguments,
            surface,
            arguments.vector or arguments.value,
            sigma=arguments.sigma,
            covariates=arguments.covariate,
            positive=arguments.transform == "log",
        )
        results = _fit_and_compute(arguments, model, surface, data)
        options = SceneOptions(
            std=arguments.std, ellipses=arguments.ellipses, outlines=arguments.outline, region=arguments.region
        )
        scene = model.scene(options) if arguments.plot else None
    _write_files(arguments, model, data, results, scene)
    if results is not None and not is_file(arguments.output):
        write_csv(results.targets.frame(results.fields), sys.stdout)
    written = [str(output.path) for output in outputs if is_file(output.path)]
    if written and not arguments.quiet:
        say(f"Wrote {', '.join(written)}.")


def _checked_outputs(arguments: argparse.Namespace) -> list[Output]:
    outputs = [
        Output(arguments.output, RESULT_SUFFIXES),
        Output(arguments.plot, PICTURE_SUFFIXES),
        Output(arguments.save),
        Output(arguments.outliers, (".csv",)),
    ]
    inputs = [arguments.data, arguments.at, arguments.surface, arguments.mask, arguments.outline]
    check_outputs(outputs, inputs + (arguments.covariate_grid or []))
    if arguments.outliers and not arguments.robust:
        raise InputError("--outliers needs --robust.")
    return outputs


def _fit_and_compute(
    arguments: argparse.Namespace, model: Estimator, surface: Surface, data: PointData
) -> _Results | None:
    if arguments.samples is not None:
        as_count(arguments.samples, "--samples")
        as_count(arguments.seed, "--seed", 0)
    suffix = result_suffix(arguments)
    targets = choose_targets(arguments, surface, data, suffix)
    check_format(suffix, targets, arguments.crs)
    covariates = covariates_for(arguments, surface, targets, writes_results=suffix is not None)

    fit_to_file(model, data)
    if not arguments.quiet:
        say(model.summary())
    if isinstance(model, Spline | VectorSpline):
        report_discounted_rows(model, data)
    if arguments.mean and isinstance(model, Spline):
        report_mean(model, arguments.region, covariates)
    if suffix is None:
        return None
    on_own_mesh = targets is None
    targets = targets or VertexTargets(surface, model.display_mesh())
    return _Results(targets, result_fields(arguments, model, targets, covariates, on_own_mesh=on_own_mesh))


def _write_files(
    arguments: argparse.Namespace, model: Estimator, data: PointData, results: _Results | None, scene: Scene | None
) -> None:
    """Either every file appears or none does."""
    with ExitStack() as drafts:

        def draft(path: str) -> Path:
            return drafts.enter_context(staged(path))

        if results is not None and is_file(arguments.output):
            units = result_units(data.units, is_transformed=bool(arguments.transform))
            write_results(draft(arguments.output), results.targets, results.fields, units, arguments.crs)
        if scene is not None:
            render(scene, draft(arguments.plot), style=picture_style(arguments))
        if arguments.save:
            model.save(draft(arguments.save))
        if arguments.outliers and isinstance(model, Spline | VectorSpline):
            write_csv(outlier_table(model, data), draft(arguments.outliers))

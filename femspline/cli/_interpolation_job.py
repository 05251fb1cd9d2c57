"""The steps of ``interpolate``: refuse what cannot be done, fit, compute, and only then write."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from ..estimator import Estimator, answerable, reach_on
from ..gis import Layer, as_crs, is_placed, transform
from ..io import (
    FEATURE_SUFFIXES,
    Nodes,
    PointData,
    Reading,
    line_names,
    refuse_unused_options,
    require_feature_format,
    write_csv,
    write_features_among,
)
from ..plot import CHECK_SUFFIXES, PICTURE_SUFFIXES, Film, Look, Scene, SceneOptions, check_picture, is_moving, render
from ..spacetime import SpaceTimeSpline
from ..spline import ClassSpline, Covariates, Spline, VectorSpline
from ..support.atomic import staged
from ..support.bands import optional_band
from ..support.checks import as_count
from ..support.errors import InputError
from ..surfaces import Cylinder, Distance, Mesh, Plane, are_polygons, read_features, report_if_far
from ._cluster import connected
from ._console import say
from ._covariates import Asked, Covariate, asked_covariates, everywhere, open_covariates, with_covariates
from ._discounted_rows import outlier_table, report_discounted_rows
from ._feature_results import check_contour_system, contour_results, zone_results
from ._inputs import read_data, read_targets, reading_of, report
from ._job_size import check_result_size
from ._large_grids import LargeGridResults, comes_in_pieces
from ._means import report_sums
from ._models import Model, check_model_options, fit_to_file, make_model, settle_bounds, takes_limits
from ._option_rules import refuse_idle_options, sums_over_region, writes_features
from ._output_paths import Output, check_outputs, is_file
from ._pictures import picture_look, scene_options
from ._result_fields import result_fields
from ._result_files import RESULT_SUFFIXES, Results, check_format, result_suffix
from ._targets import GridTargets, TableTargets, Targets, VertexTargets, choose_targets
from ._time_results import CubeResults, asked_times, one_row_a_place, time_results

if TYPE_CHECKING:
    import pandas

_AnyResults: TypeAlias = Results | LargeGridResults | CubeResults


class _Plan(NamedTuple):
    """All that is settled before the fit."""

    data: PointData
    targets: Targets | None
    """None if nothing is written, or if it goes to the vertices of the mesh that the fit has yet to make."""
    covariates: Covariates | None
    """As a function of points."""
    reach: Distance | None
    picture: SceneOptions | None
    curves: list[str]
    zones: Layer | None


def interpolate(arguments: argparse.Namespace) -> None:
    outputs = _checked_options(arguments)
    look = picture_look(arguments)
    if optional_band(arguments.above, arguments.below) is not None:
        look = replace(look, levels=None)  # --contours is about the field, and the picture shows a probability
    with connected(arguments.scheduler):
        plan = _plan(arguments)
        model = make_model(arguments, plan.data.surface, plan.curves)
        results = _fit_and_compute(arguments, model, plan)
        features = _features(arguments, model, plan)
    scene = None if plan.picture is None else model.scene(plan.picture)
    _write_files(arguments, model, plan.data, results, features, scene, look)
    if results is not None and not is_file(arguments.output):
        results.write(None)
    if features is not None and not is_file(arguments.output):
        write_features_among(ExitStack(), features, None)
    written = [str(output.path) for output in outputs if is_file(output.path)]
    if written and not arguments.quiet:
        say(f"Wrote {', '.join(written)}.")


def _checked_options(arguments: argparse.Namespace) -> list[Output]:
    outputs = [
        Output(
            arguments.output, FEATURE_SUFFIXES if writes_features(arguments) else RESULT_SUFFIXES, may_be_standard=True
        ),
        Output(arguments.plot, PICTURE_SUFFIXES),
        Output(arguments.check, CHECK_SUFFIXES),
        Output(arguments.save),
        Output(arguments.outliers, (".csv",)),
        Output(arguments.dips, (".csv",)),
    ]
    inputs = [*arguments.data, arguments.at, arguments.like, arguments.surface, arguments.zones]
    repeated = (
        arguments.mask,
        arguments.outline,
        arguments.covariate,
        arguments.covariate_grid,
        arguments.curve,
        arguments.class_covariate,
    )
    check_outputs(outputs, inputs + [path for paths in repeated for path in paths or ()])
    check_model_options(arguments)
    refuse_idle_options(arguments)
    if writes_features(arguments) and is_file(arguments.output):
        require_feature_format(Path(arguments.output).suffix.lower())
    arguments.std |= arguments.include_noise
    if arguments.samples is not None:
        as_count(arguments.samples, "--samples")
        arguments.seed = as_count(arguments.seed or 0, "--seed", 0)
    return outputs


def _plan(arguments: argparse.Namespace) -> _Plan:
    asked = asked_covariates(arguments)
    reading = _reading(arguments, asked)
    data = read_data(arguments, reading)
    if arguments.dips and not isinstance(data.surface, Cylinder | Mesh):
        raise InputError(f"--dips is for beds on a cylinder or a mesh, and the data are on {data.surface!r}.")
    is_label = bool(arguments.crs) and isinstance(data.surface, Plane) and not is_placed(data.crs)
    if is_label and not (crs := as_crs(arguments.crs)).is_geographic:  # the data have none, and so take the grid's
        data = replace(data, points=transform(data.points, data.crs, crs), surface=Plane(crs))
    covariates = open_covariates(asked, data, arguments.missing)
    data = with_covariates(data, covariates, prefer_columns=True)
    report(data, quiet=arguments.quiet)
    settle_bounds(arguments, data)
    zones = read_features(arguments.zones) if arguments.zones else None
    if zones is not None:
        are_polygons(zones)
    elif writes_features(arguments):
        check_contour_system(arguments, data.surface)

    suffix = result_suffix(arguments)
    listed = _listed_points(arguments, replace(reading, positive=False), data, covariates) if arguments.at else None
    refuse_unused_options(reading, [data] if listed is None else [data, listed])
    time, every = asked_times(arguments, data) if arguments.time else (None, None)
    if listed is None:
        targets = choose_targets(arguments, data, suffix)
    else:
        targets = one_row_a_place(listed) if arguments.time and listed.time is None else TableTargets(listed)
    check_format(suffix, targets, needs_crs=is_label and not arguments.plot)
    covers_area = sums_over_region(arguments) or writes_features(arguments)
    function = everywhere(covariates, is_needed=covers_area or (suffix is not None and listed is None))
    is_idle = all(covariate.is_column for covariate in covariates) and not (suffix or arguments.plot or covers_area)
    if function is not None and is_idle:
        raise InputError("--covariate-grid is for the results, the picture or --mean, and there is none of them.")

    nodes: Nodes | None = targets.grid if isinstance(targets, GridTargets) else None
    if nodes is None and arguments.crs:
        nodes = Nodes(data.surface, data.points[:0], as_crs(arguments.crs))
    reach = reach_on(data.surface, arguments.max_distance, nodes)
    if targets is not None:
        check_result_size(arguments, data, targets)
    if isinstance(targets, GridTargets) and not arguments.quiet:
        say(f"Grid: {targets.grid.description}.")
    if reach is not None and reach.meaning and not arguments.quiet:
        say(f"--max-distance: {reach.meaning}.")
    picture = None
    if arguments.plot:
        picture = _picture(arguments, data, function, reach, has_results=suffix is not None)
        picture = replace(picture, time=time, every=every, moving=is_moving(arguments.plot))
    return _Plan(data, targets, function, reach, picture, [each.name for each in covariates if each.has_curve], zones)


def _reading(arguments: argparse.Namespace, asked: list[Asked]) -> Reading:
    coded = [each.column for each in asked if each.has_classes and each.column != each.grid]
    return replace(
        reading_of(arguments),
        value=arguments.vector or arguments.classes or arguments.value,
        classes=[*coded, arguments.classes] if arguments.classes else coded,
        censored=arguments.censored,
        detection_limit=arguments.detection_limit,
        takes_limits=takes_limits(arguments),
        vector_as=arguments.vector_as,
        is_vector=bool(arguments.vector),
        sigma=arguments.sigma,
        covariates=[covariate.column for covariate in asked if covariate.column != covariate.grid],
        optional_covariates=[covariate.column for covariate in asked if covariate.has_raster],
        time=arguments.time,
        date_order=arguments.date_order,
        time_format=arguments.time_format,
        positive=arguments.transform == "log",
    )


def _listed_points(
    arguments: argparse.Namespace, reading: Reading, data: PointData, covariates: list[Covariate]
) -> PointData:
    columns = [covariate.name for covariate in covariates if covariate.sample is None]
    if arguments.every is not None or arguments.during is not None:
        reading = replace(reading, time=None, date_order=None, time_format=None)
    listed = read_targets(arguments, reading, data, columns)
    report_if_far(data.surface, data.points, listed.points, "The points of --at")
    listed = with_covariates(listed, covariates, prefer_columns=False)
    report(listed, quiet=arguments.quiet)
    if reading.time is not None and listed.time is None:
        say(f"{arguments.at} has no column {','.join(arguments.time)}, so each of its places gets every time.")
    if listed.skipped:
        say("Those rows keep their place in the output, without a prediction.")
    return listed


def _picture(
    arguments: argparse.Namespace,
    data: PointData,
    covariates: Covariates | None,
    reach: Distance | None,
    *,
    has_results: bool,
) -> SceneOptions:
    is_for_other_results = not data.surface.has_grid and (sums_over_region(arguments) or writes_features(arguments))
    options = replace(
        scene_options(arguments),
        region=None if is_for_other_results else arguments.region,
        spacing=None if has_results else arguments.grid,
        crs=arguments.crs,
        max_distance=reach,
        covariates=covariates,
    )
    if arguments.relief and not data.surface.has_grid:
        raise InputError("--relief is for maps. A mesh is shaded by its own shape.")
    check_picture(data.surface, data.points, options)  # a mistake must not wait for the fit
    return options


def _fit_and_compute(arguments: argparse.Namespace, model: Model, plan: _Plan) -> _AnyResults | None:
    fit_to_file(model, plan.data)
    if not arguments.quiet:
        say(model.summary(details=arguments.details))
    if isinstance(model, Spline | VectorSpline | SpaceTimeSpline | ClassSpline):
        report_discounted_rows(model, plan.data)
    if arguments.scheduler and isinstance(model, Spline) and model.tile_count_ == 1:
        say("femspline: warning: the fit took one mesh, so the cluster had nothing to do.")
    if arguments.dips and isinstance(model, Spline) and model.dips_ is None:
        say(f"femspline: warning: the data show no beds, so {arguments.dips} has no rows.")
    if sums_over_region(arguments) and isinstance(model, Spline):
        like = plan.targets.grid if arguments.like and isinstance(plan.targets, GridTargets) else None
        report_sums(arguments, model, plan.covariates, like)
    if result_suffix(arguments) is None:
        return None
    targets = plan.targets
    if targets is None:
        mesh = model.mesh_ if isinstance(model, SpaceTimeSpline) else model.display_mesh()
        targets = VertexTargets(model.surface_, mesh, is_models_own=True)
    covariates = targets.covariates if isinstance(targets, TableTargets) else plan.covariates
    if isinstance(model, SpaceTimeSpline):
        return time_results(arguments, model, plan.data, targets, covariates, plan.reach)
    if isinstance(targets, GridTargets) and comes_in_pieces(arguments, targets.grid):
        return LargeGridResults(arguments, model, targets.grid, covariates, plan.reach)
    asked = answerable(model, targets.points, plan.reach, covariates)
    return Results(targets, *result_fields(arguments, model, targets, asked))


def _features(arguments: argparse.Namespace, model: Model, plan: _Plan) -> pandas.DataFrame | None:
    if plan.zones is not None and isinstance(model, Spline):
        return zone_results(arguments, model, plan.zones, plan.covariates)
    if writes_features(arguments) and isinstance(model, Estimator):
        return contour_results(arguments, model, plan.covariates, plan.reach)
    return None


def _write_files(
    arguments: argparse.Namespace,
    model: Model,
    data: PointData,
    results: _AnyResults | None,
    features: pandas.DataFrame | None,
    scene: Scene | Film | None,
    look: Look,
) -> None:
    """Either every file appears or none does."""
    with ExitStack() as drafts:

        def draft(path: str) -> Path:
            return drafts.enter_context(staged(path))

        if results is not None and is_file(arguments.output):
            results.write(draft(arguments.output))
        if features is not None and is_file(arguments.output):
            write_features_among(drafts, features, Path(arguments.output))
        if scene is not None:
            render(scene, draft(arguments.plot), look)
        if arguments.check:
            _check(model, data, draft(arguments.check), quiet=arguments.quiet)
        if arguments.save:
            model.save(draft(arguments.save))
        if arguments.outliers and isinstance(model, Spline | VectorSpline | SpaceTimeSpline):
            write_csv(outlier_table(model, data), draft(arguments.outliers))
        if arguments.dips and isinstance(model, Spline):
            write_csv(_dip_table(model), draft(arguments.dips))


def _check(model: Model, data: PointData, path: Path, *, quiet: bool) -> None:
    word = data.provenance.table.line_word
    names = np.array([f"{word} {line}" for line in line_names(data, np.arange(len(data.points)))], object)
    result = model.check(path, names=names, verbose=False if quiet else None)
    if not quiet:
        say(repr(result))


def _dip_table(model: Spline) -> pandas.DataFrame:
    import pandas

    dips = model.dips_
    return pandas.DataFrame(columns=["z", "dip", "dip_std", "azimuth", "azimuth_std"]) if dips is None else dips

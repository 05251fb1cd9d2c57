"""The fields that the options ask of a fitted model."""

import argparse
from collections.abc import Iterator

import numpy as np

from ..estimator import Estimator, Fields, fields_at, named_fields
from ..spline import Covariates, Spline, VectorSpline
from ..support.arrays import Array
from ._console import say
from ._targets import Targets, VertexTargets


def result_fields(
    arguments: argparse.Namespace,
    model: Estimator,
    targets: Targets,
    covariates: Covariates | None,
    *,
    on_own_mesh: bool,
) -> Fields:
    """``on_own_mesh`` says that the targets are the vertices of the model's display mesh."""
    options: dict[str, object] = {} if covariates is None else {"covariates": covariates}
    if arguments.include_noise:
        options["include_noise"] = True
    if on_own_mesh and isinstance(targets, VertexTargets) and not options:
        at_vertices = model.vertex_fields(targets.mesh, return_std=arguments.std)
        fields = {name: values[targets.mesh.triangles.on_surface] for name, values in at_vertices.items()}
    else:
        fields = fields_at(model, targets.points, return_std=arguments.std, **options)
    if isinstance(model, Spline | VectorSpline):
        for ending, values in _further_results(arguments, model, targets.points, covariates):
            fields |= named_fields([f"{name}_{ending}" for name in model.value_names_], values)
    return fields


def _further_results(
    arguments: argparse.Namespace, model: Spline | VectorSpline, points: Array, covariates: Covariates | None
) -> Iterator[tuple[str, Array]]:
    """Each with the ending that it adds to the value's name."""
    if arguments.gradient and isinstance(model, Spline):
        for axis, slopes in zip(model.surface_.axis_names, np.moveaxis(model.gradient(points), -1, 0), strict=True):
            yield f"slope_{axis}", slopes
    if arguments.components:
        yield from _named_components(model, points).items()
    if arguments.samples and isinstance(model, Spline):
        for number, values in enumerate(model.sample(points, arguments.samples, arguments.seed, covariates), 1):
            yield f"sample_{number}", values


def _named_components(model: Spline | VectorSpline, points: Array) -> Fields:
    """The constant goes with the regional field, so they sum to the field; with the log transform, they multiply."""
    *shorter, longest = np.moveaxis(model.components(points), -1, 0)
    named = {"regional": longest + model.constant_ if isinstance(model, Spline) else longest}
    if len(shorter) > 1:
        named["intermediate"] = shorter[1]
    named["residual"] = shorter[0] if shorter else 0 * longest  # NaN where the field is
    if isinstance(model, Spline) and model.transform == "log":
        return {word: np.exp(part) for word, part in named.items()}
    return named


def report_mean(model: Spline, region: list[float] | None, covariates: Covariates | None) -> None:
    for word, estimate in (("Mean", model.mean), ("Integral", model.integrate)):
        values, stds = map(np.atleast_1d, estimate(region, covariates))
        for name, value, std in zip(model.value_names_, values, stds, strict=True):
            say(f"{word} of {name}: {value:.6g} ± {std:.2g}")


def result_units(units: dict[str, str], *, is_transformed: bool) -> dict[str, str]:
    """The units of the fields, from those of the values. Under a transform the shorter components are factors."""
    endings = ["", "_std", "_regional"] if is_transformed else ["", "_std", "_regional", "_intermediate", "_residual"]
    return {name + ending: unit for name, unit in units.items() for ending in endings}

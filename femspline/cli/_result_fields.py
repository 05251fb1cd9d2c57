"""The fields that the options ask of a fitted model, and what a file says about each."""

import argparse
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..estimator import (
    Answerable,
    Estimator,
    Fields,
    derived_fields,
    derived_name,
    fields_at,
    model_attributes,
    slope_unit,
    turned_vectors,
)
from ..gis import metres_per_unit
from ..io import Attributes, Grid, unused_name
from ..spline import Spline, VectorSpline
from ..support.arrays import Array, scattered
from ..support.bands import optional_band
from ..support.errors import warn
from ._console import say
from ._strain_fields import strain_fields
from ._targets import GridTargets, Targets, VertexTargets


class _Further(NamedTuple):
    """A result beside the field and its error."""

    ending: str
    """What the field adds to the value's name."""
    values: Array
    title: str
    """The field's long name, with {} for that of the value."""
    units: str | None = "{}"
    """The field's unit, with {} for that of the value. None if it is not known."""


def result_fields(
    arguments: argparse.Namespace,
    model: Estimator,
    targets: Targets,
    asked: Answerable,
    *,
    remarks: bool = True,
) -> tuple[Fields, Attributes]:
    """Return the fields to write, and their attributes. Without ``remarks``, nothing is said about their names."""
    options: dict[str, object] = {} if asked.covariates is None else {"covariates": asked.covariates}
    if arguments.include_noise:
        options["include_noise"] = True
    band = optional_band(arguments.above, arguments.below)
    return_std = arguments.std and not arguments.classes
    if isinstance(targets, VertexTargets) and targets.is_models_own and not options and band is None:
        at_vertices = model.vertex_fields(targets.mesh, return_std=return_std)
        fields = {name: values[targets.mesh.triangles.on_surface][asked.kept] for name, values in at_vertices.items()}
    else:
        fields = fields_at(model, asked.points, return_std=return_std, band=band, **options)
    fields = asked.spread(fields)
    grid = targets.grid if isinstance(targets, GridTargets) else None
    attributes = model_attributes(model, grid, with_noise=arguments.include_noise, band=band)
    if grid is not None and (turned := turned_vectors(model, grid, fields)):
        fields |= turned
        if remarks:
            own, along_grid = (" and ".join(each) for each in (model.value_names_, turned))
            say(f"{own} keep the data's north; {along_grid} follow the grid's axes.")
    names = model.value_names_
    further = list(_further_results(arguments, model, asked, grid)) if isinstance(model, Spline | VectorSpline) else []
    for result in further:
        fields |= derived_fields(names, result.ending, result.values)
        for name, carried in zip(names, model.value_attributes, strict=True):
            about = {"long_name": result.title.format(carried.get("long_name", name))}
            if result.units is not None and "units" in carried:
                about["units"] = result.units.format(carried["units"])
            attributes[derived_name(names, name, result.ending)] = about
    for ending in ["std"] * return_std + ["probability"] * (band is not None) + [result.ending for result in further]:
        for name in (name for name in names if f"{name}_{ending}" in names and remarks):
            warn(f"{name}_{ending} is a column of the data, so that result is {derived_name(names, name, ending)}.")
    if arguments.strain and isinstance(model, VectorSpline):
        for name, values, about in strain_fields(model, asked.points, return_std=arguments.std):
            name = unused_name(name, fields)
            fields[name] = scattered(values, asked.kept)
            attributes[name] = about
    return fields, attributes


def _further_results(
    arguments: argparse.Namespace, model: Spline | VectorSpline, asked: Answerable, grid: Grid | None
) -> Iterator[_Further]:
    if arguments.gradient and isinstance(model, Spline):
        yield from _slopes(model, scattered(model.gradient(asked.points), asked.kept), grid)
    if arguments.components:
        is_logarithmic = isinstance(model, Spline) and model.is_logarithmic
        for word, part in _named_components(model, asked.points).items():
            part = scattered(np.exp(part) if is_logarithmic else part, asked.kept)
            yield _Further(word, part, f"{word} part of {{}}", "1" if is_logarithmic and word != "regional" else "{}")
    if arguments.samples and isinstance(model, Spline):
        for number, draw in enumerate(
            model.sample(asked.points, arguments.samples, arguments.seed, asked.covariates), 1
        ):
            yield _Further(f"sample_{number}", scattered(draw, asked.kept), f"simulation {number} of {{}}")


def _slopes(model: Spline, gradients: Array, grid: Grid | None) -> Iterator[_Further]:
    """Along the grid's axes, and per unit of a projected one."""
    surface = model.surface_
    axes = surface.axis_names
    metres = None
    if grid is not None and grid.is_reprojected:
        gradients = grid.slopes(gradients)
        axes = grid.axis_names
        metres = metres_per_unit(grid.crs)
    for axis, slopes in zip(axes, np.moveaxis(gradients, -1, 0), strict=True):
        yield _Further(f"slope_{axis}", slopes, f"slope of {{}} along {axis}", slope_unit("{}", surface, metres))


def _named_components(model: Spline | VectorSpline, points: Array) -> Fields:
    """The constant goes with the regional field, so that they sum to the field, or to its logarithm."""
    *shorter, longest = np.moveaxis(model.components(points), -1, 0)
    named = {"regional": longest + model.constant_ if isinstance(model, Spline) else longest}
    if len(shorter) > 1:
        named["intermediate"] = shorter[1]
    named["residual"] = shorter[0] if shorter else 0 * longest  # NaN where the field is
    return named

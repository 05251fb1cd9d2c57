"""The surface and the data that the options describe."""

import argparse
import os
from functools import partial

from ..io import Columns, PointData, read_points
from ..support.errors import InputError
from ..surfaces import Cylinder, Mesh, Plane, Sphere, Surface
from ._console import say

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def make_surface(arguments: argparse.Namespace) -> Surface:
    kind = arguments.surface.lower()
    radius = 1.0 if arguments.radius is None else arguments.radius
    if kind == "sphere":
        return Sphere(radius)
    if kind == "cylinder":
        if arguments.radius is None:
            say("femspline: warning: the cylinder's radius is taken to be 1, in the unit of z. Give it with --radius.")
        return Cylinder(radius)
    if arguments.radius is not None:
        raise InputError("--radius is for the sphere and the cylinder.")
    if kind == "plane":
        return Plane()
    path = arguments.surface
    if not os.path.exists(path):
        raise InputError(f"--surface must be sphere, plane, cylinder or a mesh file, and there is no file {path}.")
    mesh = Mesh.read(path)
    if mesh.repairs:
        say(f"Repaired {path}: {'; '.join(mesh.repairs)}.")
    return mesh


def read_data(
    path: str,
    arguments: argparse.Namespace,
    surface: Surface,
    value: Columns,
    *,
    sigma: Columns = None,
    covariates: Columns = None,
    positive: bool = False,
) -> PointData:
    delimiter = _DELIMITER_NAMES.get(arguments.delimiter, arguments.delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"--delimiter must be one character, 'tab' or 'space'; got {delimiter!r}.")
    data = read_points(
        path,
        value,
        surface=surface,
        coords=arguments.coords,
        sigma=sigma,
        covariates=covariates,
        missing=arguments.missing,
        positive=positive,
        delimiter=delimiter,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        select=dict(arguments.select),
        quiet=True,
    )
    _report(data, quiet=arguments.quiet)
    return data


def read_targets(arguments: argparse.Namespace, surface: Surface, data: PointData) -> PointData:
    """The points of --at, with their covariates unless grids give those."""
    if arguments.at == arguments.data == "-":
        raise InputError("DATA and --at cannot both be standard input.")
    read = partial(
        read_points,
        arguments.at,
        (),
        surface=surface,
        covariates=None if data.covariates is None or arguments.covariate_grid else list(data.covariates),
        missing=arguments.missing,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        quiet=True,
    )
    # The data's column names serve the points too, if they have them; its column numbers are the last resort.
    first = None
    second = arguments.coords
    if arguments.coords and not any(name.isdecimal() for name in arguments.coords):
        first, second = second, first
    try:
        targets = read(coords=first)
    except InputError:
        if not arguments.coords or arguments.at == "-":
            raise
        targets = read(coords=second)
    _report(targets, quiet=arguments.quiet)
    if targets.skipped:
        say("Those rows keep their place in the output, without a prediction.")
    return targets


def _report(data: PointData, *, quiet: bool) -> None:
    if data.skipped or data.provenance.table.notes or not quiet:
        say(data.report())

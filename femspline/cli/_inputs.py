"""The surface and the data that the options describe."""

import argparse
import os
from dataclasses import replace

from ..gis import as_crs
from ..io import PointData, Reading, read, read_together
from ..support.errors import InputError
from ..surfaces import Cylinder, Mesh, Plane, Sphere, Surface
from ._console import say

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def reading_of(arguments: argparse.Namespace) -> Reading:
    """What the reading options say, for every table of the job."""
    delimiter = _DELIMITER_NAMES.get(arguments.delimiter, arguments.delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"--delimiter must be one character, 'tab' or 'space'; got {delimiter!r}.")
    return Reading(
        value=arguments.value,
        surface=_given_surface(arguments),
        crs=None if arguments.input_crs is None else as_crs(arguments.input_crs),
        coords=arguments.coords,
        coords_unit=arguments.coords_unit,
        missing=arguments.missing,
        delimiter=delimiter,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        select=selection(arguments),
    )


def selection(arguments: argparse.Namespace) -> dict[str, str]:
    if len(dict(arguments.select)) < len(arguments.select):
        raise InputError("--select takes one value for each column or dimension.")
    return dict(arguments.select)


def _given_surface(arguments: argparse.Namespace) -> Surface | None:
    """Return the surface that --surface names, without its radius; None leaves the choice to the file."""
    path = arguments.surface
    if path is None:
        return None
    if kind := {"sphere": Sphere, "cylinder": Cylinder, "plane": Plane}.get(path.lower()):
        return kind()
    if not os.path.exists(path):
        raise InputError(f"--surface must be sphere, plane, cylinder or a mesh file, and there is no file {path}.")
    mesh = Mesh.read(path)
    if mesh.repairs:
        say(f"Repaired {path}: {'; '.join(mesh.repairs)}.")
    return mesh


def read_data(arguments: argparse.Namespace, reading: Reading) -> PointData:
    """Read the data, and place them on a surface with the radius that is given."""
    data = read_together(arguments.data, reading)
    surface = data.surface
    if arguments.radius is None:
        if isinstance(surface, Cylinder):
            say("femspline: warning: the cylinder's radius is taken to be 1, in the unit of z. Give it with --radius.")
        return data
    if not isinstance(surface, Sphere | Cylinder):
        raise InputError(f"--radius is for the sphere and the cylinder, and the data are on {surface!r}.")
    if isinstance(surface, Sphere):
        return replace(data, surface=Sphere(arguments.radius, surface.crs))
    return replace(data, surface=Cylinder(arguments.radius, depth=surface.depth, unit=surface.unit))


def second_reading(reading: Reading, data: PointData) -> Reading:
    """Return how to read another table.

    Its points go to the data's surface, and are in the data's system unless it says otherwise.
    """
    return replace(reading, surface=data.surface, crs=None, fallback_crs=data.provenance.crs)


def read_targets(arguments: argparse.Namespace, reading: Reading, data: PointData, columns: list[str]) -> PointData:
    """The points of --at, with these columns of covariates."""
    if arguments.at == "-" and "-" in arguments.data:
        raise InputError("DATA and --at cannot both be standard input.")
    reading = replace(second_reading(reading, data), value=(), sigma=None, covariates=columns, select={})
    reading = replace(reading, optional_time=True, vector_as=None, is_vector=False)
    classes = [name for name in columns if data.covariates is not None and data.covariates[name].dtype == "category"]
    reading = replace(reading, classes=classes, censored=None, detection_limit=None, takes_limits=False)
    # Each of these two is the data's alone, if the data's format has a use for it.
    if "delimiter" in data.provenance.options:
        reading = replace(reading, delimiter=None)
    if "sheet" in data.provenance.options:
        reading = replace(reading, sheet=None)
    # The data's column names serve the points too, if they have them; its column numbers are the last resort.
    first = None
    second = arguments.coords
    if arguments.coords and not any(name.isdecimal() for name in arguments.coords):
        first, second = second, first
    try:
        return read(arguments.at, replace(reading, coords=first))
    except InputError:
        if not arguments.coords or arguments.at == "-":
            raise
        return read(arguments.at, replace(reading, coords=second))


def report(data: PointData, *, quiet: bool) -> None:
    if data.skipped or data.provenance.table.notes or not quiet:
        say(data.report())

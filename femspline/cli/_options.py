"""The options that several commands share, and reading the data that they describe."""

import argparse
import os
import re
from typing import Any

from .._errors import InputError
from ._console import say

METHODS = ("spline", "maxent", "rbf", "spherical", "linear")


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def numbers(*counts: int) -> Any:
    def parse(text: str) -> list[float]:
        try:
            if len(parts := [float(part) for part in re.split("[,/]", text)]) in counts:
                return parts
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(
            f"expected {' or '.join(map(str, counts))} number(s) between commas, got {text!r}"
        )

    return parse


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _step(text: str) -> tuple[str, int]:
    if not (match := re.fullmatch(r"(.+)=(-?\d+)", text)):
        raise argparse.ArgumentTypeError(f"expected DIMENSION=INDEX, such as time=0, got {text!r}")
    return match[1], int(match[2])


def add_select(group: Any) -> None:
    group.add_argument(
        "--select",
        action="append",
        default=[],
        type=_step,
        metavar="DIM=INDEX",
        help="one step of a NetCDF dimension, from 0",
    )


def add_picture_options(group: Any) -> None:
    group.add_argument("--plot", metavar="OUT", help="draw to a .png, an interactive .html, or a map in .pdf or .svg")
    group.add_argument("--map", action="store_true", help="draw a flat map instead of the 3-D picture")
    group.add_argument("--outline", metavar="GEOJSON", help="coastlines or other lines to draw")
    group.add_argument("--ellipses", action="store_true", help="draw the anisotropy")


def add_reading_options(parser: argparse.ArgumentParser) -> Any:
    parser.add_argument(
        "data", metavar="DATA", help="a text table, .xlsx, GeoJSON or NetCDF file; - for standard input"
    )
    group = parser.add_argument_group("reading (a column is a name, or a number from 1)")
    group.add_argument(
        "--value", action="append", metavar="COL", help="the column to interpolate, if there are several"
    )
    group.add_argument(
        "--coords",
        type=names,
        metavar="COL,COL[,COL]",
        help="longitude,latitude; x,y; angle,z; or x,y,z (default: found by name)",
    )
    group.add_argument(
        "--surface",
        default="sphere",
        metavar="sphere|plane|cylinder|MESHFILE",
        help="where the data lie (default: sphere)",
    )
    group.add_argument("--radius", type=float, help="of the cylinder, in the unit of z; or of the sphere (default: 1)")
    group.add_argument(
        "--missing",
        action="extend",
        default=[],
        type=names,
        metavar="CODE[,CODE]",
        help="values that mean no data, such as -999",
    )
    group.add_argument("--delimiter", metavar="CHAR", help="a character, 'tab' or 'space' (default: detected)")
    group.add_argument("--decimal", choices=[".", ","], metavar=".|,", help="the decimal mark (default: detected)")
    group.add_argument("--encoding", help="the text's code page, such as cp1251 (default: detected)")
    group.add_argument("--sheet", help="the workbook's sheet")
    add_select(group)
    parser.add_argument(
        "-q",
        "--quiet",
        action="store_true",
        help="print no progress and no summary; warnings and skipped rows still show",
    )
    return group


def make_surface(arguments: argparse.Namespace) -> Any:
    from .. import surfaces

    kind, radius = arguments.surface, 1.0 if arguments.radius is None else arguments.radius
    if kind.lower() == "sphere":
        return surfaces.Sphere(radius)
    if kind.lower() == "cylinder":
        if arguments.radius is None:
            say("femspline: warning: the cylinder's radius is taken to be 1, in the unit of z. Give it with --radius.")
        return surfaces.Cylinder(radius)
    if arguments.radius is not None:
        raise InputError("--radius is for the sphere and the cylinder.")
    if kind.lower() == "plane":
        return surfaces.Plane()
    if not os.path.exists(kind):
        raise InputError(f"--surface must be sphere, plane, cylinder or a mesh file, and there is no file {kind}.")
    mesh = surfaces.Mesh.read(kind)
    if mesh.repairs:
        say(f"Repaired {kind}: {'; '.join(mesh.repairs)}.")
    return mesh


def read_data(arguments: argparse.Namespace, surface: Any, value: Any, **columns: Any) -> Any:
    from ..io import read_points

    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(arguments.delimiter, arguments.delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"--delimiter must be one character, 'tab' or 'space'; got {delimiter!r}.")
    data = read_points(
        arguments.data,
        value,
        surface=surface,
        coords=arguments.coords,
        missing=arguments.missing,
        delimiter=delimiter,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        select=dict(arguments.select),
        quiet=True,
        **columns,
    )
    report(data, arguments.quiet)
    return data


def report(data: Any, quiet: bool) -> None:
    if data.skipped or data._table.notes or not quiet:
        say(data.report())


def check_outputs(outputs: list[tuple[str | None, Any]], inputs: list[str | None]) -> None:
    from ..io._atomic import check_output

    targets = [check_output(path, suffixes, inputs).resolve() for path, suffixes in outputs if path not in (None, "-")]  # type: ignore[arg-type]
    if len(set(targets)) < len(targets):
        raise InputError("Two outputs have the same name.")

"""The format of the results, and writing them."""

import argparse
from pathlib import Path

from ..estimator import Fields
from ..io import GRID_FORMATS, GRID_SUFFIXES, parse_crs, write_csv, write_grid, write_vtp
from ..support.errors import InputError, listed
from ._targets import MESH_SUFFIX, GridTargets, Targets

RESULT_SUFFIXES = (*GRID_SUFFIXES, MESH_SUFFIX)


def result_suffix(arguments: argparse.Namespace) -> str | None:
    """None if no results are wanted. They go to standard output as CSV if nothing else at all is asked for."""
    if (
        arguments.output
        or arguments.at
        or not (arguments.plot or arguments.save or arguments.outliers or arguments.mean)
    ):
        return Path(arguments.output or "").suffix.lower() or ".csv"
    if arguments.components:
        raise InputError("--components adds to the results, and none are written. Give -o or --at.")
    return None


def check_format(suffix: str | None, targets: Targets | None, crs: str | None) -> None:
    grid_format = GRID_SUFFIXES.get(suffix or "")
    if grid_format is not None:
        if not grid_format.holds_points and not isinstance(targets, GridTargets):
            raise InputError(f"A {grid_format.name} holds a grid. For points and meshes write .csv, .nc or .vtp.")
        grid_format.require_installed()
    if crs:
        if grid_format is None or not grid_format.takes_crs:
            raise InputError(
                f"--crs applies to {listed(each.name for each in GRID_FORMATS if each.takes_crs)} output alone."
            )
        parse_crs(crs)


def write_results(path: Path, targets: Targets, fields: Fields, units: dict[str, str], crs: str | None) -> None:
    suffix = path.suffix.lower()
    if suffix == MESH_SUFFIX:
        write_vtp(targets.polydata(fields), path)
    elif suffix == ".csv":
        write_csv(targets.frame(fields), path)
    else:
        dataset = targets.dataset(fields)
        for name in units.keys() & set(dataset.data_vars):
            dataset[name].attrs["units"] = units[name]
        write_grid(dataset, path, crs)

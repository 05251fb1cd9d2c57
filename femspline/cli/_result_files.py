"""The format of the results, and writing them."""

import argparse
from pathlib import Path

from ..estimator import Fields
from ..io import GRID_SUFFIXES, Attributes, write_csv, write_grid, write_vtp
from ..support.errors import InputError
from ._option_rules import writes_results
from ._targets import MESH_SUFFIX, GridTargets, Targets

RESULT_SUFFIXES = (*GRID_SUFFIXES, MESH_SUFFIX)


def result_suffix(arguments: argparse.Namespace) -> str | None:
    """None if no results are wanted."""
    return (Path(arguments.output or "").suffix.lower() or ".csv") if writes_results(arguments) else None


def check_format(suffix: str | None, targets: Targets | None, *, needs_crs: bool) -> None:
    """``needs_crs`` says that --crs does nothing unless the file records it."""
    grid_format = GRID_SUFFIXES.get(suffix or "")
    if grid_format is not None:
        if not grid_format.holds_points and not isinstance(targets, GridTargets):
            raise InputError(f"A {grid_format.name} holds a grid. For points and meshes write .csv, .nc or .vtp.")
        grid_format.require_installed()
    if needs_crs and (grid_format is None or not grid_format.holds_crs):
        raise InputError(
            f"The data have no reference system to transform from, and {suffix} cannot record --crs. Give --input-crs."
        )


def write_results(path: Path, targets: Targets, fields: Fields, attributes: Attributes) -> None:
    suffix = path.suffix.lower()
    if suffix == MESH_SUFFIX:
        write_vtp(targets.polydata(fields), path)
    elif suffix == ".csv":
        write_csv(targets.frame(fields), path)
    else:
        write_grid(targets.dataset(fields, attributes), path)

"""The covariates where the field is wanted."""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np

from ..barycentric import sample_grid
from ..io import read_netcdf_grid
from ..spline import Covariates
from ..support.arrays import Array
from ..support.errors import InputError
from ..surfaces import Surface
from ._option_types import number_or_word
from ._targets import TableTargets, Targets


def covariates_for(
    arguments: argparse.Namespace, surface: Surface, targets: Targets | None, *, writes_results: bool
) -> Covariates | None:
    """The columns of --at, or a function of points from --covariate-grid."""
    sources = arguments.covariate_grid or []
    columns = arguments.covariate or []
    if not sources and isinstance(targets, TableTargets) and not arguments.mean:
        return targets.covariates
    if len(sources) != len(columns) and (sources or writes_results or arguments.mean):
        raise InputError(
            "Each --covariate is needed wherever the field is wanted. Give --at with its column, or one "
            "--covariate-grid for each: a NetCDF grid, or a number such as 0 for sea level."
        )
    if not sources:
        return None
    functions = [_covariate(source, name, surface) for source, name in zip(sources, columns, strict=True)]
    return lambda points: np.column_stack([function(points) for function in functions])


def _covariate(source: str, name: str, surface: Surface) -> Callable[[Array], Array]:
    number = number_or_word(source)
    if isinstance(number, float):
        return lambda points: np.full(len(points), number)
    grids = {key: grid for key, grid in read_netcdf_grid(source, {}).data_vars.items() if grid.ndim >= 2}
    if name not in grids and len(grids) != 1:
        raise InputError(f"{source} must hold one grid, or one named {name}; it holds {list(grids)}.")
    return partial(sample_grid, grids[name] if name in grids else next(iter(grids.values())), surface=surface)

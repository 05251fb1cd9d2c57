"""The covariates at the stations, and where the field is wanted."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..barycentric import Raster, RasterBesideTable
from ..estimator import ModelCovariate, covariate_frame, report_disagreement
from ..io import PointData, is_archive, unused_name, without_rows
from ..loading import load
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.sources import split_part
from ..text import metres_in
from ._console import say
from ._option_types import number_or_word


class Asked(NamedTuple):
    """One covariate, as the options give it."""

    column: str
    """The table need not have it if there is a raster."""
    grid: str | None
    """A raster, a saved model, or a number."""
    has_classes: bool = False
    has_curve: bool = False

    @property
    def has_raster(self) -> bool:
        return self.grid is not None and isinstance(number_or_word(self.grid), str)


class Covariate(NamedTuple):
    name: str
    sample: Callable[[Array], Array] | None
    is_column: bool
    """Whether the data's table holds it."""
    has_curve: bool


def asked_covariates(arguments: argparse.Namespace) -> list[Asked]:
    """A --covariate that names a file is its own grid, as is a --covariate-grid where no --covariate is given."""
    classes, curves = arguments.class_covariate or [], arguments.curve or []
    columns = list(arguments.covariate or [])
    columns += [column for column in dict.fromkeys(curves + classes) if column not in columns]
    grids = list(arguments.covariate_grid or [])
    if not columns:
        if any(isinstance(number_or_word(grid), float) for grid in grids):
            raise InputError("A number as --covariate-grid needs its --covariate.")
        return [Asked(grid, grid) for grid in grids]
    is_file = [os.path.isfile(split_part(column)[0]) and "." in column for column in columns]
    if grids and len(grids) != is_file.count(False):
        raise _missing_grid()
    return [
        Asked(column, column if alone else grids.pop(0) if grids else None, column in classes, column in curves)
        for column, alone in zip(columns, is_file, strict=True)
    ]


def _missing_grid() -> InputError:
    return InputError(
        "Each --covariate is needed wherever the field is wanted. Give --at with its column, or one "
        "--covariate-grid for each: a raster, or a number such as 0 for sea level."
    )


def open_covariates(asked: list[Asked], data: PointData, missing: list[str]) -> list[Covariate]:
    table = data.provenance.table
    codes = [code for code in map(number_or_word, missing) if isinstance(code, float) and np.isfinite(code)]
    covariates: list[Covariate] = []
    for column, grid, is_coded, has_curve in asked:
        place = table.look_for(column)
        name = column if place is None else table.label(place)
        has_classes = is_coded or _is_class(data, name)
        sample = None if grid is None else _sampler(grid, name, data, codes, has_classes=has_classes)
        if isinstance(sample, Raster | ModelCovariate) and column == grid:
            name = unused_name(sample.name, [*table.names, *(other.name for other in covariates)])
        elif isinstance(sample, Raster) and place is not None and not has_classes:
            sample = _like_column(sample, str(grid), data, place)
        covariates.append(Covariate(name, sample, is_column=place is not None and column != grid, has_curve=has_curve))
    return covariates


def _is_class(data: PointData, name: str) -> bool:
    return data.covariates is not None and data.covariates.dtypes.get(name) == "category"


def _sampler(
    grid: str, name: str, data: PointData, codes: list[float], *, has_classes: bool
) -> Callable[[Array], Array]:
    number = number_or_word(grid)
    if isinstance(number, float):
        return lambda points: np.full(len(points), number)
    if is_archive(grid):
        model = ModelCovariate(load(grid))
        model.check_surface(data.surface)
        return model
    try:
        return RasterBesideTable(grid, data.surface, missing=codes, classes=has_classes)
    except InputError as error:
        try:  # of several fields, the one that has the column's name
            return RasterBesideTable(grid, data.surface, name, missing=codes, classes=has_classes)
        except InputError:
            raise error from None


def _like_column(raster: Raster, source: str, data: PointData, place: int) -> Callable[[Array], Array]:
    """The fit takes the column and the map the raster, so they must be one quantity in one unit."""
    assert data.covariates is not None
    table = data.provenance.table
    name = table.label(place)
    own, wanted = (metres_in(unit or "") for unit in (raster.unit, table.coordinate_unit(place)))
    factor = own / wanted if own and wanted else 1.0
    if factor != 1:
        say(f"{source} is in {raster.unit}, and is converted to {table.coordinate_unit(place)}, the unit of {name}.")

    def sample(points: Array) -> Array:
        return factor * raster(points)

    report_disagreement(name, data.covariates[name].to_numpy(), source, sample, data.points)
    return sample


def with_covariates(data: PointData, covariates: list[Covariate], *, prefer_columns: bool) -> PointData:
    """The table's columns of them, and samples for the others. Rows where a raster has no data are skipped."""
    if not covariates:
        return data
    table = data.provenance.table
    columns: dict[str, object] = {}
    for name, sample, is_column, _ in covariates:
        if sample is None or (is_column and prefer_columns):
            assert data.covariates is not None
            columns[name] = data.covariates[table.label(table.find(name))]
        else:
            columns[name] = sample
    data = replace(data, covariates=covariate_frame(columns, data.points))
    for name in columns:
        assert data.covariates is not None
        data = without_rows(data, data.covariates[name].isna().to_numpy(), f"where the raster of {name} has no data")
    return data


def everywhere(covariates: list[Covariate], *, is_needed: bool) -> dict[str, Callable[[Array], Array]] | None:
    """Return all the covariates as functions of points, if each has a grid."""
    samplers = {each.name: each.sample for each in covariates if each.sample is not None}
    if len(samplers) < len(covariates) and is_needed:
        raise _missing_grid()
    return samplers if covariates and len(samplers) == len(covariates) else None

"""Telling which rows of the file a spline left out or discounted."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..io import PointData, files_of, line_names
from ..spacetime import SpaceTimeSpline
from ..spline import ClassSpline, Spline, VectorSpline
from ..support.errors import listed
from ..surfaces import centred_angle
from ._console import say

if TYPE_CHECKING:
    import pandas


def report_discounted_rows(model: Spline | VectorSpline | SpaceTimeSpline | ClassSpline, data: PointData) -> None:
    word = data.provenance.table.line_word
    if len(model.excluded_):
        say(f"Left out by the mask: {word}s {listed(line_names(data, model.excluded_[:21]), 20)}.")
    if not isinstance(model, ClassSpline) and len(model.outliers_):
        table = outlier_table(model, data)
        last_value = table.iloc[:, -2]
        lines = line_names(data, model.outliers_[table.index])
        worst = (f"{line} ({value:.6g})" for line, value in zip(lines, last_value, strict=True))
        say(f"{len(table):,} outliers, the worst first: {word}s {listed(worst, 10)}. --outliers writes them all.")


def outlier_table(model: Spline | VectorSpline | SpaceTimeSpline, data: PointData) -> pandas.DataFrame:
    """Return each outlier's line, coordinates, values and misfit, the worst first."""
    import pandas

    rows = model.outliers_
    points = data.points[rows]
    values = pandas.DataFrame(data.values).iloc[rows].reset_index(drop=True)
    options: dict[str, Any] = {} if data.covariates is None else {"covariates": data.covariates.iloc[rows]}
    times: dict[str, Any] = {} if data.time is None else {"time": data.time[rows]}
    errors = values.to_numpy() - model.predict(points, **times, **options).reshape(values.shape)
    if model.period is not None:
        errors = centred_angle(errors, model.period)
    misfit = np.linalg.norm(errors, axis=1)
    coordinates = dict(zip(model.surface_.coordinate_names, points.T, strict=True))
    places = pandas.DataFrame({data.provenance.table.line_word: data.lines[rows], **coordinates, **times})
    if (files := files_of(data, rows)) is not None:
        places.insert(0, "file", files)
    return pandas.concat([places, values, pandas.Series(misfit, name="misfit")], axis=1).iloc[np.argsort(-misfit)]

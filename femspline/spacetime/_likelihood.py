"""The likelihood of a block of rows, with its gradient and the average information."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..spline import matern_correlation, squared_wavenumber
from ..support.arrays import Array
from ._blocks import Rows
from ._model import NOISE, Variable
from ._process import Process

# The Bessel functions are tabulated by the logarithm of the distance, which is ten times quicker.
_ENTRIES = 32_768  # interpolating between them is good to 1e-7
_SPAN = 24.0  # of the logarithm; a shorter distance counts as none
_BLOCK_MEAN_VARIANCE = 25.0  # the variance of a block's own mean and coefficients, for values of variance 1


class Score(NamedTuple):
    deviance: float
    gradient: Array
    curvature: Array


class Correlations:
    """A Matérn correlation, and its derivative by the logarithm of the range."""

    def __init__(self, range: float, order: int, longest: float) -> None:
        scaled = np.sqrt(squared_wavenumber(range, order)) * longest * np.exp(np.linspace(-_SPAN, 0, _ENTRIES))
        self.values, self.slopes = matern_correlation(scaled, order)
        self.steps = np.diff(self.values, append=self.values[-1])


class Block:
    def __init__(self, rows: Rows, longest: float) -> None:
        """``longest`` bounds all distances, also with an elongation."""
        self._squares = cdist(rows.positions, rows.positions, "sqeuclidean") / longest**2 + np.exp(-2 * _SPAN)
        self._rises = ((rows.heights[:, None] - rows.heights) / longest) ** 2
        self._plain_places = _table_places(self._squares)
        self._lags = np.abs(rows.times[:, None] - rows.times)
        self._same_site = rows.site[:, None] == rows.site
        self._trend = _BLOCK_MEAN_VARIANCE * (1 + rows.covariates @ rows.covariates.T) + np.diag(rows.further_noise)
        self._rows = rows
        self.size = len(rows.times)

    def score(
        self,
        processes: Sequence[Process],
        tables: Sequence[Correlations | None],
        noise: float,
        variables: Sequence[Variable],
    ) -> Score:
        changes = {NOISE: np.diag(2 * noise**2 / self._rows.weights)}
        covariance = self._trend + changes[NOISE] / 2
        for number, (process, table) in enumerate(zip(processes, tables, strict=True)):
            own, derivatives = self._covariance(process, table)
            covariance += own
            changes |= {Variable(number, name): change for name, change in derivatives.items()}
        root = np.linalg.cholesky(covariance)
        inverse = np.linalg.inv(covariance)
        duals = inverse @ self._rows.values
        responses = np.array([changes[variable] @ duals for variable in variables])
        columns = duals.shape[1]
        traces = columns * np.array([np.vdot(inverse, changes[variable]) for variable in variables])
        deviance = 2 * columns * np.log(np.diag(root)).sum() + np.vdot(duals, self._rows.values)
        curvature = sum(each @ inverse @ each.T for each in np.moveaxis(responses, -1, 0))
        return Score(float(deviance), traces - np.einsum("vnk,nk->v", responses, duals), np.asarray(curvature))

    def _covariance(self, process: Process, table: Correlations | None) -> tuple[Array, dict[str, Array]]:
        """Return a process's covariance, and its derivatives by the logarithms of the process's parameters."""
        lags = self._lags / process.time
        memory = np.exp(-lags)
        field = process.std**2 * memory
        derivatives = {}
        if table is not None:
            squares = self._squares
            entry, share = self._plain_places
            if process.elongation != 1:
                squares = squares + (process.elongation**2 - 1) * self._rises
                entry, share = _table_places(squares)
            derivatives["range"] = field * table.slopes.take(entry)
            derivatives["elongation"] = derivatives["range"] * (-(process.elongation**2) * self._rises / squares)
            field *= table.values.take(entry) + share * table.steps.take(entry)
        derivatives["std"] = 2 * field
        if process.station_std:
            derivatives["station_std"] = 2 * process.station_std**2 * memory * self._same_site
            field += derivatives["station_std"] / 2
        derivatives["time"] = field * lags
        return field, derivatives


def _table_places(squares: Array) -> tuple[Array, Array]:
    """The entry before each squared distance, and the share of the way to the next."""
    place = np.clip(np.log(squares) / (2 * _SPAN) + 1, 0, 1) * (_ENTRIES - 1)
    entry = place.astype(np.intp)
    return entry, place - entry

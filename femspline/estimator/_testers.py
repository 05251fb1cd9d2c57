"""Predicting a fit's own rows without them. This is what a kind of model must supply to be checked."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..plot import Variogram
from ..support.arrays import Array
from ._data_checks import row_order
from ._variograms import binned_pairs, variogram_of

if TYPE_CHECKING:
    from ._estimator import Estimator
    from ._fitted import Fitted


class Predictions(NamedTuple):
    """The predictions of rows that the fit did not see. All are NaN for a row that it could not predict."""

    predicted: Array
    errors: Array
    """Measured less predicted; for logarithms, of the logarithms."""
    scores: Array
    """Those over their standard errors; NaN if the method has none."""

    @classmethod
    def unknown(cls, count: int) -> Predictions:
        return cls(*np.full((3, count), np.nan))


class ClassPredictions(NamedTuple):
    """The predictions of the classes of rows that the fit did not see."""

    likeliest: Array
    """The number of the likeliest class."""
    confidence: Array
    """The probability of the likeliest class."""
    probability: Array
    """The probability of the measured class; NaN for a row that the fit could not predict."""


class Tester:
    """Tests one column of a model."""

    among_the_data = "in ten folds"
    """How the rows were held out for the test among the data."""
    keeps_own_site = False
    """Whether a row's site keeps its other rows in that test."""
    tests_gaps = True
    classes: Array
    """For a map of classes: what their numbers stand for."""

    def __init__(self, model: Fitted, column: int) -> None:
        self.model = model
        self.column = column
        self.rows = self._fitted_rows()
        """The numbers of the rows that entered the fit, in an order that does not depend on the user's."""
        self.points = model.points_[self.rows]
        self.measured = model.values_.reshape(len(model.points_), -1)[self.rows, column]

    def _fitted_rows(self) -> Array:
        return row_order(self.model.surface_, self.model.points_, self.model.values_)

    @property
    def outliers(self) -> Array:
        """The numbers of the rows that the fit has already discounted."""
        return np.zeros(0, int)

    @property
    def levels(self) -> Array:
        """The values by which rows that lie on contours are recognised."""
        return self.measured

    def left_out(self) -> Predictions | ClassPredictions | None:
        """Return each row's prediction from all the other sites, if there is a shortcut to those."""
        return None

    def without(self, held: Array) -> Predictions | ClassPredictions:
        """Return the predictions of the ``held`` rows by the others."""
        raise NotImplementedError

    def variogram(self) -> Variogram | None:
        """Return the data's, with the model's beside it if it has one. None if the data are too few."""
        pairs = binned_pairs(self.model.surface_, self.points)
        return None if pairs is None else variogram_of(pairs, self.measured[pairs.rows, None])


class Refitter(Tester):
    """Fits the model anew for each fold, and so tunes it anew."""

    model: Estimator

    def without(self, held: Array) -> Predictions:
        model = self.model.fitted_to_rows(self.rows[~held])
        options = {"return_std": True, "include_noise": True} if model.gives_std else {}
        answer = model.predict(self.points[held], **options)
        answers = answer if model.gives_std else (answer, np.full(np.shape(answer), np.nan))
        predicted, std = (np.reshape(each, (held.sum(), -1))[:, self.column] for each in answers)
        errors = self.measured[held] - predicted
        return Predictions(predicted, errors, standard_scores(errors, std))


def standard_scores(errors: Array, std: Array | float) -> Array:
    """An error of zero with a standard error of zero, as for constant data, has the score zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((errors == 0) & (std == 0), 0.0, errors / std)

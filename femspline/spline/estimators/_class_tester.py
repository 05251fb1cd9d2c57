"""Testing a map of classes on its own rows, with its parameters and its rule for probabilities as they are."""

import numpy as np

from ...estimator import ClassPredictions, Savable, binned_pairs
from ...plot import Variogram
from ...support.arrays import Array
from ..answers import SplineTester
from ..kinds import ClassProbabilities
from ._class_fit import Indicators, relative_std


class ClassTester(SplineTester):
    def __init__(self, model: Savable, classes: Array, indicators: Indicators, rule: ClassProbabilities) -> None:
        super().__init__(model, 0, indicators.solution)
        self.classes = classes
        self._indicators = indicators
        self._rule = rule

    @property
    def levels(self) -> Array:
        """Runs of one class along a traverse are no contours. Taken for those, whole classes would be held out."""
        return np.zeros(len(self.rows))

    def _judged(self, rows: Array, centred_mean: Array, variance: Array) -> ClassPredictions:
        fields = centred_mean + self._solution.observations.offset
        chances = self._rule.of(fields, relative_std(self._indicators, variance))
        of_measured = chances[np.arange(len(rows)), self.measured[rows].astype(int)]
        return ClassPredictions(chances.argmax(axis=1), chances.max(axis=1), of_measured)

    def variogram(self) -> Variogram | None:
        """Return the share of the pairs whose classes differ. The model has no such curve: its fields are numbers."""
        if (pairs := binned_pairs(self.model.surface_, self.points)) is None:
            return None
        classes = self.measured[pairs.rows]
        differ = classes[pairs.first] != classes[pairs.second]
        return Variogram(pairs.means(pairs.distance), pairs.means(differ.astype(float)))

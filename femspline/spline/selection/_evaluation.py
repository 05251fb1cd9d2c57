"""The restricted likelihood of a model on a search problem, as the optimiser needs it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.threads import Task
from ..posterior import Parameter, curvature, deviance, slope, smoothing_slope
from ..prior import Belief, Model
from ._optimiser import Evaluation
from ._search_problem import SearchProblem

_USUAL_SMOOTHING = -9.0  # the logarithm of λ, in units of the data's spacing


class Freed(NamedTuple):
    """Which groups of a model's parameters the optimiser may vary."""

    smoothing: bool
    terms: bool
    smoothing_std: float = 4.0
    """The width of the belief in the logarithm of λ."""


class ModelEvaluation(Evaluation[Model]):
    """λ is the first parameter, and each term's own follow."""

    def __init__(self, problem: SearchProblem, freed: Freed, model: Model) -> None:
        self._problem = problem
        self._freed = freed
        self._declared = [term.parameters(problem.survey, model) if freed.terms else {} for term in model.terms]
        beliefs = [belief for declared in self._declared for belief in declared.values()]
        self.names = [name for declared in self._declared for name in declared]
        if freed.smoothing:
            unit = np.log(problem.unit_smoothing(model.scales[0].tension))
            std = freed.smoothing_std
            beliefs.insert(0, Belief(np.log(model.smoothing), unit - 14, unit + 22, unit + _USUAL_SMOOTHING, std))
            self.names.insert(0, "log_smoothing")
        prior = problem.prior(model)
        with Task(prior.log_determinant) as determinant:
            self.posterior = problem.fit(model, prior)
            determinant.result()
        count = len(problem.data) * problem.data.independent_columns
        super().__init__(model, beliefs, deviance(self.posterior), count)

    def deviance_derivatives(self) -> tuple[Array, Array]:
        posterior = self.posterior
        with Task(lambda: posterior.data_variance) as inversion:
            parameters = self._parameters()
            information = curvature(posterior, parameters)
            inversion.result()
        gradient = np.array([smoothing_slope(posterior), *(slope(posterior, each) for each in parameters)])
        used = slice(len(gradient) - len(self.values), None)  # without λ, if that is given
        return gradient[used], information[used, used]

    def with_values(self, values: Array) -> Model:
        model = self.model
        remaining = iter(values.tolist())
        if self._freed.smoothing:
            model = replace(model, smoothing=float(np.exp(next(remaining))))
        terms = tuple(
            term.with_parameters({name: next(remaining) for name in declared}) if declared else term
            for term, declared in zip(model.terms, self._declared, strict=True)
        )
        return model.with_terms(terms)

    def _parameters(self) -> list[Parameter]:
        prior = self.posterior.prior
        return [
            Parameter(number, derivative)
            for number, declared in zip(prior.numbers_of_terms, self._declared, strict=True)
            for derivative in prior.terms[number].derivatives(
                prior.components[number], self._problem.domain, list(declared)
            )
        ]

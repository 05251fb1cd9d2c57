"""What one covariate adds to the field, with its band."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...estimator import NORMAL_95
from ...io import unused_name
from ...support.checks import as_finite
from ...support.errors import InputError, listed
from ...text import classify
from .._solution import Solution
from ..covariates import Classes

if TYPE_CHECKING:
    import pandas

_STEPS = 100  # over the covariate's range in the data


def effect_table(solution: Solution, name: str, values: ArrayLike | None, value_names: list[str]) -> pandas.DataFrame:
    """The effect averages zero over the rows of the fit, since any constant in it could as well be the field's."""
    import pandas

    observations = solution.observations
    found = {term.name: (term, own) for term, own in observations.terms.with_columns()}
    if name not in found:
        raise InputError(f"The model has no covariate {name!r}; it has {listed(found) or 'none'}.")
    term, own = found[name]
    if isinstance(term, Classes):
        asked = np.array(term.classes, object) if values is None else np.ravel(np.asarray(values, object))
        numbers = as_finite(term.codes(classify(asked)), name)
    else:
        measured = observations.covariates_by_name[name]
        whole_range = np.linspace(np.nanmin(measured), np.nanmax(measured), _STEPS)
        asked = numbers = whole_range if values is None else as_finite(values, name).ravel()
    columns = term.columns(term.on_scale(numbers))
    columns = (columns - observations.covariate_mean[own]) / observations.covariate_spread[own]
    effect = columns @ solution.mean.coefficients[own]
    variance = np.einsum("nq,qr,nr->n", columns, solution.coefficient_covariance()[own, own], columns)
    std = np.sqrt(np.maximum(variance, 0)[:, None] * solution.unit_variance(np.zeros(1), None))
    results = {"effect": effect, "std": std, "low": effect - NORMAL_95 * std, "high": effect + NORMAL_95 * std}
    table = {
        (f"{value}_{word}" if len(value_names) > 1 else word): each[:, column]
        for column, value in enumerate(value_names)
        for word, each in results.items()
    }
    return pandas.DataFrame({unused_name(name, table): asked, **table})

"""Choosing how stiff each covariate's curve is, by the restricted likelihood, with the field's prior held fixed."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import TINY, Array
from ..posterior import Data, Posterior

_STEPS = np.exp(np.arange(10.0, -16.1, -0.125))  # the stiffnesses tried, over that which halves a typical bend
_ROUNDS = 3  # over all the curves, if there are several
_CLEAR_GAIN = 1e-6  # of the deviance; among equals the stiffest is taken


class FittedCurves(NamedTuple):
    stiffness: Array
    """For each curve: the factor on its roughness, in the posterior's unit."""
    bends: Array
    """(n, k): what the curves add to their slopes at the data."""


def fit_curves(straight: Posterior, data: Data) -> FittedCurves:
    """``straight`` is the fit of the ``data`` without the columns that bend.

    With Z those columns, V the data's covariance and S the penalty, the likelihood needs only Zᵀ V⁻¹ Z + S and
    Zᵀ V⁻¹ y, which are small. So every stiffness is tried.
    """
    columns = data.covariates[:, data.is_bend]
    roughness = data.roughness[:, data.is_bend]
    products = straight.inner_products(np.hstack([columns, data.values]))
    count = columns.shape[1]
    normal, loads = products[:count, :count], products[:count, count:]

    def deviance(stiffness: Array) -> Array:
        """Return the deviance of each trial, for stiffnesses of shape (trials, curves)."""
        penalty = stiffness @ roughness
        systems = normal + penalty[:, :, None] * np.eye(count)
        minimum = straight.minimum - np.einsum("qk,tqk->tk", loads, np.linalg.solve(systems, loads[None]))
        if data.known_variance is None:
            misfit = max(straight.freedom, 0) * np.log(np.maximum(minimum, 1e-12 * straight.minimum) + TINY)
        else:
            misfit = minimum / data.known_variance
        return np.asarray(misfit.mean(axis=1) + np.linalg.slogdet(systems)[1] - np.log(penalty).sum(axis=1))

    typical = (roughness > 0) @ (np.diag(normal) / roughness.sum(axis=0)) / np.count_nonzero(roughness, axis=1)
    typical = np.where(typical > 0, typical, 1.0)
    stiffness = typical.copy()
    for curve in list(range(len(typical))) * (_ROUNDS if len(typical) > 1 else 1):
        trials = np.tile(stiffness, (len(_STEPS), 1))
        trials[:, curve] = typical[curve] * _STEPS
        deviances = deviance(trials)
        stiffness = trials[np.argmax(deviances <= deviances.min() + _CLEAR_GAIN)]
    return FittedCurves(stiffness, columns @ np.linalg.solve(normal + np.diag(stiffness @ roughness), loads))

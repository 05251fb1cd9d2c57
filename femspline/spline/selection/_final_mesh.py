"""Taking what a search problem chose to the fit's own mesh and to all the data."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from ...support.arrays import Array
from ...support.progress import Progress
from ...support.vectors import diameter
from ..posterior import Posterior, SparseRoute, smoothing_slope
from ..prior import Domain, Model, with_spacings
from ._folds import Candidate
from ._pilot_metric import PilotMetric
from ._search_problem import Sites
from ._structure_tensor import StructureTensors

_NEARLY_EXACT = 1e-9  # λ over a vertex's area, in place of zero
_BRACKETS = (0.5, 2.0, 5.0, 9.0)  # how far from the search's log λ the likeliest is sought, in turn


def on_final_mesh(
    candidate: Candidate, domain: Domain, sites: Sites, progress: Progress, *, likelihood_only: bool
) -> Model:
    data = sites.data
    model = meshed(candidate.model, domain, data.location.face, sites.positions)
    if isinstance(piloted := model.terms[0].metric, PilotMetric):
        model = model.with_metric(piloted.on_mesh(domain.bases))

    def fit(model: Model) -> Posterior:
        smoothing = model.smoothing or _NEARLY_EXACT * domain.space.areas[data.location.corners].mean()
        return Posterior(SparseRoute(domain.prior(model.terms), data, smoothing, quick=True))

    if candidate.recipe is not None:
        progress("estimating the anisotropy field")
        structure = StructureTensors(domain, sites.positions, data.location.face)
        tensor = structure.sharpened(fit(model).field, lambda metric: fit(model.with_metric(metric)).field)
        model = model.with_metric(tensor.metric(candidate.recipe))
    if likelihood_only:
        progress("maximising the likelihood on the whole mesh")
        likeliest = _likeliest(lambda value: fit(replace(model, smoothing=value)), model.smoothing)
        model = replace(model, smoothing=likeliest)
    return model


def meshed(model: Model, domain: Domain, faces: Array, positions: Array) -> Model:
    """With the meshes that its ranges ask for; ``faces`` and ``positions`` are those of the data."""
    if len(model.terms) == 1:
        return model
    metric = model.terms[0].metric
    stretch = 1.0 if metric is None else metric.as_logs(domain.bases).stretch(domain.bases, faces)
    return with_spacings(model, stretch * diameter(positions) or np.inf, stretch)


def _likeliest(fit: Callable[[float], Posterior], start: float) -> float:
    """The λ at which the likelihood's slope vanishes, within a factor of 10⁴ of ``start``."""

    @cache
    def slope(log_factor: float) -> float:
        return smoothing_slope(fit(start * np.exp(log_factor)))

    near = 0.0
    direction = -np.sign(slope(0.0))
    for far in direction * np.array(_BRACKETS):
        if slope(far) * slope(near) <= 0:
            return start * float(np.exp(brentq(slope, near, far, xtol=1e-3))) if direction else start
        near = far
    return start * float(np.exp(near))

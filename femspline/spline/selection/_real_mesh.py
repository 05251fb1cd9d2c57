"""Taking what a study chose to the fit's own mesh and to all the data."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from ..._checks import Array
from ..._progress import Progress
from ...surfaces._vectors import diameter
from ..posterior import Posterior, SparseRoute, smoothing_slope
from ..prior import Domain, Model, with_spacings
from ._folds import Candidate
from ._structure import Structure
from ._study import Sites


def on_real_mesh(
    candidate: Candidate, domain: Domain, sites: Sites, progress: Progress, *, likelihood_only: bool
) -> Model:
    data = sites.data
    model = meshed(candidate.model, domain, data.location.face, sites.positions)

    def fit(model: Model) -> Posterior:
        smoothing = model.smoothing or 1e-9 * domain.space.areas[data.location.corners].mean()
        return Posterior(SparseRoute(domain.prior(model.terms), data, smoothing, quick=True))

    if candidate.recipe is not None:
        progress("estimating the anisotropy field")
        structure = Structure(domain, sites.positions)
        tensor = structure.sharpened(fit(model), lambda shape: fit(model.with_shape(shape)))
        model = model.with_shape(tensor.shape(candidate.recipe))
    if likelihood_only:
        progress("maximising the likelihood on the whole mesh")
        likeliest = _likeliest(lambda value: fit(replace(model, smoothing=value)), model.smoothing)
        model = replace(model, smoothing=likeliest)
    return model


def meshed(model: Model, domain: Domain, faces: Array, positions: Array) -> Model:
    """With the meshes that its ranges ask for; ``faces`` and ``positions`` are those of the data."""
    if len(model.terms) == 1:
        return model
    shape = model.terms[0].shape
    stretch = 1.0 if shape is None else shape.as_shape(domain.bases).stretch(domain.bases, faces)
    return with_spacings(model, stretch * diameter(positions) or np.inf, stretch)


def _likeliest(fit: Callable[[float], Posterior], start: float) -> float:
    """The λ at which the likelihood's slope vanishes, within a factor of 10⁴ of ``start``."""

    @cache
    def slope(log_factor: float) -> float:
        return smoothing_slope(fit(start * np.exp(log_factor)))

    near, direction = 0.0, -np.sign(slope(0.0))
    for far in direction * np.array([0.5, 2.0, 5.0, 9.0]):
        if slope(far) * slope(near) <= 0:
            return start * float(np.exp(brentq(slope, near, far, xtol=1e-3))) if direction else start
        near = far
    return start * float(np.exp(near))

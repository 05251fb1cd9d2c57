"""Noticing a raster that is not the covariate which the model was fitted with, such as metres in the place of feet."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..support.arrays import Array, subsample
from ..support.errors import InputError, warn

if TYPE_CHECKING:
    from ._fitted import Fitted

_LEAST_COMPARED = 3  # stations
_MOST_COMPARED = 2000
_MAX_SPREAD_RATIO = 2.5  # one spread over the other; a foot is 3.3 times shorter than a metre


def check_rasters(model: Fitted, covariates: object) -> None:
    """Other functions of points may differ from the fit's covariates on purpose, as one that gives sea level does."""
    given: list[Any] = list(covariates) if isinstance(covariates, list | tuple) else [covariates]
    if not all(callable(each) and hasattr(each, "unit") for each in given):
        return
    fitted = model.fitted_covariates
    if len(given) == len(fitted):
        by_name = {raster.name: raster for raster in given}
        rasters = [by_name[name] for name in fitted] if by_name.keys() == fitted.keys() else given
        for (name, column), raster in zip(fitted.items(), rasters, strict=True):
            report_disagreement(name, column, repr(raster), raster, model.points_)


def report_disagreement(name: str, column: Array, source: str, sample: Any, points: Array) -> None:  # noqa: ANN401
    """``sample`` is a function of the points, at which the ``column`` was measured."""
    try:
        sampled = sample(subsample(points, _MOST_COMPARED))
    except InputError:  # it may cover the map alone
        return
    measured = subsample(column, _MOST_COMPARED)
    known = np.isfinite(sampled + measured)
    own, other = measured[known], sampled[known]
    if len(own) >= _LEAST_COMPARED and _disagree(own, other):
        warn(
            f"{name} and {source} disagree: at the stations, one runs from {own.min():.4g} to {own.max():.4g}, and "
            f"the other from {other.min():.4g} to {other.max():.4g}. Check their units and their signs."
        )


def _disagree(first: Array, second: Array) -> bool:
    """Whether they differ by more than a coarse raster does from a station: in level, in spread or in sign."""
    (low, middle, high), (other_low, other_middle, other_high) = np.quantile([first, second], [0.1, 0.5, 0.9], axis=1).T
    narrow, wide = sorted([high - low, other_high - other_low])
    is_opposite = narrow > 0 and np.corrcoef(first, second)[0, 1] < -1 / 2
    return bool(abs(middle - other_middle) > wide / 2 or wide > _MAX_SPREAD_RATIO * narrow or is_opposite)

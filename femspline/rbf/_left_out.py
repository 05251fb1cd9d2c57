"""From Rippa's formula to the leave-one-out errors of a model with rescaling, or with a separated polynomial."""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Array

_UNREACHED = 1e-12  # the others' interpolant of 1 is then rounding


def left_out_errors(
    rippa: Callable[[Array], Array], values: Array, separated: Array, *, rescale: bool, has_trend: bool
) -> Array:
    """``rippa`` takes (n, k) columns to the plain interpolant's (..., n, k) errors, and so does this.

    ``separated`` holds the terms of a polynomial that is fitted first. Beyond every other site's support, rescaling
    leaves the trend if there is one, and otherwise NaN.
    """
    frame = np.linalg.qr(separated)[0]
    residuals = values - frame @ (frame.T @ values)
    columns = np.hstack([residuals, frame])
    if rescale:
        plain = rippa(np.hstack([columns, np.ones((len(values), 1))]))
        ones = 1 - plain[..., -1:]
        ones = np.where(np.abs(ones) > _UNREACHED, ones, np.inf if has_trend else np.nan)
        errors = columns - (columns - plain[..., :-1]) / ones
    else:
        errors = rippa(columns)
    # Without a row the polynomial moves by its residual over 1 − leverage, and the kernels follow only a part of that.
    of_residuals, of_frame = np.split(errors, [values.shape[1]], axis=-1)
    moved = (of_frame * frame).sum(axis=-1) / (1 - (frame**2).sum(axis=1))
    return np.asarray(of_residuals + moved[..., None] * residuals)

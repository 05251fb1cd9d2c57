"""A quick sign of a smooth field, which needs no fit: among close data a quadratic does far better than a plane."""

import numpy as np

from ...support.arrays import TINY, Array

BENDING_NEIGHBOURS = 12  # twice the terms of a quadratic
_LINEAR_TERMS = 3
_QUADRATIC_TERMS = 6


def bending_misfit(frames: Array, positions: Array, values: Array) -> float:
    """Return a quadratic's typical misfit over a plane's, in the column where that is least. White noise gives 0.8.

    Each of p places has its frame, and the (p, neighbours, 3) positions and (p, neighbours, k) values around it.
    """
    x, y = np.einsum("pix,pnx->ipn", frames, positions - positions[:, :1])
    basis, _ = np.linalg.qr(np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1), mode="complete")
    parts = basis.swapaxes(1, 2) @ values
    plane = np.median(np.linalg.norm(parts[:, _LINEAR_TERMS:], axis=1), axis=0)
    quadratic = np.median(np.linalg.norm(parts[:, _QUADRATIC_TERMS:], axis=1), axis=0)
    return float(((quadratic + TINY) / (plane + TINY)).min())

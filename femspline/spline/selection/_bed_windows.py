"""Cutting the data into windows along a hole, within each of which the beds are taken to have one dip."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...meshing import drawn_lots
from ...support.arrays import Array
from ...support.ties import IRRATIONAL_OFFSET, snapped
from ._search_problem import Sites

_USUAL_SITES = 400  # a window is long enough to hold so many,
_LEAST_RADII = 10.0  # and to hold a bed that dips at 80°,
_MOST_WINDOWS = 60  # and so long that there are no more than these
_MOST_SITES = 500  # of a window; of more, a sample is taken
_MOST_COLUMNS = 3
_MIN_SPREAD_RATIO = 0.05  # the data's least spread over their next; flatter data show only the beds' trace
_LEAST_SPREAD = 0.01  # of a window's values, over that of all


class Window(NamedTuple):
    positions: Array
    """(n, 3), from the window's middle; in a hole, from the middle of its axis."""
    whitened: Array
    """From its middle, and spread alike along all axes."""
    values: Array
    """With unit spread, so that no one window sets the parameters."""
    weights: Array
    covariates: Array


class Windows(NamedTuple):
    each: list[Window]
    z: Array
    """Of their middles."""
    whitening: Array
    """The symmetric matrix that takes positions to whitened ones."""
    radius: float
    """Of the hole; 0 on a mesh."""
    length: float
    """The standard deviation of a window's positions along the hole, or along a mesh's longest axis."""
    spacing: float
    """The usual distance between neighbouring sites."""


def cut_windows(sites: Sites, radius: float, least_sites: int) -> Windows | None:
    """Cut a hole into windows along its length; a mesh is one window.

    Return None if no window has enough sites, or if the sites all lie in one plane.
    """
    groups = [rows for rows in _window_rows(sites.positions, radius) if len(rows) >= least_sites]
    if not groups:
        return None
    middles = np.array([sites.positions[rows].mean(axis=0) for rows in groups])
    offsets = [sites.positions[rows] - middle for rows, middle in zip(groups, middles, strict=True)]
    covariance = np.cov(np.vstack(offsets).T)
    spreads, axes = np.linalg.eigh(covariance)
    if spreads[0] <= _MIN_SPREAD_RATIO**2 * spreads[1]:
        return None
    length = float(np.sqrt(covariance[2, 2] if radius else spreads[2]))
    whitening = axes / np.sqrt(spreads) @ axes.T
    if radius:  # which pads were seen must not sway the beliefs about the azimuth
        whitening = np.diag([np.sqrt(2) / radius, np.sqrt(2) / radius, 1 / length])

    data = sites.data
    weights = data.weights / np.median(data.weights)
    each = []
    for rows, own, middle in zip(groups, offsets, middles, strict=True):
        values = data.values[rows, :_MOST_COLUMNS]
        values = (values - values.mean(axis=0)) / (values.std(axis=0) + _LEAST_SPREAD)
        positions = own + middle * [1, 1, 0] if radius else own
        each.append(Window(positions, own @ whitening, values, weights[rows], data.covariates[rows]))
    spacing = float(np.median(np.vstack([cKDTree(own).query(own, [3])[0] for own in offsets])))
    return Windows(each, middles[:, 2], whitening, radius, length, spacing)


def _window_rows(positions: Array, radius: float) -> list[Array]:
    z = positions[:, 2]
    count = max(int(min(len(z) / _USUAL_SITES, np.ptp(z) / (_LEAST_RADII * radius), _MOST_WINDOWS)), 1) if radius else 1
    shares = (z - z.min()) / (np.ptp(z) or 1.0)
    window = np.minimum(shares * count + 1e-6 * IRRATIONAL_OFFSET, count - 1).astype(int)
    by_lot = np.argsort(drawn_lots(snapped(positions)), kind="stable")
    return [np.sort(by_lot[window[by_lot] == number][:_MOST_SITES]) for number in range(count)]

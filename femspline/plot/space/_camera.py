"""From where a scene is seen."""

import numpy as np

from ...support.arrays import Array, subsample
from ...support.vectors import norm, unit
from ...surfaces import Cylinder, GridAxes
from ..scenes import ALL_LONGITUDES, Scene, points_down

_EVENLY_SPREAD = 0.05  # data whose mean is this close to the globe's centre have no side to face
_ATLANTIC = np.array([0.7, -0.6, 0.35])
_MAX_CAMERA_SLOPE = 0.75  # the tangent of the latitude over which the camera may stand
_HAS_DEPTH = 1e-3  # a surface's least variance over its greatest, from which it is seen askew
_ALONG_Z = 0.999  # the cosine from which z cannot be the picture's up
_NUDGE = 1e-9  # gives a zero vector a direction


def camera_axes(scene: Scene, corners: Array, middle: Array, centre: Array) -> Array:
    """Rows: right, up and toward the camera, which faces the data.

    The faces' ``corners`` and the data's ``middle`` are in the unit ball; ``centre`` is that ball's, in space.
    """
    upward = -1.0 if points_down(scene.surface) else 1.0
    if scene.is_global:
        toward = unit(middle) if norm(middle) > _EVENLY_SPREAD else unit(_ATLANTIC)
        slope = np.clip(toward[2] / (norm(toward[:2]) + _NUDGE), -_MAX_CAMERA_SLOPE, _MAX_CAMERA_SLOPE)
        toward = unit(np.r_[unit(toward[:2] + _NUDGE), slope])
    elif scene.is_geographic and isinstance(scene.support, GridAxes):
        if np.ptp(scene.support.first) > ALL_LONGITUDES:  # a polar cap
            toward = np.array([0.0, 0.0, np.sign(centre[2])])
        else:
            toward = unit(scene.surface.embed([[np.mean(axis) for axis in scene.support]])[0])
    elif isinstance(scene.surface, Cylinder):
        toward = unit(np.r_[unit(middle[:2] + _NUDGE), 0.3 * upward])  # a little from above, so that it looks round
    else:
        toward = _broadside(corners, middle)
    up = np.array([0.0, 0.0, upward] if abs(toward[2]) < _ALONG_Z else [0.0, 1.0, 0.0])
    right = unit(np.cross(up, toward))
    return np.array([right, np.cross(toward, right), toward])


def _broadside(corners: Array, middle: Array) -> Array:
    """Return the direction from which the surface looks largest.

    It is on the data's side or else above, and askew if the surface has depth.
    """
    spread, axes = np.linalg.eigh(np.cov(subsample(corners, 30_000).T))
    thinnest, across, along = axes.T
    toward = thinnest * np.sign(thinnest @ (middle + [1e-3, 1e-3, 0.2]) or 1.0)
    if spread[0] <= _HAS_DEPTH * spread[2]:
        return toward
    from_south = -across if across[1] > 0 else across
    return unit(toward + 0.55 * from_south + 0.2 * along)

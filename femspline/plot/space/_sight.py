"""Which places on a surface the camera sees, and which the surface itself hides."""

import numpy as np

from ...meshing import Locator
from ...support.arrays import Array

_FLATTENING = 0.02  # of the depth, so that the closest point to a spot before the scene is the one in front
_DEPTH_SLACK = 0.08  # in the unit ball: how far behind that front a point still shows


class Sight:
    """All positions are in the unit ball, and in the camera's axes: right, up, and toward the viewer."""

    def __init__(self, vertices: Array, faces: Array) -> None:
        self._depth = vertices[:, 2]
        self._locator = Locator(vertices * [1, 1, _FLATTENING], faces)

    def reaches(self, positions: Array) -> Array:
        """Return whether each of the positions is in plain view."""
        before_the_scene = np.column_stack([positions[:, :2], np.full(len(positions), 1.05 * _FLATTENING)])
        return self._locator.locate(before_the_scene).interpolate(self._depth) < positions[:, 2] + _DEPTH_SLACK

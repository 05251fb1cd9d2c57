"""The part of the field that is too fine for the mesh, in draws, in sums, and beside exact data."""

import numpy as np
from scipy.spatial import cKDTree

from ...meshing import Location, Triangles
from ...support.arrays import TINY, Array
from ..prior import Unresolved
from ._data import Data

_WAVES = 128  # their mean has the Matérn correlation to about 0.06
_POINTS_AT_ONCE = 20_000  # their waves take 40 MB


def fade_at_data(parts: list[Unresolved], mesh: Triangles, location: Location, data: Data) -> list[Unresolved]:
    """Return the unresolved variance with none left at an exact datum.

    It returns within a cell or a range of that datum.
    """
    sites = data.location.interpolate(mesh.vertices)[data.weights > 0]
    squares = cKDTree(sites, balanced_tree=False).query(location.interpolate(mesh.vertices))[0] ** 2
    return [
        part._replace(variance=part.variance * np.minimum(squares / np.minimum(part.cell_area, part.range**2), 1))
        for part in parts
    ]


def unresolved_sum_variance(parts: list[Unresolved], weights: Array, area: float) -> float:
    """The variance of a weighted sum over a region: it averages out over many ranges, or over many cells."""
    total = 0.0
    for part in parts:
        coherent = (np.abs(weights) @ np.sqrt(part.variance)) ** 2
        patches = 1 + area / (np.pi * part.range**2 / 2)  # the integral of the correlation is 4π / κ²
        cells = 1 + area / np.average(part.cell_area, weights=np.abs(weights) + TINY)
        total += coherent / (patches * cells)
    return float(total)


class UnresolvedDraws:
    """Sums of plane waves with the Matérn spectrum, so that near points get near values and equal points equal."""

    def __init__(self, parts: list[Unresolved], positions: Array, random: np.random.Generator) -> None:
        self._parts = parts
        self._positions = positions
        self._random = random
        self._directions = random.standard_normal((3, _WAVES)) / np.sqrt(random.chisquare(2, _WAVES))

    def draw(self, count: int) -> Array:
        """Return draws of the detail that is too fine for the mesh, as (points, count)."""
        result = np.zeros((len(self._positions), count))
        sizes = self._random.standard_normal((count, len(self._parts), 2 * _WAVES)) / np.sqrt(_WAVES)
        for start in range(0, len(result), _POINTS_AT_ONCE):
            rows = slice(start, start + _POINTS_AT_ONCE)
            for number, part in enumerate(self._parts):
                phases = self._positions[rows] @ self._directions * (np.sqrt(8) / part.range)
                waves = np.hstack([np.cos(phases), np.sin(phases)])
                result[rows] += np.sqrt(part.variance[rows, None]) * (waves @ sizes[:, number].T)
        return result

"""Where a grid's nodes lie: in its own reference system, and on the surface that a model was fitted on."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...gis import in_degrees, is_placed, metres_per_unit, same_system, transform
from ...support.arrays import Array, finite_rows
from ...support.forking import cached_property
from ...support.vectors import diameter, norm
from ...surfaces import POLE, Plane, Sphere, Surface, require_node_memory

if TYPE_CHECKING:
    from pyproj import CRS

_ROUND_TRIP = 1e-3  # of the grid's extent: beyond a map's rim, a node does not come back from the globe
_NUDGE = 1e-6  # of the grid's extent: the step of the differences that give its axes' directions
_PAST_THE_POLE = 1e-4  # degrees: the rounding of single precision


@dataclass(frozen=True, eq=False)
class Nodes:
    """Points in one reference system, at which a model on a surface in another is evaluated."""

    surface: Surface
    source: Array | Callable[[slice], Array]
    """The nodes; or for a grid, a function that makes those of some of its rows."""
    crs: CRS | None

    @cached_property
    def nodes(self) -> Array:
        return self.source(slice(None)) if callable(self.source) else self.source

    @cached_property
    def points(self) -> Array:
        """In the surface's coordinates; NaN for those that have no place on it."""
        points = transform(self.nodes, self.crs, self._surface_crs)
        if self.is_reprojected and metres_per_unit(self.crs) is not None:
            miss = norm(transform(points, self._surface_crs, self.crs) - self.nodes)
            points[~(miss <= _ROUND_TRIP * self._extent)] = np.nan
        if isinstance(self.surface, Sphere) and (np.abs(points[:, 1]) > POLE).any():
            latitude = np.where(np.abs(points[:, 1]) > POLE + _PAST_THE_POLE, np.nan, points[:, 1].clip(-POLE, POLE))
            points = np.column_stack([points[:, 0], latitude])
        return points

    @property
    def is_reprojected(self) -> bool:
        """Whether the system's axes are turned against the surface's compass frame."""
        own = self._surface_crs
        is_alike = same_system(own, self.crs) or (in_degrees(own) and in_degrees(self.crs))
        return is_placed(own) and is_placed(self.crs) and not is_alike

    @property
    def axis_names(self) -> tuple[str, str]:
        if not self.is_reprojected:
            return self.surface.axis_names
        return Sphere.axis_names if in_degrees(self.crs) else Plane.axis_names

    def turned(self, vectors: Array) -> Array:
        """(n, ..., 2) vectors in the compass frame, along the system's axes. Their lengths stay."""
        steps = self._steps
        # The orthogonal matrix that is nearest to a 2 × 2 one is its sum with its cofactors, scaled.
        cofactors = steps[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
        handedness = np.sign(np.sum(steps[:, 0] * cofactors[:, 0], axis=1))
        nearest = steps + handedness[:, None, None] * cofactors
        return np.einsum("nij,n...j->n...i", nearest / norm(nearest[:, 0])[:, None, None], vectors)

    def slopes(self, gradients: Array) -> Array:
        """Per unit of a projected system's x and y. In one of angles they stay per unit of the surface's length."""
        if metres_per_unit(self.crs) is None:
            return self.turned(gradients)
        return np.einsum("nij,n...j->n...i", self._steps, gradients)

    @cached_property
    def _surface_crs(self) -> CRS | None:
        return self.surface.system_for(self.crs)

    @cached_property
    def _extent(self) -> float:
        return diameter(self.nodes[finite_rows(self.nodes)]) or 1.0

    @cached_property
    def _steps(self) -> Array:
        """(n, 2, 2): for a unit step along each of the system's axes, the step on the surface in the compass frame."""
        size = _NUDGE * self._extent
        ends = [
            [transform(self.nodes + sign * size * axis, self.crs, self._surface_crs) for sign in (1, -1)]
            for axis in np.eye(2)
        ]
        known = np.isfinite(ends).all(axis=(0, 1, 3)) & finite_rows(self.points)
        embed = self.surface.embed
        in_space = [(embed(ahead[known]) - embed(behind[known])) / (2 * size) for ahead, behind in ends]
        steps = np.full((len(known), 2, 2), np.nan)
        steps[known] = np.einsum("inx,njx->nij", np.array(in_space), self.surface.frame(self.points[known]))
        return steps


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid(Nodes):
    sizes: dict[str, int]
    """Of the two dimensions; the second runs fastest."""
    coordinates: dict[str, Any]
    """As xarray takes them."""
    mapping: str | None
    """The coordinate that describes the reference system."""
    description: str
    layout: dict[str, Any] = field(default_factory=dict)
    """The attributes with which a file matches the raster that the grid is like."""

    def require_memory(self) -> None:
        """Refuse now a grid that could not be held whole."""
        require_node_memory(math.prod(self.sizes.values()))

    def piece(self, rows: slice) -> Grid:
        """Return some of the rows along the first dimension."""
        (slow, height), (fast, width) = self.sizes.items()
        source = self.source
        nodes = source(rows) if callable(source) else source.reshape(height, width, 2)[rows].reshape(-1, 2)
        coordinates = {name: _sliced(each, slow, rows) for name, each in self.coordinates.items()}
        return replace(self, source=nodes, sizes={slow: len(nodes) // width, fast: width}, coordinates=coordinates)


def _sliced(coordinate: tuple[Any, Array, dict[str, Any]], dimension: str, rows: slice) -> tuple[Any, ...]:
    dimensions, values, attributes = coordinate
    index = tuple(rows if each == dimension else slice(None) for each in np.atleast_1d(dimensions))
    return dimensions, values[index] if index else values, attributes

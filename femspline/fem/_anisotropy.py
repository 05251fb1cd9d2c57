"""Anisotropy as a direction and two ranges."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array, as_finite, check_choice
from .._errors import InputError
from ..surfaces._convert import as_mesh, as_surface
from ._metrics import chart_edges, compass_edges, per_face, pull_back


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """The metric G = R(angle) diag(1/r₁², 1/r₂²) R(angle)ᵀ: the field is r₁/r₂ times smoother along ``angle``.

    Parameters
    ----------
    angle
        Degrees from the basis's first axis toward its second.
    ranges
        (r₁, r₂): the range along the angle, and across it.
    basis : "compass" or "chart"
        Compass: the orthonormal (east, north); (around, along) on a cylinder; (strike, dip) on a mesh.
        Chart: the raw (colatitude, azimuth) or (angle, z), with angles in radians.

    The angle and each range are a number, an array with one entry a face, or a function of points on the
    surface, such as ``lambda points: points[:, 1]`` for the latitude.
    """

    angle: Any
    ranges: Any
    basis: str = "compass"

    def __post_init__(self) -> None:
        check_choice(self.basis, "basis", ("compass", "chart"))
        if not callable(self.angle):
            as_finite(self.angle, "angle")
        if not callable(self.ranges):
            for part in _pair(self.ranges):
                if not callable(part):
                    _positive(as_finite(part, "ranges"))

    def metric(self, mesh: Any, surface: Any = None) -> Array:
        """The (f, 2, 2) metric for ``mass`` and ``stiffness``, on a mesh of ``surface`` (default: itself)."""
        mesh = as_mesh(mesh)
        surface = mesh if surface is None else as_surface(surface)
        angle, along, across = self._on_faces(mesh, surface)
        cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        root = np.stack([cos / along, sin / along, -sin / across, cos / across], axis=-1).reshape(-1, 2, 2)
        compass = self.basis == "compass"
        edges = compass_edges(mesh, surface._face_frames(mesh)) if compass else chart_edges(mesh, surface)
        return pull_back(np.eye(2), root @ edges)

    @property
    def _is_constant(self) -> bool:
        return not callable(self.ranges) and all(np.isscalar(part) for part in (self.angle, *_pair(self.ranges)))

    def _on_faces(self, mesh: Any, surface: Any) -> tuple[Array, Array, Array]:
        def where() -> Array:
            return surface.coordinates(mesh._centres)

        ranges = _pair(self.ranges(where()) if callable(self.ranges) else self.ranges)
        along, across = (_positive(per_face(mesh, part, (), "ranges", where)) for part in ranges)
        return per_face(mesh, self.angle, (), "angle", where), along, across


def _pair(ranges: Any) -> tuple[Any, Any]:
    if isinstance(ranges, np.ndarray) and ranges.ndim == 2 and ranges.shape[1] == 2:
        ranges = ranges.T
    try:
        along, across = ranges
    except (TypeError, ValueError):
        raise InputError("ranges must be a pair: the range along the angle, and across it.") from None
    return along, across


def _positive(ranges: Array) -> Array:
    if (ranges <= 0).any():
        raise InputError(f"ranges must be positive; got {ranges.min():g}.")
    return ranges

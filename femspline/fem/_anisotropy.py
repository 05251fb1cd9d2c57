"""Anisotropy as a direction and two ranges."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.checks import as_finite, check_choice
from ..support.errors import InputError
from ..surfaces import Mesh, MeshLike, Surface, SurfaceLike, as_mesh, as_surface
from ._metrics import PerFace, chart_edges, compass_edges, per_face, pull_back

BASES = ("compass", "chart")


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """A direction in which the field is smoother, and by how much.

    The metric is G = R(angle) diag(1/r₁², 1/r₂²) R(angle)ᵀ, so the field is r₁/r₂ times smoother along ``angle``.

    The angle and each range are a number, an array with one entry a face, or a function of (n, 2) points on the
    surface, such as ``lambda points: points[:, 1]`` for the latitude.

    Parameters
    ----------
    angle : float, (f,) array or function
        Degrees from the basis's first axis toward its second.
    ranges : pair
        (r₁, r₂): the range along the angle, and across it, as factors on the surface's lengths.
    basis : "compass" or "chart"
        Compass: the orthonormal (east, north); (around, along) on a cylinder; (strike, dip) on a mesh.
        Chart: the raw (colatitude, azimuth) or (angle, z), with angles in radians.

    Examples
    --------
    >>> from femspline import Mesh
    >>> Anisotropy(0, (2, 1)).metric(Mesh([[1, 0], [0, 1], [0, 0]], [[0, 1, 2]])).round(12) + 0
    array([[[0.25, 0.  ],
            [0.  , 1.  ]]])
    """

    angle: Any
    ranges: Any
    basis: str = "compass"

    def __post_init__(self) -> None:
        check_choice(self.basis, "basis", BASES)
        if not callable(self.angle):
            as_finite(self.angle, "angle")
        if not callable(self.ranges):
            for part in _pair(self.ranges):
                if not callable(part):
                    _positive(as_finite(part, "ranges"))

    def metric(self, mesh: MeshLike, surface: SurfaceLike | None = None) -> Array:
        """Give the metric on each face of a mesh.

        Parameters
        ----------
        mesh : Mesh, trimesh.Trimesh or pyvista.PolyData
            With f faces.
        surface : Surface, optional
            The one that the mesh lies on, whose basis the angle is in. Default: the mesh itself.

        Returns
        -------
        (f, 2, 2) array
            For `~femspline.fem.mass` and `~femspline.fem.stiffness`.
        """
        mesh = as_mesh(mesh)
        surface = mesh if surface is None else as_surface(surface)
        angle, along, across = anisotropy_on_faces(self, mesh, surface)
        cos = np.cos(np.radians(angle))
        sin = np.sin(np.radians(angle))
        root = np.stack([cos / along, sin / along, -sin / across, cos / across], axis=-1).reshape(-1, 2, 2)
        if self.basis == "compass":
            edges = compass_edges(mesh.triangles, surface.face_frames(mesh))
        else:
            edges = chart_edges(mesh.triangles, surface)
        return pull_back(np.eye(2), root @ edges)


@dataclass(frozen=True, eq=False)
class AnisotropyOnMesh(Anisotropy):
    """One with an entry for each face of ``mesh``, which a fit on another mesh of the surface can use too."""

    mesh: Mesh = field(kw_only=True, repr=False)


class FaceAnisotropy(NamedTuple):
    angle: Array
    along: Array
    across: Array


def is_constant(anisotropy: Anisotropy) -> bool:
    return not callable(anisotropy.ranges) and all(map(np.isscalar, (anisotropy.angle, *_pair(anisotropy.ranges))))


def is_per_face(anisotropy: Anisotropy) -> bool:
    """Whether it holds an array with an entry for each face, and so suits one mesh alone."""
    if isinstance(anisotropy, AnisotropyOnMesh):
        return False
    ranges = () if callable(anisotropy.ranges) else _pair(anisotropy.ranges)
    return any(not callable(part) and np.ndim(part) > 0 for part in (anisotropy.angle, *ranges))


def anisotropy_on_faces(anisotropy: Anisotropy, mesh: Mesh, surface: Surface) -> FaceAnisotropy:
    def where() -> Array:
        return surface.coordinates(mesh.triangles.centres)

    if isinstance(anisotropy, AnisotropyOnMesh) and anisotropy.mesh is not mesh:
        faces = surface.locate(anisotropy.mesh, where()).face
        return FaceAnisotropy(*(part[faces] for part in anisotropy_on_faces(anisotropy, anisotropy.mesh, surface)))
    ranges = _pair(anisotropy.ranges(where()) if callable(anisotropy.ranges) else anisotropy.ranges)
    along, across = (_positive(per_face(mesh.triangles, part, (), "ranges", where, surface)) for part in ranges)
    return FaceAnisotropy(per_face(mesh.triangles, anisotropy.angle, (), "angle", where, surface), along, across)


def _pair(ranges: Iterable[PerFace]) -> tuple[PerFace, PerFace]:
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

"""An anisotropy that is constant in space: plane beds, which a curved surface cuts at ever-changing angles."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.checks import as_finite
from ..support.errors import InputError
from ..support.vectors import norm
from ..surfaces import FULL_TURN, Cylinder, MeshLike, Surface, SurfaceLike, as_mesh, as_surface
from ._metrics import pull_back

_UPRIGHT = FULL_TURN / 4


@dataclass(frozen=True, eq=False)
class Bedding:
    """Plane beds, along which the field is smoother than across them.

    On a borehole's wall each bed is a sinusoid, which no `Anisotropy` of constant angle follows.

    Parameters
    ----------
    dip : float
        Degrees from 0 to 90, between the beds and the plane of x and y: on a cylinder, its cross-section.
    azimuth : float
        The direction of the dip, in degrees. On a cylinder z is taken for the depth, so this is the angle around the
        wall at which a bed has its greatest z. On any other surface z is up, and this is the direction in which the
        beds descend, clockwise from the y axis.
    ranges : pair
        The range along the beds, and across them, as factors on the surface's lengths.
    z : (k,) array, optional
        For beds that change along a hole: increasing values of z. The dip, the azimuth and each range may then have an
        entry for each, and are interpolated between them.

    Examples
    --------
    >>> from femspline import Mesh
    >>> wall = Mesh([[1, 0, 0], [0, 0, 1], [0, 0, 0]], [[0, 1, 2]])
    >>> Bedding(0, 0, (2, 0.5)).metric(wall).round(12) + 0
    array([[[0.25, 0.  ],
            [0.  , 4.  ]]])
    """

    dip: Any
    azimuth: Any
    ranges: Any
    z: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        z, dip, _, along, across = self._knots()
        if (np.diff(z) <= 0).any():
            raise InputError("A Bedding's z must increase.")
        if ((dip < 0) | (dip > _UPRIGHT)).any():
            raise InputError(f"A Bedding's dip must lie from 0 to 90 degrees; got {self.dip!r}.")
        if not ((across > 0) & (along >= across)).all():
            raise InputError(
                "A Bedding's ranges must be positive, and that along the beds, which comes first, at least that across "
                f"them; got {self.ranges!r}."
            )

    def metric(self, mesh: MeshLike, surface: SurfaceLike | None = None) -> Array:
        """Give the metric on each face of a mesh.

        Parameters
        ----------
        mesh : Mesh, trimesh.Trimesh or pyvista.PolyData
            With f faces.
        surface : Surface, optional
            The one that the mesh lies on, which says how the azimuth is meant. Default: the mesh itself.

        Returns
        -------
        (f, 2, 2) array
            For `~femspline.fem.mass` and `~femspline.fem.stiffness`.
        """
        mesh = as_mesh(mesh)
        triangles = mesh.triangles
        poles, along = self.poles_at(mesh if surface is None else as_surface(surface), triangles.centres[:, 2])
        across = np.einsum("fx,fxe->fe", poles, triangles.edges)
        return pull_back(np.eye(3), triangles.edges) / along[:, None, None] ** 2 + across[:, :, None] * across[:, None]

    def poles_at(self, surface: Surface, z: Array) -> tuple[Array, Array]:
        """Return the beds' normals p at these z, and the range r along them. The metric is I / r² + p pᵀ.

        Not part of the released interface.
        """
        knots, dip, azimuth, along, across = self._knots()
        dip, azimuth = np.radians([dip, azimuth])
        x, y = (
            (-np.cos(azimuth), -np.sin(azimuth))
            if isinstance(surface, Cylinder)
            else (np.sin(azimuth), np.cos(azimuth))
        )
        normals = np.column_stack([np.sin(dip) * x, np.sin(dip) * y, np.cos(dip)])
        # Steep beds may tip over from one knot to the next, and then the nearer of the two normals is meant.
        turns = np.where(np.einsum("kx,kx->k", normals[1:], normals[:-1]) < 0, -1.0, 1.0)
        poles = normals * (np.cumprod(np.r_[1.0, turns]) * np.sqrt(across**-2 - along**-2))[:, None]
        return np.column_stack([np.interp(z, knots, column) for column in poles.T]), np.interp(z, knots, along)

    def _knots(self) -> list[Array]:
        """Return z, the dip, the azimuth and the two ranges, as arrays of one length."""
        try:
            along, across = self.ranges
        except (TypeError, ValueError):
            raise InputError("ranges must be a pair: the range along the beds, and across them.") from None
        z = np.atleast_1d(as_finite(0.0 if self.z is None else self.z, "A Bedding's z"))
        named = {"dip": self.dip, "azimuth": self.azimuth, "range along the beds": along, "range across them": across}
        parts = [as_finite(part, f"A Bedding's {name}") for name, part in named.items()]
        if z.ndim > 1 or not z.size or any(part.ndim and (self.z is None or part.shape != z.shape) for part in parts):
            raise InputError("A Bedding's dip, azimuth and ranges must be numbers, or have an entry for each z.")
        return [z, *(np.broadcast_to(part, z.shape) for part in parts)]


def dip_and_azimuth(surface: Surface, normals: Array) -> tuple[Array, Array]:
    """Return those of beds with these (..., 3) normals, as a ``Bedding`` means them."""
    x, y, z = np.moveaxis(normals * np.where(normals[..., 2:] < 0, -1.0, 1.0), -1, 0)
    azimuth = np.arctan2(-y, -x) if isinstance(surface, Cylinder) else np.arctan2(x, y)
    return np.degrees(np.arctan2(norm(normals[..., :2]), z)), np.degrees(azimuth) % FULL_TURN

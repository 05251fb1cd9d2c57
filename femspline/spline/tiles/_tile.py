"""A fitted tile: all that predictions and standard errors need, without the factor."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...meshing import NEXT_CORNER, Location, Triangles, edge_keys, vertex_location
from ...support.arrays import TINY, Array
from ...surfaces import Mesh
from ..posterior import Posterior


@dataclass(frozen=True, eq=False)
class Tile:
    """The names are part of the file format."""

    vertices: Array
    faces: Array
    total: Array
    """(m, k): all scales together at the vertices; NaN on parts without data."""
    shorter: list[Array]
    """The same for each scale but the longest."""
    drift: Array
    """(m, q): the part of each covariate that the field itself could follow."""
    corner_variances: Array
    """(m,), in single precision and in units of ``largest_variance``."""
    edge_variances: Array
    """(f, 3): likewise at the middle of the edge that starts at each corner."""
    largest_variance: float

    @classmethod
    def of_posterior(cls, posterior: Posterior, scale_count: int, covariates: Array) -> Self:
        """``covariates`` are those at the data, whose effect was taken from the values before the fit."""
        route = posterior.route
        mesh = route.space.mesh
        has_data = route.observed[route.space.part]
        drift = np.zeros((len(mesh.vertices), covariates.shape[1]))
        if covariates.shape[1]:
            drift += sum(posterior.prior.at_vertices(route.smooth(covariates)))
        middles, edge = _edge_middles(mesh)
        at_corners, at_middles = (
            posterior.variance(each, np.zeros((len(each.face), 0)))
            for each in (vertex_location(len(has_data)), middles)
        )
        largest = float(at_corners[has_data].max()) + TINY
        return cls(
            vertices=mesh.vertices,
            faces=mesh.faces,
            total=np.where(has_data[:, None], posterior.field, np.nan),
            shorter=posterior.fields[: scale_count - 1],
            drift=drift,
            corner_variances=np.minimum(at_corners / largest, 1e30).astype(np.float32),
            edge_variances=np.minimum(at_middles / largest, 1e30).astype(np.float32)[edge],
            largest_variance=largest,
        )

    def new_mesh(self) -> Mesh:
        """Return the tile's mesh.

        It is not kept, since what a mesh works out about itself is several times larger than the tile.
        """
        return Mesh.of_triangles(Triangles(self.vertices, self.faces))

    def variance(self, location: Location) -> Array:
        """Within a flat face the variance is a quadratic, which its six values fix."""
        weights = location.weights
        corners = np.einsum("nc,nc->n", weights * (2 * weights - 1), self.corner_variances.take(location.corners))
        middles = np.einsum("nc,nc->n", weights * weights[:, NEXT_CORNER], self.edge_variances.take(location.face, 0))
        return self.largest_variance * np.maximum(corners + 4 * middles, 0.0)


def _edge_middles(mesh: Triangles) -> tuple[Location, Array]:
    """Return the middle of each edge, and the (f, 3) numbers of the edges that start at each face's corners."""
    _, first, edge = np.unique(
        edge_keys(mesh.faces, mesh.faces[:, NEXT_CORNER]), return_index=True, return_inverse=True
    )
    face, corner = np.divmod(first, 3)
    halves = (np.eye(3) + np.eye(3)[NEXT_CORNER]) / 2
    return Location(face, mesh.faces[face], halves[corner], np.zeros(len(face))), edge.reshape(-1, 3)

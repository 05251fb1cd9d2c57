"""Points on a mesh, by face and barycentric weights."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..support.arrays import Array

_TIE_BREAK = np.array([2e-6, 1e-6, 0])  # between equal weights, as on the middle of an edge


class Location(NamedTuple):
    """Where points fall on a mesh, as ``Surface.locate`` finds it.

    Parameters
    ----------
    face : (n,) array
        The face that holds each point.
    corners : (n, 3) array
        That face's vertices.
    weights : (n, 3) array
        The barycentric weights of those vertices.
    distance : (n,) array
        How far the point was moved to reach the mesh, in the mesh's unit of length.
    """

    face: Array
    corners: Array
    weights: Array
    distance: Array

    def matrix(self, vertex_count: int) -> sparse.csr_array:
        """The matrix A that takes vertex values to values at the points.

        Parameters
        ----------
        vertex_count : int
            The mesh's number of vertices, m.

        Returns
        -------
        (n, m) scipy.sparse.csr_array
        """
        indptr = np.arange(0, self.weights.size + 1, 3, dtype=np.int32)
        shape = (len(self.face), vertex_count)
        return sparse.csr_array((self.weights.ravel(), self.corners.ravel(), indptr), shape=shape)

    def interpolate(self, vertex_values: Array) -> Array:
        """Interpolate linearly within the faces.

        Parameters
        ----------
        vertex_values : (m, ...) array
            A row for each vertex of the mesh.

        Returns
        -------
        (n, ...) array
        """
        return np.einsum("nc,nc...->n...", self.weights, vertex_values.take(self.corners, axis=0))

    def select(self, rows: Array) -> "Location":
        """Keep some of the points.

        Parameters
        ----------
        rows : array of int or of bool
            Which ones.

        Returns
        -------
        Location
        """
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Location(*(part.take(rows, axis=0) for part in self))


def nearest_corners(location: Location) -> Array:
    """Return the corner of its face that each point is nearest to."""
    return location.corners[np.arange(len(location.face)), (location.weights + _TIE_BREAK).argmax(axis=1)]


def vertex_location(count: int) -> Location:
    """Each vertex of a mesh as a point on it. No face is named."""
    corners = np.repeat(np.arange(count, dtype=np.int32), 3).reshape(count, 3)
    return Location(np.full(count, -1), corners, np.tile([1.0, 0.0, 0.0], (count, 1)), np.zeros(count))


def centre_location(faces: Array) -> Location:
    """Return the location of the centre of each face."""
    return Location(np.arange(len(faces)), faces, np.full(faces.shape, 1 / 3), np.zeros(len(faces)))

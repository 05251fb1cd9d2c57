"""Varying anisotropy from the structure tensor: the field is taken to be smooth along its own contours.

The tensor ∇u ∇uᵀ is averaged as a 3 × 3 tensor in space, by diffusion along the mesh. It therefore needs no
frame, has no pole, and crosses no barrier.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..._checks import Array
from ...fem._gradients import hat_gradients
from ...fem._log_metric import inverse
from ...fem._penalty import Penalty
from ..posterior import Posterior
from ..prior import Domain, Shape

_NEIGHBOUR, _REACH = 12, 0.6  # the tensor diffuses over this share of the distance to that nearest site
_FLOOR = 0.02  # of the ratio of its eigenvalues
_SCALE_RANGE = 3.0  # the log of its trace is cut off this far from its mean at the data
_ROWS, _COLUMNS = np.triu_indices(3)


class Recipe(NamedTuple):
    power: float
    """Of the normalised tensor."""
    roughness: float
    """The power of its trace that scales the metric, and so the local variance."""


RECIPES = (Recipe(0.5, 0.0), Recipe(1.0, 0.15), Recipe(0.7, 0.6))
_FIRST_PASS = Recipe(0.75, 0.2)


class Tensor(NamedTuple):
    logs: Array
    log_trace: Array

    def shape(self, recipe: Recipe) -> Shape:
        return Shape("compass", recipe.power * self.logs, recipe.roughness * self.log_trace)


class Structure:
    def __init__(self, domain: Domain, sites: Array) -> None:
        space, bases, mesh = domain.space, domain.bases, domain.mesh
        back, doubled_area = inverse(bases.compass)
        axes = mesh._edges @ back  # (f, 3, 2): the compass axes within each face
        self._gradients = hat_gradients(mesh)
        self._faces, self._areas = mesh.faces, np.abs(doubled_area) / 2
        first, second = axes[:, :, 0], axes[:, :, 1]

        def pairing(left: Array, right: Array) -> Array:
            both = left[:, _ROWS] * right[:, _COLUMNS] + left[:, _COLUMNS] * right[:, _ROWS]
            return both / (1 + (_ROWS == _COLUMNS))

        along, across = pairing(first, first), pairing(second, second)
        self._readers = np.stack([along - across, 2 * pairing(first, second), along + across], axis=1)
        indptr = np.arange(0, mesh.faces.size + 1, 3)
        self._corner_mean = sparse.csr_array(
            (np.full(mesh.faces.size, 1 / 3), mesh.faces.ravel(), indptr), shape=(len(mesh.faces), space.size)
        )
        gap = cKDTree(sites, balanced_tree=False).query(mesh.vertices, [min(_NEIGHBOUR, len(sites))], workers=-1)[0]
        self._decay = 1 / (_REACH * gap + 1e-6 * gap.mean()) ** 2
        plain = Penalty(space, None, 0.0)
        plain.stiffness.data[space.ring.diagonal] += plain.mass * self._decay[:, 0]
        self._diffusion = domain.vertices.analyse_ring().factor(plain.stiffness.data)

    def tensor(self, posterior: Posterior) -> Tensor:
        products = np.zeros((len(self._faces), len(_ROWS)))
        for field in posterior.field.T:
            gradient = np.einsum("fxc,fc->fx", self._gradients, field[self._faces])
            products += gradient[:, _ROWS] * gradient[:, _COLUMNS]
        loads = self._decay * (self._corner_mean.T @ (self._areas[:, None] * products))
        parts = np.einsum("fpe,fe->fp", self._readers, self._corner_mean @ self._diffusion.solve(loads))
        data_faces = posterior.data.location.face
        trace = np.maximum(parts[:, 2], 1e-6 * parts[data_faces, 2].mean() + 1e-300)
        size = np.maximum(np.hypot(parts[:, 0], parts[:, 1]), 1e-300)
        strength = np.arctanh(np.minimum(size / trace, 1) * (1 - _FLOOR) / (1 + _FLOOR))
        log_trace = np.log(trace) - np.log(trace[data_faces]).mean()
        return Tensor(
            parts[:, :2] / size[:, None] * strength[:, None], _SCALE_RANGE * np.tanh(log_trace / _SCALE_RANGE)
        )

    def sharpened(self, pilot: Posterior, fit: Callable[[Shape], Posterior]) -> Tensor:
        """The tensor of a second fit, made with the tensor of the first."""
        return self.tensor(fit(self.tensor(pilot).shape(_FIRST_PASS)))

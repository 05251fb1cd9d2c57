"""Varying anisotropy from the structure tensor: the field is taken to be smooth along its own contours.

The tensor ∇u ∇uᵀ is averaged as a 3 × 3 tensor in space, by diffusion along the mesh. It therefore needs no
frame, has no pole, and crosses no barrier.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...fem import Penalty, determinant_2x2, hat_gradients, inverse_2x2
from ...support.arrays import TINY, Array
from ...support.cores import core_count
from ..posterior import Posterior
from ..prior import Bases, Domain, FaceMetrics, LogMetric, Model
from ._search_problem import SearchProblem

_NEIGHBOUR = 12
_DIFFUSION_REACH = 0.6  # the tensor diffuses over this share of the distance to that nearest site
_FLOOR = 0.02  # of the ratio of its eigenvalues
_SCALE_RANGE = 3.0  # the log of its trace is cut off this far from its mean at the data
_ROUGHNESS = 0.2  # at full strength, the power of its trace that scales the metric, and so the local variance
_ROWS, _COLUMNS = np.triu_indices(3)


class Tensor(NamedTuple):
    bases: Bases
    logs: Array
    log_trace: Array

    def applied(self, model: Model, strength: float) -> Model:
        """Return the model with each scale's anisotropy moved toward this one: at strength 1, all the way."""
        for number, scale in enumerate(model.scales):
            own = (scale.metric or LogMetric.isotropic(self.bases, "compass")).as_logs(self.bases)
            if own.basis != "compass":
                own = FaceMetrics(own.tensors(self.bases)).as_logs(self.bases)
            logs = own.logs + strength * (self.logs - own.logs)
            log_scale = own.log_scale + strength * _ROUGHNESS * self.log_trace
            model = model.with_scale(number, metric=LogMetric("compass", logs, log_scale))
        return model


def tensor_of_fit(problem: SearchProblem, model: Model, stationary: Posterior) -> tuple[Tensor, Posterior]:
    """Fit again with the tensor of a stationary fit. Return the sharper tensor of that second fit, and the fit."""
    kept = problem.data.weights > 0
    structure = StructureTensors(problem.domain, problem.positions[kept], problem.data.location.face[kept])
    varying = problem.fit(structure.tensor(stationary.field).applied(model, 1.0))
    return structure.tensor(varying.field), varying


class StructureTensors:
    def __init__(self, domain: Domain, sites: Array, data_faces: Array) -> None:
        space = domain.space
        bases = self._bases = domain.bases
        mesh = domain.mesh.triangles
        axes = mesh.edges @ inverse_2x2(bases.compass)  # (f, 3, 2): the compass axes within each face
        self._gradients = hat_gradients(mesh)
        self._faces = mesh.faces
        self._data_faces = data_faces
        self._areas = np.abs(determinant_2x2(bases.compass)) / 2
        first = axes[:, :, 0]
        second = axes[:, :, 1]

        def pairing(left: Array, right: Array) -> Array:
            both = left[:, _ROWS] * right[:, _COLUMNS] + left[:, _COLUMNS] * right[:, _ROWS]
            return both / np.where(_ROWS == _COLUMNS, 2, 1)

        along = pairing(first, first)
        across = pairing(second, second)
        self._readers = np.stack([along - across, 2 * pairing(first, second), along + across], axis=1)
        indptr = np.arange(0, mesh.faces.size + 1, 3)
        self._corner_mean = sparse.csr_array(
            (np.full(mesh.faces.size, 1 / 3), mesh.faces.ravel(), indptr), shape=(len(mesh.faces), space.size)
        )
        gap = cKDTree(sites, balanced_tree=False).query(
            mesh.vertices, [min(_NEIGHBOUR, len(sites))], workers=core_count()
        )[0]
        self._decay = 1 / (_DIFFUSION_REACH * gap + 1e-6 * gap.mean()) ** 2
        plain = Penalty(space, metric=None)
        plain.stiffness.data[space.one_ring.diagonal] += plain.mass * self._decay[:, 0]
        self._diffusion = domain.unknowns(0.0, 2).ring_factor(plain.stiffness.data)

    def tensor(self, fields: Array) -> Tensor:
        """Return the structure tensor of a fit whose columns have these values at the vertices."""
        products = np.zeros((len(self._faces), len(_ROWS)))
        for field in fields.T:
            gradient = np.einsum("fxc,fc->fx", self._gradients, field[self._faces])
            products += gradient[:, _ROWS] * gradient[:, _COLUMNS]
        loads = self._decay * (self._corner_mean.T @ (self._areas[:, None] * products))
        parts = np.einsum("fpe,fe->fp", self._readers, self._corner_mean @ self._diffusion.solve(loads))
        data_faces = self._data_faces
        deviator = parts[:, :2]
        trace = parts[:, 2]
        trace = np.maximum(trace, 1e-6 * trace[data_faces].mean() + TINY)
        size = np.maximum(np.hypot(*deviator.T), TINY)
        strength = np.arctanh(np.minimum(size / trace, 1) * (1 - _FLOOR) / (1 + _FLOOR))
        log_trace = np.log(trace) - np.log(trace[data_faces]).mean()
        log_trace = _SCALE_RANGE * np.tanh(log_trace / _SCALE_RANGE)
        return Tensor(self._bases, deviator / size[:, None] * strength[:, None], log_trace)

"""Tangent vector fields."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_finite, as_sigma
from .._errors import InputError
from .._estimator import Estimator
from ..fem import Anisotropy
from ..surfaces import Mesh
from ._scale import Scale
from ._spline import Spline


class _Components(Spline):
    _pooled = True


class VectorSpline(Estimator):
    """A spline for winds, velocities and other vectors tangent to the surface.

    Vectors are given and returned in the compass frame: (east, north) on the sphere. They are fitted as vectors
    in space and projected back, so the field is smooth where the frame is not, as at the poles.
    The arguments are those of ``Spline``.

    Attributes
    ----------
    components_ : Spline
        The fit of the three components in space, with the chosen parameters.
    """

    _gives_std = True
    _is_vector = True

    def __init__(
        self,
        surface: Any,
        mesh: Any = None,
        resolution: int | None = None,
        smoothing: float | str = "auto",
        tension: float | str = "auto",
        anisotropy: Anisotropy | str | None = "auto",
        *,
        scales: str | int | Sequence[Scale] = "auto",
        basis: str = "auto",
        robust: bool = False,
        mask: Any = None,
        engine: str | None = None,
        verbose: bool | None = None,
    ) -> None:
        self.surface, self.mesh, self.resolution = surface, mesh, resolution
        self.smoothing, self.tension, self.anisotropy, self.basis = smoothing, tension, anisotropy, basis
        self.scales = scales
        self.robust, self.mask, self.engine, self.verbose = robust, mask, engine, verbose

    def fit(self, points: ArrayLike, values: ArrayLike, sigma: ArrayLike | None = None) -> Self:
        """Fit (n, 2) vectors. ``sigma`` is (n,), or (n, 2), whose two columns are combined by their RMS."""
        named = hasattr(values, "columns")
        points, values = self._begin_fit(points, values)
        if values.shape[1:] != (2,):
            raise InputError(
                f"values must have shape (n, 2): {', '.join(self.surface_._axis_names)}; got {values.shape}."
            )
        self.value_names_ = self.value_names_ if named else list(self.surface_._axis_names)
        in_space = np.einsum("ni,nix->nx", values, self.surface_.frame(points))
        model = _Components(**{**self.get_params(), "surface": self.surface_})
        self.components_: Spline = model.fit(points, in_space, _combined(sigma, len(points)))
        return self._end_fit(points, values)

    def predict(
        self,
        points: ArrayLike,
        return_std: bool = False,
        include_noise: bool = False,
        sigma: ArrayLike | None = None,
    ) -> Any:
        """The (n, 2) vectors at ``points``; with ``return_std``, also the standard error of each component."""
        points = self._queries(points)
        result = self.components_.predict(points, None, return_std, include_noise, _combined(sigma, len(points)))
        mean = np.einsum("nix,nx->ni", self.surface_.frame(points), result[0] if return_std else result)
        return (mean, result[1][:, :2]) if return_std else mean

    def components(self, points: ArrayLike) -> Array:
        """Each scale's part of the vectors, shortest first: (n, 2, scales). They sum to ``predict``.

        The constant is one in space and not in the compass frame, so it goes with the longest scale.
        """
        points = self._queries(points)
        in_space = self.components_.components(points)
        in_space[:, :, -1] += self.components_.constant_
        return np.einsum("nix,nxs->nis", self.surface_.frame(points), in_space)

    @property
    def scales_(self) -> tuple[Scale, ...]:
        """The fields that the prior sums, with the standard deviation of each of the vector's components."""
        self._require_fitted()
        return self.components_.scales_

    @property
    def map_rmse_(self) -> float | None:
        """That of ``Spline``, for the length of the error vector."""
        self._require_fitted()
        rmse = self.components_.map_rmse_
        return None if rmse is None else float(np.linalg.norm(rmse))

    @property
    def mesh_(self) -> Mesh:
        self._require_fitted()
        return self.components_.mesh_

    @property
    def outliers_(self) -> Array:
        self._require_fitted()
        return self.components_.outliers_

    @property
    def excluded_(self) -> Array:
        self._require_fitted()
        return self.components_.excluded_

    def _display_mesh(self) -> Mesh:
        return self.mesh_

    def _vertex_fields(self, mesh: Mesh, return_std: bool, **options: Any) -> dict[str, Array]:
        in_space, std = self.components_._at_vertices(return_std, None)
        frames = self.surface_.frame(self.surface_.coordinates(mesh.vertices))
        mean = np.einsum("nix,nx->ni", frames, in_space)
        return {
            **self._named(mean, None if std is None else std[:, :2]),
            "vector": np.einsum("ni,nix->nx", mean, frames),
        }

    def _describe(self) -> dict[str, str]:
        lines, model = self.components_._describe(), self.components_
        if "noise" in lines:
            times = " times sigma" if model._observations.sigma is not None else ""
            lines["noise"] = f"standard deviation {model.noise_std_[0]:.4g}{times} in each component"
        return lines

    def _saved_parameters(self) -> dict[str, Any]:
        saved = self.components_._saved_parameters()
        return {name: saved[name] for name in self.get_params()}

    def _saved_state(self) -> dict[str, Any]:
        return {**self.components_._saved_state(), "in_space": self.components_.values_}

    def _restore(self, points: Array, values: Array, state: dict[str, Any]) -> None:
        self.components_ = _Components(**self.get_params())
        self.components_._restore(points, state["in_space"], state)
        self.surface_, self.components_.value_names_ = self.components_.surface_, ["x", "y", "z"]
        self._end_fit(points, values)


def _combined(sigma: ArrayLike | None, count: int) -> Array | None:
    if sigma is None:
        return None
    array = as_finite(sigma, "sigma")
    if array.shape == (count, 2):
        return np.sqrt((as_sigma(array[:, 0], count) ** 2 + as_sigma(array[:, 1], count) ** 2) / 2)
    return array

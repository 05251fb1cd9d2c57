"""Tangent vector fields."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...estimator import Description, Fields, Prediction, Subject, check_error_options, named_fields
from ...fem import Anisotropy, Bedding
from ...io import SavedModel, State, require_shape, speed_and_direction_message, unused_name
from ...plot import SceneOptions
from ...support.arrays import Array
from ...support.checks import as_finite, as_sigma, as_weights, weighted_sigma
from ...support.errors import InputError, warn
from ...support.quantities import errors_in_unit_of
from ...surfaces import Mesh, MeshLike, Outlines, Surface, SurfaceLike
from ...text import component_axes
from .._scale import Scale
from ..answers import SplineTester, VectorSolution
from ..kinds import Kind, Vectors
from ._inner import InnerSpline
from ._strain_queries import StrainQueries


class _Components(InnerSpline):
    """A vector's three components in space, with one variance between them."""

    _refuses_tiles = "vectors"

    def _kind(self) -> Kind:
        return Vectors()


class VectorSpline(StrainQueries):
    """A spline for winds, velocities and other vectors tangent to the surface.

    Vectors are given and returned in the compass frame: (east, north) on the sphere. They are fitted as vectors
    in space and projected back, so the field is smooth where the frame is not, as at the poles.

    Parameters
    ----------
    surface : Surface, trimesh.Trimesh or pyvista.PolyData
        Where the data lie.
    mesh, resolution, smoothing, tension, anisotropy, scales, order, basis : optional
        As for `Spline`.
    robust, mask, boundary, error_bars, engine, verbose : optional
        As for `Spline`.
    n_jobs : int, optional
        The most cores to use, as for `Spline`.

    Attributes
    ----------
    components_ : Spline
        The fit of the three components in space, with the chosen parameters.

    Examples
    --------
    >>> from femspline import Plane
    >>> model = VectorSpline(Plane(), smoothing=0, tension=0).fit([[0, 0], [2, 0]], [[1, 0], [3, 2]])
    >>> model.predict([[1, 0]]).round(1)
    array([[2., 1.]])
    """

    gives_std = True
    is_vector = True
    components_: InnerSpline

    _saved_name = "VectorSpline"
    _saved_classes = (Scale,)

    def __init__(
        self,
        surface: SurfaceLike,
        mesh: MeshLike | None = None,
        resolution: int | None = None,
        smoothing: float | str = "auto",
        tension: float | str = "auto",
        anisotropy: Anisotropy | Bedding | str | None = "auto",
        *,
        scales: str | int | Sequence[Scale] = "auto",
        order: int | str = "auto",
        basis: str = "auto",
        robust: bool = False,
        mask: Outlines | None = None,
        boundary: str = "auto",
        error_bars: str = "auto",
        engine: str | None = None,
        verbose: bool | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.surface = surface
        self.mesh = mesh
        self.resolution = resolution
        self.smoothing = smoothing
        self.tension = tension
        self.anisotropy = anisotropy
        self.basis = basis
        self.scales = scales
        self.order = order
        self.robust = robust
        self.mask = mask
        self.boundary = boundary
        self.error_bars = error_bars
        self.engine = engine
        self.verbose = verbose
        self.n_jobs = n_jobs

    def fit(
        self,
        points: ArrayLike,
        values: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Fit the field to measured vectors.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates; (n, 3) on a mesh.
        values : (n, 2) array
            The components in the compass frame.
        sigma : (n,) or (n, 2) array, optional
            Standard errors, up to a common factor. With two columns each component has its own weight, which takes
            a system three times as large; the parameters are chosen with their root mean square.
        sample_weight : (n,) array, optional
            As for `Spline.fit`.

        Returns
        -------
        self
        """
        sigma = errors_in_unit_of(sigma, values)
        given = values
        points, values = self._begin_fit(points, values)
        if values.shape[1:] != (2,):
            raise InputError(
                f"values must have shape (n, 2): {', '.join(self.surface_.axis_names)}; got {values.shape}."
            )
        self.value_names_ = vector_names(self.surface_, given, self.value_names_, values)
        in_space = np.einsum("ni,nix->nx", values, self.surface_.frame(points))
        model = _Components(**{**self.get_params(), "surface": self.surface_})
        self.components_ = model.fit(points, in_space, _combined(sigma, len(points)), sample_weight=sample_weight)
        both = self._component_sigma(sigma, len(points))
        if both is not None and sample_weight is not None:
            both = weighted_sigma(both, as_weights(sample_weight, len(points)))
        self._fit = VectorSolution(self.components_.solution, both)
        self._fit.weigh_components()
        return self._end_fit(points, values)

    def _component_sigma(self, sigma: ArrayLike | None, count: int) -> Array | None:
        """Return each component's own standard errors; None unless they differ and can have an effect."""
        if sigma is None or np.shape(sigma) != (count, 2) or self.components_.smoothing_ == 0:
            return None
        both = as_finite(sigma, "sigma").copy()
        return both if (both[:, 0] != both[:, 1]).any() else None

    def predict(
        self,
        points: ArrayLike,
        return_std: bool = False,  # noqa: FBT001, FBT002 (released as positional)
        include_noise: bool = False,  # noqa: FBT001, FBT002
        sigma: ArrayLike | None = None,
    ) -> Prediction:
        """Give the vectors at points.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        return_std, include_noise, sigma : optional
            As for `Spline.predict`.

        Returns
        -------
        mean : (n, 2) array
            In the compass frame.
        std : (n, 2) array
            Only with ``return_std``: the standard error of each component.
        """
        points = self._queries(points)
        check_error_options(return_std=return_std, include_noise=include_noise, sigma=sigma)
        mean = np.einsum("nix,nx->ni", self.surface_.frame(points), self.components_.predict(points))
        if not return_std:
            return mean
        std = self._fit.std(
            points, self._fit.solution.locate(points), self._noise(sigma, mean) if include_noise else 0.0
        )
        return mean, np.where(np.isnan(mean), np.nan, std)

    def _noise(self, sigma: ArrayLike | None, mean: Array) -> Array | float:
        """Return the variance of new measurements in each component, in the posterior's unit."""
        observations = self._fit.solution.observations
        smoothing = self._fit.solution.model.smoothing
        if sigma is None and self._fit.sigma is not None:
            return smoothing * np.median(self._fit.sigma, axis=0) ** 2
        columns = as_finite(sigma, "sigma").T if sigma is not None and np.shape(sigma) == mean.shape else [sigma]
        return smoothing / np.column_stack([observations.weights_of_new(each, mean) for each in columns])

    def components(self, points: ArrayLike) -> Array:
        """Give each scale's part of the vectors. They sum to `predict`.

        The constant is one in space and not in the compass frame, so it goes with the longest scale.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        (n, 2, scales) array
            Shortest first.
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
    def order_(self) -> int:
        """The derivative that the shortest scale penalises."""
        self._require_fitted()
        return self.components_.order_

    @property
    def map_rmse_(self) -> float | None:
        """The RMSE over the map, as for ``Spline``, of the length of the error vector."""
        self._require_fitted()
        rmse = self.components_.map_rmse_
        return None if rmse is None else float(np.linalg.norm(rmse))

    @property
    def mesh_(self) -> Mesh:
        """The mesh that the field lives on, with any mask cut out."""
        self._require_fitted()
        return self.components_.mesh_

    @property
    def outliers_(self) -> Array:
        """The numbers of the rows that ``robust`` discounted."""
        self._require_fitted()
        return self.components_.outliers_

    @property
    def excluded_(self) -> Array:
        """The numbers of the rows that the mask left out."""
        self._require_fitted()
        return self.components_.excluded_

    def display_mesh(self) -> Mesh:
        return self.mesh_

    def vertex_fields(self, mesh: Mesh, *, return_std: bool, **options: object) -> Fields:
        frames = self.surface_.frame(self.surface_.coordinates(mesh.vertices))
        if options or mesh is not self.mesh_ or (return_std and self._fit.sigma is not None):
            fields = super().vertex_fields(mesh, return_std=return_std, **options)
            mean = np.column_stack([fields[name] for name in self.value_names_])
        else:
            in_space, std = self.components_.solution.at_vertices(None, return_std=return_std)
            mean = np.einsum("nix,nx->ni", frames, in_space)
            fields = named_fields(self.value_names_, mean, None if std is None else std[:, :2])
        return {**fields, unused_name("vector", fields): np.einsum("ni,nix->nx", mean, frames)}

    def _subject(self, options: SceneOptions) -> Subject:
        inner = self.components_
        is_curved = inner.solution.element.is_curved
        return Subject(self.values_, mask=inner.solution.mask, anisotropy_at=inner.anisotropy_at, is_curved=is_curved)

    def _describe(self) -> Description:
        return self.components_.description(self._unit)

    def _tester(self, column: int) -> SplineTester:
        return SplineTester(self, column, self.components_.solution)

    def _saved_parameters(self) -> State:
        saved = self.components_.parameters_to_save()
        return {name: saved[name] for name in self.get_params()}

    def _saved_state(self) -> State:
        return {
            **self.components_.state_to_save(),
            "in_space": self.components_.values_,
            "component_sigma": self._fit.sigma,
        }

    def _restore(self, points: Array, values: Array, state: State) -> None:
        require_shape("the vectors", values, (len(points), 2))
        require_shape("the vectors in space", state["in_space"], (len(points), 3))
        saved = SavedModel("Spline", self.get_params(), points, state["in_space"], list("xyz"), [{}] * 3, None, state)
        self.components_ = _Components.from_saved(saved)
        self.surface_ = self.components_.surface_
        if state["component_sigma"] is not None:
            require_shape("the components' sigmas", state["component_sigma"], (len(points), 2))
        self._fit = VectorSolution(self.components_.solution, state["component_sigma"])
        self._end_fit(points, values)


def vector_names(surface: Surface, given: object, names: list[str], values: Array) -> list[str]:
    """Return the names of a vector's components, and warn if they look like something else."""
    names = names if hasattr(given, "columns") else list(surface.axis_names)
    if (message := speed_and_direction_message(names, values)) is not None:
        warn(message)
    elif component_axes(*names[::-1]):  # such as v before u
        first, second = surface.axis_names
        warn(f"{names[0]} was taken for the {first} component, and {names[1]} for {second}.")
    return names


def _combined(sigma: ArrayLike | None, count: int) -> Array | None:
    if sigma is None:
        return None
    array = as_finite(sigma, "sigma")
    if array.shape == (count, 2):
        return np.sqrt((as_sigma(array[:, 0], count) ** 2 + as_sigma(array[:, 1], count) ** 2) / 2)
    return array

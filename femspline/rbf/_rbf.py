"""The RBF estimator."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from ..estimator import UNMEASURED, Description, Estimator, amounts, mean_of_repeats, positions_on
from ..io import State
from ..meshing import group_sites, group_stations, site_means
from ..support.arrays import Array
from ..support.checks import as_number_or_auto, check_choice
from ..support.errors import InputError, warn
from ..surfaces import MeshLike, Plane, SurfaceLike, as_surface, points_or_vertices
from ._candidates import WIDTHS, Candidate, rbf_candidates
from ._kernels import KERNELS
from ._mapping import consistent_operator
from ._partition import Partition
from ._spacings import Spacings
from ._sparse_system import SparseSystem
from ._system import Basis, Interpolator, Shapes, System
from ._tuning import WHOLE, tune

_MOST_DENSE = 4000  # sites; their matrix takes 128 MB
_MOST_IN_SUPPORT = 400  # beyond this a compact kernel is no longer sparse
_CONDITION_WARNING = 1e13  # about three digits are left
_MAPPING_SUPPORT = 10.0  # mesh widths


class RBF(Estimator):
    """Radial basis function interpolation: ``s(x) = Σ γ_i φ(shape × |x − x_i|) + a polynomial``.

    By default the kernel, its shape and the smoothing are chosen by leave-one-out error. Above 4,000 sites a
    partition of unity takes the place of one dense system; compact kernels use the sparse Cholesky.

    Parameters
    ----------
    surface : Surface, trimesh.Trimesh or pyvista.PolyData
        Where the data lie.
    kernel : str
        φ, with SciPy's signs: "linear", "thin_plate", "cubic", "quintic" or "multiquadric"; "matern12", "matern32" or
        "matern52", of smoothness 1/2, 3/2 and 5/2; the compact "gaussian" or "wendland"; or "auto".
    shape : float or "auto"
        One over a length; SciPy's ``epsilon``. Wendland's kernel ends at 1 / shape, and a Matérn kernel has that
        as scikit-learn's ``length_scale``.
    smoothing : float or "auto"
        Added to the matrix's diagonal, as in SciPy; 0 interpolates.
    support : float, optional
        Instead of ``shape``: m, the kernel's reach in mesh widths. The mesh width is the largest distance from a
        site to its nearest neighbour; where sites come in twins, clumps or rows, the widest gap between those.
    adaptive : bool
        Give each site a shape that follows the spacing around it.
    polynomial : "integrated", "separated" or None
        Solved with the kernels, fitted first by least squares, or absent.
    degree : 0, 1, 2 or None
        The polynomial's; by default 2 for "quintic", 0 for "linear", "multiquadric" and Matérn's kernels, and else 1.
    rescale : bool
        Divide the kernels' part by their interpolant of the constant 1. An integrated polynomial makes that 1.
    distance : "chordal" or "geodesic"
        Geodesic distance is allowed where the kernel stays positive definite with it: "linear" and "wendland"
        on the sphere and the cylinder. Chordal distance crosses the gaps of a folded mesh.
    n_jobs : int, optional
        The most cores to use, as for `Spline`.

    Attributes
    ----------
    kernel_ : str
        The kernel that was used.
    shape_ : float, or an array with ``adaptive``
        Its shape.
    smoothing_ : float
        Its smoothing.
    condition_ : float
        An estimate of the 1-norm condition number of the kernel matrix, bordered by the polynomial if that is
        integrated. In a partition it is the worst patch's.
    cv_rmse_ : float, (k,) array or None
        The leave-one-out error, if anything was chosen by it.

    Examples
    --------
    >>> from femspline import Plane
    >>> RBF(Plane(), "thin_plate", smoothing=0).fit([[0, 0], [1, 0], [0, 1]], [0, 4, 8]).predict([[1, 1]]).round(9)
    array([12.])
    """

    _saved_name = "RBF"

    def __init__(
        self,
        surface: SurfaceLike,
        kernel: str = "auto",
        shape: float | str = "auto",
        smoothing: float | str = "auto",
        *,
        support: float | None = None,
        adaptive: bool = False,
        polynomial: str | None = "integrated",
        degree: int | None = None,
        rescale: bool = False,
        distance: str = "chordal",
        n_jobs: int | None = None,
    ) -> None:
        self.surface = surface
        self.kernel = kernel
        self.shape = shape
        self.smoothing = smoothing
        self.support = support
        self.adaptive = adaptive
        self.polynomial = polynomial
        self.degree = degree
        self.rescale = rescale
        self.distance = distance
        self.n_jobs = n_jobs

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        """Choose what was left open, and solve. Rows at one site are averaged.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates; (n, 3) on a mesh.
        values : (n,) or (n, k) array
            The columns share their kernel and its parameters.

        Returns
        -------
        self
        """
        points, values = self._begin_fit(points, values)
        smoothing = as_number_or_auto(self.smoothing, "smoothing")
        if self.polynomial is None and self.degree is not None:
            raise InputError("degree is the polynomial's, and polynomial=None has none. Leave it out.")
        centres, means = self._merge(points, values, warn_of_conflicts=smoothing == 0)
        spacings = Spacings(centres)
        candidates = list(rbf_candidates(self, spacings, smoothing or 0.0))
        chosen = candidates[0]
        error = None
        if smoothing is None or len(candidates) > 1:
            chosen, error = tune(candidates, centres, means, smoothing, spacings.typical)
        self._solve(chosen, centres, means)
        if smoothing is None and self.condition_ > _CONDITION_WARNING:  # the tuner's blocks are better conditioned
            span = np.max(chosen.shapes) * self._system.extent
            largest_entry = abs(chosen.basis.kernel.function(np.linspace(0, span, 9))).max()
            least = 10 * min(len(centres), _MOST_DENSE) * largest_entry / _CONDITION_WARNING
            chosen, error = tune([chosen], centres, means, max(self.smoothing_, least), spacings.typical)
            self._solve(chosen, centres, means)
        # Blocks stand for the whole only where near sites screen off the rest, as under a kernel that grows.
        is_screened = chosen.basis.polynomial == "integrated" and not chosen.basis.kernel.reach
        if error is not None and WHOLE < len(centres) <= _MOST_DENSE and not is_screened:
            error = np.sqrt(np.mean(self._system.leave_one_out(means - self._offset) ** 2, axis=0))
        self.cv_rmse_ = error if error is None or values.ndim > 1 else float(error[0])
        if self.condition_ > _CONDITION_WARNING:
            warn(
                f"The RBF's condition number is about {self.condition_:.1e}, so few digits of its coefficients "
                "are left. Use a narrower kernel, or some smoothing."
            )
        return self._end_fit(points, values)

    def predict(self, points: ArrayLike) -> Array:
        """Give the field at points.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates; (n, 3) on a mesh.

        Returns
        -------
        (n,) or (n, k) array
            In the values' unit.
        """
        positions = self._positions(self._queries(points), "points")
        result = self._system.evaluate(positions, self._coefficients)
        if unreached := int(np.isnan(result[:, 0]).sum()):
            warn(f"{unreached:,} points lie beyond every kernel's support, where rescaling gives NaN. Widen it.")
        return (result + self._offset).reshape(len(positions), *self.values_.shape[1:])

    def loo_residuals(self) -> Array:
        """Give each value minus the prediction without its site, by Rippa's formula.

        Returns
        -------
        (n,) or (n, k) array
            In the values' unit.
        """
        self._require_fitted()
        columns = self.values_.reshape(len(self.values_), -1)
        means = site_means(self._site, columns)
        residuals = self._system.leave_one_out(means - self._offset)[self._site] + columns - means[self._site]
        return residuals.reshape(self.values_.shape)

    def mapping(
        self, source: ArrayLike | MeshLike, target: ArrayLike | MeshLike, kind: str = "consistent"
    ) -> LinearOperator:
        """Give the linear operator from values at one set of points to values at another.

        The model need not be fitted, and is not changed. No values are seen, so "auto" means the thin-plate kernel,
        no smoothing, and a support of 10.

        Parameters
        ----------
        source, target : (n, 2) array or Mesh
            Points in the surface's coordinates, or meshes, whose vertices are meant.
        kind : "consistent" or "conservative"
            A consistent one reproduces constants (its rows sum to one), as temperatures and displacements need. A
            conservative one preserves sums (its columns sum to one), as forces and masses need.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            With a row for each target and a column for each source.
        """
        check_choice(kind, "kind", ("consistent", "conservative"))
        if self.polynomial is None and not self.rescale:
            raise InputError("A mapping reproduces constants only with a polynomial, or with rescale=True.")
        model = _Mapper(**self.get_params())
        model.kernel = "thin_plate" if self.kernel == "auto" else self.kernel
        model.smoothing = 0.0 if self.smoothing == "auto" else self.smoothing
        if self.shape == "auto" and self.support is None and model.kernel in WIDTHS:
            model.support = _MAPPING_SUPPORT if KERNELS[model.kernel].reach else 1.0
        # The conservative map is the transpose of the consistent map in the other direction.
        return model.operator(target, source).H if kind == "conservative" else model.operator(source, target)

    def _positions(self, points: Array, what: str) -> Array:
        positions = positions_on(self.surface_, points, what)
        return positions[:, :2] if isinstance(self.surface_, Plane) else positions

    def _merge(self, points: Array, values: Array, *, warn_of_conflicts: bool) -> tuple[Array, Array]:
        positions = self._positions(points, "data")
        columns = values.reshape(len(values), -1)
        if warn_of_conflicts:
            mean_of_repeats(columns, group_sites(positions))
        # Sites a hair apart would be each other's perfect neighbour, and leave-one-out would trust any noise.
        group = group_stations if self.smoothing == "auto" else group_sites
        first, self._site = self._ordered_sites(points, positions, group)
        return positions[first], site_means(self._site, columns)

    @property
    def _sites_as_given(self) -> Array:
        """The sites in the order of their first rows, in which ``shape_`` lists them."""
        return np.argsort(np.unique(self._site, return_index=True)[1])

    def _solve(self, chosen: Candidate, centres: Array, means: Array) -> None:
        self.kernel_, basis, shapes = chosen
        self.shape_ = np.asarray(shapes)[self._sites_as_given] if np.ndim(shapes) else shapes
        self.smoothing_ = basis.smoothing
        self._offset = means.mean(axis=0) if basis.keeps_constants else np.zeros(means.shape[1])
        self._system = _make_system(basis, centres, chosen.shapes)
        self._coefficients, self.condition_ = self._system.solve(means - self._offset)

    def _describe(self) -> Description:
        findings = {"kernel": self.kernel_}
        if self.cv_rmse_ is None:
            findings["typical error"] = UNMEASURED
        else:
            findings["error among the data"] = f"{amounts(self.cv_rmse_, self._unit)} (cross-validated RMSE)"
        parameters = {"shape": f"{np.median(self.shape_):.4g}"} if KERNELS[self.kernel_].has_shape else {}
        parameters |= {"smoothing": f"{self.smoothing_:.4g}", "condition": f"{self.condition_:.1e}"}
        return Description(findings, parameters=lambda: parameters)

    def _saved_state(self) -> State:
        return {"kernel": self.kernel_, "shape": self.shape_, "smoothing": self.smoothing_, "cv_rmse": self.cv_rmse_}

    def _restore(self, points: Array, values: Array, state: State) -> None:
        points, values = self._begin_fit(points, values)
        centres, means = self._merge(points, values, warn_of_conflicts=False)
        candidates = rbf_candidates(self, Spacings(centres), state["smoothing"])
        chosen = next((candidate for candidate in candidates if candidate.name == state["kernel"]), None)
        if chosen is None or np.shape(state["shape"]) not in ((), (len(centres),)):
            raise ValueError("its kernel does not fit its arguments and its data")
        shapes = state["shape"][np.argsort(self._sites_as_given)] if np.ndim(state["shape"]) else state["shape"]
        self._solve(chosen._replace(shapes=shapes), centres, means)
        self.cv_rmse_ = state["cv_rmse"]
        self._end_fit(points, values)


class _Mapper(RBF):
    """One that is fitted for its system alone."""

    def operator(self, source: ArrayLike | MeshLike, target: ArrayLike | MeshLike) -> LinearOperator:
        surface = as_surface(self.surface)
        centres = points_or_vertices(surface, source)
        queries = points_or_vertices(surface, target)
        self.fit(centres, np.zeros(len(centres)))
        positions = self._positions(queries, "points")
        if self.rescale and (unreached := np.isnan(self._system.evaluate(positions, self._coefficients)).sum()):
            raise InputError(f"{unreached:,} points lie beyond every kernel's support. Widen the support.")
        return consistent_operator(self._system, self._site, positions)


def _make_system(basis: Basis, centres: Array, shapes: Shapes) -> Interpolator:
    if basis.kernel.reach:
        system = SparseSystem(basis, centres, shapes)
        if system.row_length <= _MOST_IN_SUPPORT:
            return system
    return System(basis, centres, shapes) if len(centres) <= _MOST_DENSE else Partition(basis, centres, shapes)

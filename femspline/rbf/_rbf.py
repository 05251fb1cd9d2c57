"""The RBF estimator."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator
from scipy.spatial import cKDTree

from .._checks import Array, as_number, as_number_or_auto, check_choice
from .._errors import InputError, listed, warn
from .._estimator import Estimator, merge_repeats, positions_on
from ..surfaces._sites import group_sites, site_means, site_size
from ._kernels import KERNELS
from ._mapping import mapping_operator
from ._partition import Partition
from ._system import Basis, SparseSystem, System
from ._tuning import Candidate, choose

_MOST_DENSE = 4000
_MOST_IN_SUPPORT = 400  # beyond this a compact kernel is no longer sparse
_CONDITION_WARNING = 1e13
_WIDTHS = {
    "multiquadric": (0.3, 1, 3),
    "gaussian": (6, 10, 16, 28, 50),
    "wendland": (6, 12, 25, 60, 200),
}  # in spacings


class RBF(Estimator):
    """Radial basis function interpolation: s(x) = Σ γ_i φ(shape × |x − x_i|) + a polynomial.

    By default the kernel, its shape and the smoothing are chosen by leave-one-out error. Above 4,000 sites a
    partition of unity takes the place of one dense system; compact kernels use the sparse Cholesky.

    Parameters
    ----------
    surface : any surface that ``Spline`` takes
    kernel : "auto", "thin_plate", "linear", "cubic", "multiquadric", "gaussian" or "wendland"
    shape : float or "auto"
        One over a length; SciPy's ``epsilon``. Wendland's kernel ends at 1 / shape.
    smoothing : float or "auto"
        Added to the matrix's diagonal, as in SciPy; 0 interpolates.
    support : float, optional
        Instead of ``shape``: m, the kernel's reach in mesh widths. The mesh width is the largest distance from a
        site to its nearest neighbour.
    adaptive : bool
        Give each site a shape that follows the spacing around it.
    polynomial : "integrated", "separated" or None
        Solved with the kernels, fitted first by least squares, or absent.
    degree : 0, 1 or None
        The polynomial's; by default 1, or 0 for "linear" and "multiquadric".
    rescale : bool
        Divide the kernels' part by their interpolant of the constant 1. An integrated polynomial makes that 1.
    distance : "chordal" or "geodesic"
        Geodesic distance is allowed where the kernel stays positive definite with it: "linear" and "wendland"
        on the sphere and the cylinder. Chordal distance crosses the gaps of a folded mesh.

    Attributes
    ----------
    kernel_, shape_, smoothing_
        What was used.
    condition_ : float
        An estimate of the 1-norm condition number; the worst patch's in a partition.
    cv_rmse_
        The leave-one-out error, if anything was chosen by it.

    Examples
    --------
    >>> from femspline import Plane
    >>> RBF(Plane(), "thin_plate", smoothing=0).fit([[0, 0], [1, 0], [0, 1]], [0, 4, 8]).predict([[1, 1]]).round(9)
    array([12.])
    """

    def __init__(
        self,
        surface: Any,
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
    ) -> None:
        self.surface, self.kernel, self.shape, self.smoothing = surface, kernel, shape, smoothing
        self.support, self.adaptive, self.polynomial, self.degree = support, adaptive, polynomial, degree
        self.rescale, self.distance = rescale, distance

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        """Fit ``values``, (n,) or (n, k). Rows at one site are averaged."""
        points, values = self._begin_fit(points, values)
        smoothing = as_number_or_auto(self.smoothing, "smoothing")
        centres, means = self._merge(points, values, warn_of_conflicts=smoothing == 0)
        spacings = _spacings(centres)
        candidates, self.cv_rmse_ = list(self._candidates(centres, spacings, smoothing or 0.0)), None
        chosen = candidates[0]
        if smoothing is None or len(candidates) > 1:
            chosen, error = choose(candidates, centres, means, smoothing, float(np.median(spacings[:, -1])))
            self.cv_rmse_ = error if error is None or values.ndim > 1 else float(error[0])
        self._solve(chosen, centres, means)
        if smoothing is None and self.condition_ > _CONDITION_WARNING:  # small blocks are better conditioned
            span = np.max(chosen.shapes) * self._system.extent
            widest = abs(chosen.basis.kernel.function(np.linspace(0, span, 9))).max()
            least = 10 * min(len(centres), _MOST_DENSE) * widest / _CONDITION_WARNING
            self._solve(
                chosen._replace(basis=replace(chosen.basis, smoothing=max(self.smoothing_, least))), centres, means
            )
        if self.condition_ > _CONDITION_WARNING:
            warn(
                f"The RBF's condition number is about {self.condition_:.1e}, so few digits of its coefficients "
                "are left. Use a narrower kernel, or some smoothing."
            )
        return self._end_fit(points, values)

    def predict(self, points: ArrayLike) -> Array:
        positions = self._positions(self._queries(points), "points")
        result = self._system.evaluate(positions, self._coefficients)
        if unreached := int(np.isnan(result[:, 0]).sum()):
            warn(f"{unreached:,} points lie beyond every kernel's support, where rescaling gives NaN. Widen it.")
        return (result + self._offset).reshape(len(positions), *self.values_.shape[1:])

    def loo_residuals(self) -> Array:
        """Each value minus the prediction without its site, by Rippa's formula. It does not see rescaling."""
        self._require_fitted()
        columns = self.values_.reshape(len(self.values_), -1)
        means = site_means(self._site, columns)
        residuals = self._system.leave_one_out(means - self._offset)[self._site] + columns - means[self._site]
        return residuals.reshape(self.values_.shape)

    def mapping(self, source: Any, target: Any, kind: str = "consistent") -> LinearOperator:
        """The linear operator from values at ``source`` to values at ``target``: points, or meshes' vertices.

        A "consistent" one reproduces constants (its rows sum to one), as temperatures and displacements need. A
        "conservative" one preserves sums (its columns sum to one), as forces and masses need. No values are seen,
        so "auto" means the thin-plate kernel, no smoothing, and a support of 10.
        """
        check_choice(kind, "kind", ("consistent", "conservative"))
        if self.polynomial is None and not self.rescale:
            raise InputError("A mapping reproduces constants only with a polynomial, or with rescale=True.")
        model = type(self)(**self.get_params())
        model.kernel = "thin_plate" if self.kernel == "auto" else self.kernel
        model.smoothing = 0.0 if self.smoothing == "auto" else self.smoothing
        if self.shape == "auto" and self.support is None and model.kernel in _WIDTHS:
            model.support = 10.0 if KERNELS[model.kernel].reach else 1.0
        return mapping_operator(model, source, target, kind == "conservative")

    def _positions(self, points: Array, what: str) -> Array:
        return self.surface_._flat_coordinates(positions_on(self.surface_, points, what))

    def _merge(self, points: Array, values: Array, warn_of_conflicts: bool) -> tuple[Array, Array]:
        positions, columns = self._positions(points, "data"), values.reshape(len(values), -1)
        if warn_of_conflicts:
            merge_repeats(positions, columns)
        # Sites a hair apart would be each other's perfect neighbour, and leave-one-out would trust any noise.
        first, self._site = group_sites(positions, site_size(positions, 1e-6) if self.smoothing == "auto" else None)
        return positions[first], site_means(self._site, columns)

    def _candidates(self, centres: Array, spacings: Array, smoothing: float) -> Iterator[Candidate]:
        check_choice(self.kernel, "kernel", ("auto", *KERNELS))
        check_choice(self.polynomial, "polynomial", ("integrated", "separated", None))
        shape, geodesic = as_number_or_auto(self.shape, "shape", zero=False), self._geodesic()
        if self.degree not in (None, 0, 1):
            raise InputError(f"degree must be 0, 1 or None; got {self.degree!r}.")
        if shape is not None and self.support is not None:
            raise InputError("Give shape or support, not both.")
        names = [self.kernel]
        if self.kernel == "auto":
            shaped = shape is not None or self.support is not None or self.adaptive or self.polynomial != "integrated"
            names = ["wendland" if shaped else "linear"] if geodesic else ["gaussian"] if shaped else list(KERNELS)[:4]
        local = spacings[:, 1] if self.adaptive else float(np.median(spacings[:, -1]))
        rescale = bool(self.rescale) and self.polynomial != "integrated"
        for name in names:
            kernel = KERNELS[name]
            degree = abs(kernel.degree) if self.degree is None else self.degree
            basis, reach = Basis(kernel, smoothing, self.polynomial, degree, geodesic, rescale), kernel.reach or 1.0
            if geodesic and not kernel.geodesic:
                raise InputError(
                    f"The {name} kernel is not positive definite in geodesic distance. Use linear or wendland."
                )
            if not kernel.has_shape and (self.adaptive or self.support is not None):
                raise InputError(f"The {name} kernel has no shape to set or adapt. Use one of {listed(_WIDTHS)}.")
            if self.support is not None:
                options = [
                    reach / (as_number(self.support, "support") * (local if self.adaptive else spacings[:, 0].max()))
                ]
            elif shape is not None or not kernel.has_shape:
                options = [(shape or 1.0) * (np.median(local) / local if self.adaptive else 1.0)]
            else:
                options = [reach / (width * local) for width in _WIDTHS[name]]
            if geodesic and kernel.reach:
                least = reach / (self.surface_._geodesic_limit or np.inf)
                if len(options) == 1 and np.min(options[0]) < least * (1 - 1e-12):
                    raise InputError(
                        f"In geodesic distance the support may be at most half the way round: shape >= {least:.4g}."
                    )
                options = [np.maximum(option, least) for option in options]
            yield from (Candidate(name, basis, option) for option in options)

    def _geodesic(self) -> Any:
        check_choice(self.distance, "distance", ("chordal", "geodesic"))
        limit = self.surface_._geodesic_limit
        if self.distance == "geodesic" and limit is None:
            raise InputError(
                "On a mesh no kernel is sure to be positive definite in geodesic distance. Use Spline or MaxEntropy."
            )
        return self.surface_._geodesic_distances if self.distance == "geodesic" and limit != np.inf else None

    def _solve(self, chosen: Candidate, centres: Array, means: Array) -> None:
        self.kernel_, basis, self.shape_ = chosen
        self.smoothing_ = basis.smoothing
        system: Any = SparseSystem(basis, centres, self.shape_) if basis.kernel.reach else None
        if system is None or system.row_length > _MOST_IN_SUPPORT:
            system = (System if len(centres) <= _MOST_DENSE else Partition)(basis, centres, self.shape_)
        self._offset = means.mean(axis=0) * (basis.polynomial is not None or basis.rescale)  # if it passes through
        self._system, (self._coefficients, self.condition_) = system, system.solve(means - self._offset)

    def _describe(self) -> dict[str, str]:
        shape = f", shape {np.median(self.shape_):.4g}" if KERNELS[self.kernel_].has_shape else ""
        lines = {
            "kernel": self.kernel_ + shape,
            "smoothing": f"{self.smoothing_:.4g}",
            "condition": f"{self.condition_:.1e}",
        }
        if self.cv_rmse_ is not None:
            lines["cross-validated RMSE"] = listed(f"{value:.4g}" for value in np.atleast_1d(self.cv_rmse_))
        return lines

    def _saved_state(self) -> dict[str, Any]:
        chosen = {"kernel": self.kernel_, "shape": self.shape_, "smoothing": self.smoothing_}
        return {**chosen, "cv_rmse": self.cv_rmse_}

    def _restore(self, points: Array, values: Array, state: dict[str, Any]) -> None:
        points, values = self._begin_fit(points, values)
        centres, means = self._merge(points, values, warn_of_conflicts=False)
        basis = next(c.basis for c in self._candidates(centres, _spacings(centres), 0.0) if c.name == state["kernel"])
        self._solve(
            Candidate(state["kernel"], replace(basis, smoothing=state["smoothing"]), state["shape"]),
            centres,
            means,
        )
        self.cv_rmse_ = state["cv_rmse"]
        self._end_fit(points, values)


def _spacings(centres: Array) -> Array:
    """The distance from each site to its three nearest others."""
    if len(centres) == 1:
        return np.ones((1, 3))
    return cKDTree(centres, balanced_tree=False).query(centres, np.minimum([2, 3, 4], len(centres)), workers=-1)[0]

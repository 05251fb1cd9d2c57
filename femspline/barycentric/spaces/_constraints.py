"""Values that lie on a curved set, and their weighted mean within it.

That is the value from which the weighted normal coordinates of the data sum to zero: equation 17 of Pihajoki,
Mannerkoski and Johansson. It is found by stepping along that sum until it vanishes.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import TINY, Array
from ...support.checks import as_floats
from ...support.errors import InputError, NumericalError, listed
from ._tensors import inner_product, of_symmetric

_MOST_STEPS = 500  # the convergence is linear, and slow only for nearly opposite vectors
_CANCELLED = 1e-12  # the squared length below which the plain mean has no direction
_SMALL_ANGLE = 1e-4  # below it, ω / sin ω is taken from its series
_SETTLED = 1e-13  # of the components' size cubed, which their rounding follows
_BALANCED = 1e-10  # of the values' size: the weighted sum of their normal coordinates
_STALLED = 1e-6  # likewise, if rounding keeps it from falling further
_ROUNDING = 1e-3  # of a squared length, or of a matrix's entries: allows for components with four digits


class Constraint:
    """A curved set on which the values lie, by its own normal coordinates. ``MaxEntropy`` takes one as `constraint`.

    Parallel transport must keep a value on the set. Both functions take many values at once, along the first axis.

    Parameters
    ----------
    log : function
        ``log(base, values, metric)`` gives the start of the geodesic within the set from each base to its value, in
        the values' shape. ``metric`` holds g_ab at each base's place; in a `ConnectionSpace` it is None.
    exp : function, optional
        ``exp(base, step, metric)`` gives the value that a step leads to. It need be right only to first order, but
        must land on the set. Default: ``base + step``, which suits values that are coordinates of the set.

    Examples
    --------
    >>> import numpy as np
    >>> import femspline as fs
    >>> positive = Constraint(lambda base, values, metric: base * np.log(values / base))
    >>> fs.MaxEntropy(fs.Plane(), constraint=positive).fit([[0, 0], [2, 0]], [1, 100]).predict([[1, 0]]).round(6)
    array([10.])
    """

    def __init__(
        self,
        log: Callable[[Array, Array, Array | None], ArrayLike],
        exp: Callable[[Array, Array, Array | None], ArrayLike] | None = None,
    ) -> None:
        if not callable(log) or not (exp is None or callable(exp)):
            raise InputError("A Constraint takes the functions log(base, values, metric) and exp(base, step, metric).")
        self.log = log
        self.exp = exp

    def check(self, values: Array, metric: Array | None, ranks: tuple[int, int]) -> None:
        """Refuse data that are not on the set. Not part of the released interface."""

    def mean(self, weights: Array, values: Array, metric: Array | None) -> Array:
        """Of (q, N, ...) values with (q, N) weights. Not part of the released interface."""
        mean = self._start(values[np.arange(len(values)), weights.argmax(axis=1)])
        size = np.abs(mean).reshape(len(mean), -1).max(axis=1)
        pull = self._pull(mean, weights, values, metric)
        size += _lengths(pull)
        stride = np.ones(len(mean))
        previous = np.full_like(mean, np.inf)
        for _ in range(_MOST_STEPS):
            if not len(rows := np.flatnonzero(~(stride * _lengths(pull) <= _BALANCED * size))):
                if (_lengths(pull) <= _STALLED * size).all():
                    return mean
                break
            own_metric = None if metric is None else metric[rows]
            step = np.einsum("q,q...->q...", stride[rows], pull[rows])
            moved = mean[rows] + step if self.exp is None else _shaped(self.exp(mean[rows], step, own_metric), step)
            new_pull = self._pull(moved, weights[rows], values[rows], own_metric)
            # Where the set is curved like a saddle a full step overshoots, and the next one turns most of the way back.
            is_good = (_lengths(moved - previous[rows]) >= _lengths(moved - mean[rows])) & np.isfinite(
                _lengths(new_pull)
            )
            previous[rows] = np.inf
            previous[rows[is_good]] = mean[rows[is_good]]
            mean[rows[is_good]] = moved[is_good]
            pull[rows[is_good]] = new_pull[is_good]
            stride[rows[~is_good]] /= 2
        raise NumericalError("The values around a query lie too far apart on their constraint to have a mean.")

    def _start(self, heaviest: Array) -> Array:
        return heaviest

    def _pull(self, mean: Array, weights: Array, values: Array, metric: Array | None) -> Array:
        query, slot = np.nonzero(weights)
        with np.errstate(all="ignore"):  # a step that left the set gives NaN, and is shortened
            logs = self.log(mean[query], values[query, slot], None if metric is None else metric[query])
        offsets = np.zeros_like(values)
        offsets[query, slot] = _shaped(logs, mean[query])
        return np.asarray(np.einsum("qn,qn...->q...", weights, offsets))


def _lengths(steps: Array) -> Array:
    return np.linalg.norm(steps.reshape(len(steps), -1), axis=1)


def _shaped(result: ArrayLike, like: Array) -> Array:
    array = as_floats(result, "The result of a Constraint's function")
    if array.shape != like.shape:
        raise InputError(f"A Constraint's functions must return their base's shape, {like.shape}; got {array.shape}.")
    return array


class _PositiveDefinite(Constraint):
    """With the measure that no change of basis alters, so the logarithm of the determinant is interpolated too."""

    def __init__(self) -> None:
        super().__init__(_on_identity(np.log), _on_identity(np.exp))

    def check(self, values: Array, metric: Array | None, ranks: tuple[int, int]) -> None:
        if not _are_square(values) or ranks not in ((0, 0), (2, 0), (0, 2)):
            raise InputError(
                "constraint='positive_definite' is for one symmetric matrix a point: values of shape (n, k, k), and "
                "rank 0, 2 or (0, 2)."
            )
        is_skew = _lengths(values - values.mT) > _ROUNDING * _lengths(values)
        if (wrong := is_skew | (np.linalg.eigvalsh(values + values.mT)[:, 0] <= 0)).any():
            raise InputError(f"Rows {listed(np.flatnonzero(wrong))} are not symmetric and positive definite.")

    def _start(self, heaviest: Array) -> Array:
        return (heaviest + heaviest.mT) / 2


def _on_identity(function: Callable[[Array], Array]) -> Callable[[Array, Array, Array | None], Array]:
    """The function of a symmetric matrix, in the basis in which the base is the identity."""

    def about_base(base: Array, matrices: Array, _: Array | None) -> Array:
        root = np.linalg.cholesky(base)
        back = np.linalg.inv(root)
        return np.asarray(root @ of_symmetric(function, back @ (matrices + matrices.mT) @ back.mT / 2) @ root.mT)

    return about_base


class _Rotation(Constraint):
    def __init__(self) -> None:
        super().__init__(_rotation_log, _rotation_exp)

    def check(self, values: Array, metric: Array | None, ranks: tuple[int, int]) -> None:
        is_orthonormal = metric is not None and (metric == np.eye(metric.shape[-1])).all()
        if not _are_square(values) or (any(ranks) and not is_orthonormal):
            raise InputError(
                "constraint='rotation' is for one matrix a point: values of shape (n, k, k). Their axes can be "
                "tangent indices only on a surface, whose frame is orthonormal."
            )
        is_strained = np.abs(values.mT @ values - np.eye(values.shape[1])).max(axis=(1, 2)) > _ROUNDING
        if (wrong := is_strained | (np.linalg.det(values) < 0)).any():
            raise InputError(f"Rows {listed(np.flatnonzero(wrong))} are no rotations: orthogonal, of determinant 1.")

    def _start(self, heaviest: Array) -> Array:
        left, _, right = np.linalg.svd(heaviest)
        return np.asarray(left @ right)


def _rotation_log(base: Array, values: Array, _: Array | None) -> Array:
    turn = base.mT @ values
    stretch = of_symmetric(
        lambda cosine: 1 / np.sinc(np.arccos(cosine.clip(-0.999999, 1)) / np.pi), (turn + turn.mT) / 2
    )
    skew = stretch @ (turn - turn.mT)
    return np.asarray(base @ (skew - skew.mT) / 4)


def _rotation_exp(base: Array, step: Array, _: Array | None) -> Array:
    """Cayley's transform, which is a rotation exactly."""
    skew = (base.mT @ step - step.mT @ base) / 4
    identity = np.eye(base.shape[1])
    return np.asarray(base @ np.linalg.solve(identity - skew, identity + skew))


def _are_square(values: Array) -> bool:
    return values.ndim == 3 and values.shape[1] == values.shape[2]


class _UnitLength(Constraint):
    def __init__(self) -> None:
        """It has a mean of its own, and needs no functions."""

    def check(self, values: Array, metric: Array | None, ranks: tuple[int, int]) -> None:
        if metric is None:
            raise InputError("constraint='unit' needs a metric, and a ConnectionSpace has none.")
        if ranks != (1, 0) or values.ndim != 2:
            raise InputError("constraint='unit' is for one vector a point: rank=1, and values of shape (n, dim).")
        squares = inner_product(metric, values, values)
        if (wrong := np.abs(squares - np.sign(np.median(squares))) > _ROUNDING).any():
            raise InputError(
                f"With constraint='unit' all vectors must have unit length and be of one kind; rows "
                f"{listed(np.flatnonzero(wrong))} do not. Normalise them."
            )

    def mean(self, weights: Array, values: Array, metric: Array | None) -> Array:
        assert metric is not None
        return _unit_mean(weights, values, metric)


NAMED_CONSTRAINTS = {"unit": _UnitLength(), "positive_definite": _PositiveDefinite(), "rotation": _Rotation()}


def _unit_mean(weights: Array, vectors: Array, metric: Array) -> Array:
    """The unit vector from which the weighted normal coordinates of the (q, N, dim) unit vectors sum to zero.

    Unit vectors form a sphere; timelike ones form a hyperboloid, where the cosines become hyperbolic.
    """
    heaviest = vectors[np.arange(len(vectors)), weights.argmax(axis=1)]
    metric = metric * np.sign(inner_product(metric, heaviest, heaviest))[:, None, None]
    vectors = np.where(weights[..., None] > 0, vectors, heaviest[:, None])
    vectors = vectors / np.sqrt(np.abs(inner_product(metric, vectors, vectors)))[..., None]
    mean = np.einsum("qn,qni->qi", weights, vectors)
    mean = np.where(inner_product(metric, mean, mean)[:, None] > _CANCELLED, mean, heaviest)
    for _ in range(_MOST_STEPS):
        mean /= np.sqrt(inner_product(metric, mean, mean))[:, None]
        cosine = np.einsum("qij,qi,qnj->qn", metric, mean, vectors)
        angle = np.where(cosine < 1, np.arccos(np.clip(cosine, -1, 1)), np.arccosh(np.maximum(cosine, 1)))
        stretch = np.where(
            angle > _SMALL_ANGLE, angle / np.sqrt(np.maximum(np.abs(1 - cosine**2), 1e-24)), 1 + (1 - cosine) / 3
        )
        pull = np.einsum("qn,qni->qi", weights * stretch, vectors - cosine[..., None] * mean[:, None])
        if (np.abs(pull).max(axis=1) <= _SETTLED * np.abs(vectors).max(axis=(1, 2)) ** 3).all():
            return mean
        # On the hyperboloid a full step overshoots, by up to ω coth ω.
        pull /= np.maximum((weights * stretch * cosine).sum(axis=1), 1.0)[:, None]
        square = inner_product(metric, pull, pull)[:, None]
        size = np.sqrt(np.abs(square)) + TINY
        mean = np.where(
            square > 0,
            np.cos(size) * mean + np.sin(size) / size * pull,
            np.cosh(size) * mean + np.sinh(size) / size * pull,
        )
    raise NumericalError("The unit vectors around a query point in opposite directions, so they have no mean.")

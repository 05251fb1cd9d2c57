"""How much of the error of interpolating in a chart's coordinates comes from the connection.

Equations 25, 26 and 37 of Pihajoki, Mannerkoski and Johansson. With χ the flat weights, that part is
½ C_cd Σ χ Δx^c Δx^d, where for a vector

    C^a_cd = Γ^b_cd u^a_;b − 2 Γ^a_bc u^b_;d + (Γ^a_ce Γ^e_bd − Γ^a_bc,d) u^b,

and for a scalar only the first term is left.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.checks import as_finite
from ..support.errors import InputError
from ..support.vectors import dot
from .spaces import ConnectionSpace, MetricSpace, carry, chart_derivatives, inner_product
from .weights import maxent


class CurvatureError(NamedTuple):
    """What `curvature_error` finds.

    Parameters
    ----------
    flat : (q,) or (q, dim) array
        The max-entropy interpolant of the components in the chart, with nothing transported.
    estimate : (q,) or (q, dim) array
        The part of its error that the connection causes, to second order in the cell's size.
    ratio : (q,) array or None
        ξ: the squared length of that part over that of the rest of the error, which the field's own bending causes.
        Above 1 the curved method pays. None without the truth.
    """

    flat: Array
    estimate: Array
    ratio: Array | None


def curvature_error(
    space: ConnectionSpace, vertices: ArrayLike, values: ArrayLike, points: ArrayLike, truth: ArrayLike | None = None
) -> CurvatureError:
    """Estimate the error of interpolating in a chart as if it were flat.

    Parameters
    ----------
    space : MetricSpace or ConnectionSpace
        With the chart.
    vertices : (N, dim) or (q, N, dim) array
        The data around each point, such as the corners of its cell.
    values : array
        A number or a vector at each vertex. The field and its covariant derivative at the points come from these.
    points : (q, dim) array
        Each within its vertices' hull.
    truth : (q,) or (q, dim) array, optional
        The field at the points, for the ratio.

    Returns
    -------
    CurvatureError

    Examples
    --------
    >>> import numpy as np
    >>> polar = MetricSpace(lambda point: np.diag([1, point[0] ** 2]), dim=2)
    >>> cell = np.array([[0.9, -0.1], [1.1, -0.1], [0.9, 0.1], [1.1, 0.1]])
    >>> found = curvature_error(polar, cell, cell[:, 0] * np.cos(cell[:, 1]), [[1, 0]])  # x, which is 1 there
    >>> found.flat.round(4), found.estimate.round(4)
    (array([0.995]), array([-0.005]))
    """
    if not isinstance(space, ConnectionSpace):
        raise InputError(f"space must be a MetricSpace or a ConnectionSpace; got {space!r}.")
    points = space.check_points(points)
    corners, data = _for_each_point(as_finite(vertices, "vertices"), as_finite(values, "values"), points)
    is_vector = data.ndim == 3
    steps = corners - points[:, None]
    weights = maxent(steps)
    moments = np.einsum("qn,qnc,qnd->qcd", weights, steps, steps)
    field, slopes = _field_and_slopes(space, corners, data, points)
    symbols = space.christoffel(points)
    terms = np.einsum("qbcd,q...b->q...cd", symbols, slopes)
    if is_vector:
        changes = chart_derivatives(space.christoffel, points, symbols, space.length_scale)
        terms -= 2 * np.einsum("qabc,qbd->qacd", symbols, slopes)
        terms += np.einsum("qaec,qebd,qb->qacd", symbols, symbols, field) - np.einsum("qabcd,qb->qacd", changes, field)
    estimate = np.einsum("q...cd,qcd->q...", terms, moments) / 2
    flat = np.einsum("qn,qn...->q...", weights, data)
    if truth is None:
        return CurvatureError(flat, estimate, None)
    known = as_finite(truth, "truth")
    if known.size != flat.size:
        raise InputError(f"truth must have shape {flat.shape}; got {known.shape}.")
    rest = flat - known.reshape(flat.shape) - estimate
    with np.errstate(divide="ignore", invalid="ignore"):
        return CurvatureError(flat, estimate, _squares(space, points, estimate) / _squares(space, points, rest))


def _for_each_point(vertices: Array, values: Array, points: Array) -> tuple[Array, Array]:
    count, dim = points.shape
    if vertices.ndim not in (2, 3) or vertices.shape[-1] != dim or vertices.shape[:-2] not in ((), (count,)):
        raise InputError(f"vertices must have shape (N, {dim}) or ({count}, N, {dim}); got {vertices.shape}.")
    if values.shape not in (vertices.shape[:-1], vertices.shape):
        raise InputError(f"values must have shape {vertices.shape[:-1]} or {vertices.shape}; got {values.shape}.")
    if vertices.ndim == 3:
        return vertices, values
    return np.broadcast_to(vertices, (count, *vertices.shape)), np.broadcast_to(values, (count, *values.shape))


def _field_and_slopes(space: ConnectionSpace, corners: Array, data: Array, points: Array) -> tuple[Array, Array]:
    """By least squares on the transported values in normal coordinates. The derivative's index comes last."""
    offsets, back = space.geodesics_to_many(points, corners)
    carried = carry(data, back, upper=data.ndim - 2, lower=0)
    middle = offsets.mean(axis=1)
    mean = carried.mean(axis=1)
    slopes = np.einsum("qbn,qn...->q...b", np.linalg.pinv(offsets - middle[:, None]), carried - mean[:, None])
    return mean - np.einsum("q...b,qb->q...", slopes, middle), slopes


def _squares(space: ConnectionSpace, points: Array, errors: Array) -> Array:
    if errors.ndim == 1:
        return errors**2
    if isinstance(space, MetricSpace):
        return np.abs(inner_product(space.metric(points), errors, errors))
    return dot(errors, errors)

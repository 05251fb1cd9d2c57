"""How near a datum is, in a way that no change of chart alters.

A Riemannian metric says it. In a spacetime all that lies along a light ray is at distance zero, and a connection has no
lengths at all. No local rule can choose there, since evenly scattered data look alike to every observer. So the data
as a whole give the measure: their normal coordinates about their centre of mass have a covariance. In a spacetime
its axes are the data's rest frame, in which time counts like space; without a metric it is the unit ball itself.
That measure is carried along the geodesic from the centre to each datum.
"""

import numpy as np

from ...support.arrays import Array
from ...support.errors import NumericalError, warn
from ...support.forking import cached_property
from ...support.vectors import norm
from ._connection_space import ConnectionSpace
from ._metric_space import MetricSpace
from ._tensors import of_symmetric

MOST_ANCHORS = 2000  # data that set the centre and the covariance; which are taken from more depends on the chart
ANCHORS_IN_OLD_FILES = 128
_MOST_STEPS = 40  # toward the centre; each gains a factor of about the curvature times the data's extent squared
_CENTRED = 1e-9  # of the data's extent
_NO_SPREAD = 1e-11  # of the covariance: added, for data that lie in a hyperplane


class Nearness:
    """A positive definite form at each datum. Those that need a geodesic are worked out when first wanted."""

    def __init__(self, space: ConnectionSpace, points: Array, anchor_count: int) -> None:
        self._space = space
        self._points = points
        self._anchors = points[np.sort(np.random.default_rng(0).permutation(len(points))[:anchor_count])]
        self._forms = np.zeros((len(points), space.dim, space.dim))
        self._is_known = np.zeros(len(points), bool)

    @cached_property
    def is_local(self) -> bool:
        """Whether ``local_forms`` are the measure. The series follow the chart anyway, and cannot reach far."""
        if self._space.method == "series" or len(self._points) == 1:
            return True
        if isinstance(self._space, MetricSpace):
            sizes = np.linalg.eigvalsh(_finite_metric(self._space, self._anchors))
            if not ((sizes[:, 0] < 0) & (sizes[:, -1] > 0)).any():
                return True
        return self._centre is None

    def local_forms(self, points: Array) -> Array:
        """The metric with its signs dropped, or without one the coordinates' own."""
        if isinstance(self._space, MetricSpace):
            return of_symmetric(np.abs, _finite_metric(self._space, points))
        return np.tile(np.eye(self._space.dim), (len(points), 1, 1))

    def forms(self, rows: Array) -> Array:
        """Return the quadratic forms that measure nearness at these data."""
        new = np.unique(rows[~self._is_known[rows]])
        if len(new):
            self._forms[new] = self.local_forms(self._points[new]) if self.is_local else self._carried(new)
            self._is_known[new] = True
        return self._forms[rows]

    def _carried(self, rows: Array) -> Array:
        assert self._centre is not None
        centre, form = self._centre
        points = self._points[rows]
        try:
            back = self._space.geodesics(np.broadcast_to(centre, points.shape), points).transport
        except NumericalError:
            if len(rows) > 1:
                return np.concatenate([self._carried(half) for half in np.array_split(rows, 2)])
            _warn_of_the_chart()
            return self.local_forms(points)
        return np.asarray(back.mT @ form @ back)

    @cached_property
    def _centre(self) -> tuple[Array, Array] | None:
        """The data's centre of mass, and the form there; None if geodesics do not join the data to one."""
        anchors = self._anchors
        centre = anchors.mean(axis=0)
        extent = norm(anchors - centre).max()
        guesses = None
        before = np.inf
        try:
            for _ in range(_MOST_STEPS):
                offsets = self._space.geodesics(np.broadcast_to(centre, anchors.shape), anchors, guesses).starts
                step = offsets.mean(axis=0)
                if norm(step) < _CENTRED * extent:
                    return centre, self._form(centre, offsets.T @ offsets)
                if norm(step) > before:
                    break
                before = float(norm(step))
                centre = centre + step
                guesses = offsets - step
        except NumericalError:
            pass
        _warn_of_the_chart()
        return None

    def _form(self, centre: Array, covariance: Array) -> Array:
        (local,) = self.local_forms(centre[None])
        # In units of the local form, so that the scales of the coordinates cost no digits.
        root = of_symmetric(np.sqrt, local)
        spread = root @ covariance @ root
        spread += _NO_SPREAD * np.trace(spread) * np.eye(len(spread))
        if not isinstance(self._space, MetricSpace):
            return np.linalg.inv(spread)
        back = np.linalg.inv(root)
        metric = back @ self._space.metric(centre)[0] @ back
        # The axes are orthogonal in the metric and in the covariance. Each counts with its proper length.
        half = of_symmetric(np.sqrt, spread)
        axes = half @ np.linalg.eigh(half @ metric @ half)[1]
        duals = metric @ axes
        return np.asarray(root @ (duals / np.abs((axes * duals).sum(axis=0))) @ duals.T @ root)


def _finite_metric(space: MetricSpace, points: Array) -> Array:
    """A datum on a singularity is no fault until a geodesic is wanted there."""
    with np.errstate(all="ignore"):
        metric = space.metric(points)
    return np.where(np.isfinite(metric).all(axis=(1, 2), keepdims=True), metric, np.eye(space.dim))


def _warn_of_the_chart() -> None:
    warn(
        "Some data are not joined to the data's centre by a geodesic, so nearness is measured in the chart, and "
        "another chart would give a slightly different result. Fit a smaller region at a time to avoid that."
    )

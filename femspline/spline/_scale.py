"""A scale of the field in the user's terms, and the way to and from the prior's."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from ..fem import Anisotropy, Bedding, is_constant
from ..support.arrays import Array
from ..support.checks import as_count, as_finite, as_number
from ..support.errors import InputError
from ..surfaces import Mesh, Surface
from .prior import Bases, BeddedMetric, Metric, Model, ScaleTerm, TrendTerm, as_metric
from .selection import MOST_SCALES, ORDERS

_HIGHEST_DEGREE = 4  # of a trend; each of its terms is a dense column
_SAME_RATIO = 1e-6  # stds that went through text keep about so many digits


@dataclass(frozen=True)
class Scale:
    """One of the independent fields that a ``Spline`` sums.

    Parameters
    ----------
    range : float
        The distance at which the correlation of this Matérn field has fallen to 0.14, in the surface's unit of
        length: radians on the default sphere. ``numpy.inf`` is the spline, which has no range.
    std : float, or one for each column of values
        The field's standard deviation. The spline has none either; its ``std`` is that of its slope, in value units
        per unit of length: the noise's standard deviation over √λ.
    anisotropy : Anisotropy or Bedding, optional
        Its two ranges multiply ``range``, along its angle or its beds, and across.
    order : 2, 3 or 4
        The derivative that is penalised. The Matérn field's smoothness ν is one less.
    tension : float
        The spline's κ, in inverse units of length.
    collar : float
        The width of a strip beyond the edge of a mesh or a mask, which lets a slope pass. With 0 the field flattens
        there. In the surface's unit of length.
    trend : sequence of float
        For the longest scale: a polynomial in space that is added to it. Each entry is the standard deviation of the
        coefficients of one degree, from 1 up, over ``std``.

    Examples
    --------
    >>> Scale(range=0.1, std=2.0)
    Scale(range=0.1, std=2.0, anisotropy=None)
    """

    range: float
    std: float | Sequence[float]
    anisotropy: Anisotropy | Bedding | None = None
    order: int = field(default=2, kw_only=True)
    tension: float = field(default=0.0, kw_only=True)
    collar: float = field(default=0.0, kw_only=True)
    trend: Sequence[float] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if not (isinstance(self.range, Real) and self.range == np.inf):
            as_number(self.range, "A scale's range", words=["numpy.inf"])
            if self.tension:
                raise InputError("Tension belongs to the spline, whose range is numpy.inf. Leave it out of this scale.")
        check_order(self.order, "A scale's order")
        as_number(self.tension, "tension", zero=True)
        as_number(self.collar, "A scale's collar", zero=True)
        trend = as_finite(self.trend, "A scale's trend")
        if trend.ndim != 1 or len(trend) > _HIGHEST_DEGREE or (trend <= 0).any():
            raise InputError(
                f"A scale's trend must be a list of up to {_HIGHEST_DEGREE} numbers > 0; got {self.trend!r}."
            )
        if not isinstance(self.anisotropy, Anisotropy | Bedding | None):
            raise InputError(f"A scale's anisotropy must be an Anisotropy, a Bedding or None; got {self.anisotropy!r}.")
        std = np.asarray(self.std)
        if std.dtype.kind not in "fiu" or std.ndim > 1 or (std < 0).any():
            raise InputError(f"A scale's std must be a number >= 0, or one for each column; got {self.std!r}.")

    def __repr__(self) -> str:
        optional = {"tension": self.tension, "collar": self.collar, "trend": tuple(self.trend)}
        optional = optional if self.order == 2 else {"order": self.order, **optional}
        others = "".join(f", {name}={value!r}" for name, value in optional.items() if value)
        return f"Scale(range={self.range!r}, std={self.std!r}, anisotropy={self.anisotropy!r}{others})"


def check_order(order: object, name: str, words: tuple[str, ...] = ()) -> int | None:
    """Return the order as an integer, or None for one of the words."""
    if isinstance(order, str) and order in words:
        return None
    if not isinstance(order, Real) or order not in ORDERS:
        *others, last = map(repr, (*words, *ORDERS))
        raise InputError(f"{name} must be {', '.join(others)} or {last}; got {order!r}.")
    return int(float(order))


def check_scales(scales: object) -> int | tuple[Scale, ...] | None:
    """The argument ``scales`` as a count, as scales from the shortest up, or None for "auto"."""
    if isinstance(scales, str) and scales == "auto":
        return None
    if isinstance(scales, Real) and not isinstance(scales, bool) and 1 <= float(scales) <= MOST_SCALES:
        return as_count(scales, "scales")
    given = (scales,) if isinstance(scales, Scale) else scales
    if not (isinstance(given, list | tuple) and given and all(isinstance(scale, Scale) for scale in given)):
        raise InputError(
            f"scales must be 'auto', a count from 1 to {MOST_SCALES}, or a list of Scale such as the scales_ of an "
            f"earlier fit; got {scales!r}."
        )
    if sum(scale.range == np.inf for scale in given) > 1:
        raise InputError("Only one scale can be the spline. Give the others a finite range.")
    ordered = tuple(sorted(given, key=lambda scale: scale.range))
    if any(len(scale.trend) for scale in ordered[:-1]):
        raise InputError("A trend belongs to the longest scale. Leave it out of the others.")
    return ordered


def as_model(
    scales: Sequence[Scale], tension: float | None, shared: Anisotropy | Bedding | None, bases: Bases, columns: int
) -> tuple[Model, Array]:
    """The prior, as yet without smoothing, and each column's common variance.

    ``shared`` serves if no scale has an anisotropy.
    """
    if tension and scales[-1].range != np.inf:
        raise InputError("tension belongs to the spline, and none of the scales is one. Leave it out.")
    if any(scale.anisotropy is not None for scale in scales):
        shared = None
    amplitudes = np.empty((len(scales), columns))
    for number, scale in enumerate(scales):
        std = as_finite(scale.std, "A scale's std")
        if std.size not in (1, columns):
            raise InputError(f"A scale's std has {std.size} entries, and the values have {columns} column(s).")
        amplitudes[number] = std**2 / ScaleTerm(scale.range, order=scale.order).variance_per_amplitude
    common_variance = amplitudes[0] * ScaleTerm(scales[0].range, order=scales[0].order).roughness
    varying = amplitudes[0] > 0
    if not varying.any() or not (amplitudes[:, varying] > 0).all():
        raise InputError("A scale's std is zero, so it adds nothing. Leave that scale out.")
    relative = amplitudes[:, varying] / common_variance[varying]
    if not np.allclose(relative, relative[:, :1], rtol=_SAME_RATIO, atol=0):
        raise InputError("The columns share one prior, so the scales' stds must have the same ratios in each.")
    terms = []
    for scale, amplitude in zip(scales, relative[:, 0], strict=True):
        anisotropy = scale.anisotropy or shared
        metric = None if anisotropy is None else as_metric(anisotropy, bases)
        own_tension = scale.tension if tension is None or scale.range != np.inf else tension
        term = ScaleTerm(float(scale.range), float(amplitude), float(own_tension), metric)
        terms.append(replace(term, collar=float(scale.collar), order=int(scale.order)))
    shares = enumerate(scales[-1].trend, 1)
    trend = (TrendTerm(degree, float(share**2 * terms[-1].variance)) for degree, share in shares)
    return Model(0.0, tuple(terms), tuple(trend)), common_variance


class _FaceValues:
    """Values on the faces of one mesh as a function of points, so that they suit a fit on another."""

    def __init__(self, surface: Surface, mesh: Mesh, values: Array) -> None:
        self._surface = surface
        self._mesh = mesh
        self._values = values

    def __call__(self, points: Array) -> Array:
        return self._values[self._surface.locate(self._mesh, points).face]

    def __repr__(self) -> str:
        return "<varying>"


def portable_anisotropy(metric: Metric | None, bases: Bases) -> Anisotropy | Bedding | None:
    if metric is None:
        return None
    if isinstance(metric, BeddedMetric):
        return metric.bedding
    anisotropy = metric.as_logs(bases).anisotropy()
    if is_constant(anisotropy):
        return anisotropy
    angle = _FaceValues(bases.surface, bases.mesh, anisotropy.angle)
    ranges = _FaceValues(bases.surface, bases.mesh, np.column_stack(anisotropy.ranges))
    return Anisotropy(angle, ranges, anisotropy.basis)

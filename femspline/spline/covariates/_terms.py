"""The three ways in which a covariate acts, and the columns that each gives the solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import linalg

from ...io import State, require_shape
from ...support.arrays import Array
from ...support.errors import InputError, listed
from ...text import Classified

_MOST_KNOTS = 12  # the penalty sets how much a curve bends; more knots would change little
_LEAST_KNOTS = 4
_ROWS_PER_KNOT = 4  # a curve with more knots could pass through a small survey's noise


@dataclass(frozen=True, eq=False)
class Slope:
    name: str
    is_logarithmic: bool = False
    """Whether its logarithm enters: that of a model of logarithms does, in a fit of logarithms."""
    usual_variance: float = 0.0
    """If it is a fitted model: the mean variance of its error at the data."""

    saved_name: ClassVar[str] = "slope"

    @property
    def labels(self) -> list[str]:
        """The names of the term's first columns, whose coefficients mean something by themselves."""
        return [f"log {self.name}" if self.is_logarithmic else self.name]

    @property
    def width(self) -> int:
        return 1

    def on_scale(self, numbers: Array) -> Array:
        if not self.is_logarithmic:
            return numbers
        if (numbers <= 0).any():
            raise InputError(f"The covariate {self.name} enters by its logarithm, and so must be positive.")
        return np.asarray(np.log(numbers))

    def columns(self, scaled: Array) -> Array:
        return scaled[:, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve(Slope):
    """A natural cubic spline, which runs straight beyond its knots.

    Beside the slope it has columns that bend it, whose squared coefficients sum to the curve's roughness.
    """

    knots: Array
    bends: Array
    """(knots, knots − 2): each such column as a sum of cubed distances from the knots."""

    saved_name = "curve"

    def __post_init__(self) -> None:
        require_shape("a curve's knots", self.knots, (None,))
        require_shape("a curve's bends", self.bends, (len(self.knots), len(self.knots) - 2))

    @classmethod
    def through(cls, slope: Slope, scaled: Array) -> Self:
        distinct = np.unique(scaled)
        if len(distinct) < _LEAST_KNOTS:
            raise InputError(
                f"A curve needs {_LEAST_KNOTS} different values of {slope.name}, and it has {len(distinct)}. "
                "Let it enter as classes instead."
            )
        count = min(_MOST_KNOTS, len(distinct), max(len(scaled) // _ROWS_PER_KNOT, _LEAST_KNOTS))
        knots = np.quantile(distinct, np.linspace(0, 1, count))
        shares = (knots - knots[0]) / np.ptp(knots)
        natural = linalg.null_space(np.vstack([np.ones(len(knots)), shares]))
        roughness, axes = np.linalg.eigh(natural.T @ np.abs(shares[:, None] - shares) ** 3 @ natural)
        bends = natural @ axes / np.sqrt(np.maximum(roughness, np.finfo(float).eps * roughness[-1]))
        return cls(**vars(slope), knots=knots, bends=bends)

    @property
    def width(self) -> int:
        return len(self.knots) - 1

    def columns(self, scaled: Array) -> Array:
        cubes = np.abs((scaled[:, None] - self.knots) / np.ptp(self.knots)) ** 3
        return np.column_stack([scaled, cubes @ self.bends])


@dataclass(frozen=True, eq=False)
class Classes:
    """Each class but the first has a column of 0 and 1, whose coefficient is its level above the first."""

    name: str
    classes: list[str]

    saved_name: ClassVar[str] = "classes"

    @property
    def labels(self) -> list[str]:
        return [f"{self.name}={each}" for each in self.classes[1:]]

    @property
    def width(self) -> int:
        return len(self.classes) - 1

    def codes(self, cells: Classified, may_be_unseen: Array | None = None) -> Array:
        """Return each cell's place among the classes. It is NaN for a blank, and for an unseen class where allowed."""
        places = {name: place for place, name in enumerate(self.classes)}
        codes = np.array([*(places.get(name, np.nan) for name in cells.names), np.nan])[cells.codes]
        is_unseen = np.isnan(codes) & (cells.codes >= 0)
        if may_be_unseen is not None and len(may_be_unseen) == len(codes):
            is_unseen &= ~may_be_unseen
        if is_unseen.any():
            unseen = [cells.names[code] for code in np.unique(cells.codes[is_unseen])]
            raise InputError(
                f"The fit saw no {self.name} of the class {listed(map(repr, unseen))}, and so has no level for it. It "
                f"saw {listed(map(repr, self.classes), 20)}. Merge that class into one of these, or leave those points "
                "out. A raster of codes takes classes=True, and missing for the codes that are to be blank."
            )
        return codes

    def on_scale(self, numbers: Array) -> Array:
        return numbers

    def columns(self, scaled: Array) -> Array:
        return (scaled[:, None] == np.arange(1, len(self.classes))).astype(float)


Term = Slope | Classes


@dataclass(frozen=True, eq=False)
class Terms:
    """All the covariates of a fit, in the order of their columns."""

    each: tuple[Term, ...] = ()

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.each]

    @property
    def labels(self) -> list[str]:
        return [label for term in self.each for label in term.labels]

    @property
    def width(self) -> int:
        return sum(term.width for term in self.each)

    def with_columns(self) -> Iterator[tuple[Term, slice]]:
        start = 0
        for term in self.each:
            yield term, slice(start, start + term.width)
            start += term.width

    @property
    def bending(self) -> Array:
        """A (curves, columns) matrix that tells which columns bend each curve."""
        places = np.arange(self.width)
        rows = [(places > own.start) & (places < own.stop) for term, own in self.with_columns() if type(term) is Curve]
        return np.array(rows, bool).reshape(len(rows), self.width)

    @property
    def is_labelled(self) -> Array:
        return self.bending.sum(axis=0) == 0

    def columns(self, numbers: Array, is_blank: Array) -> Array:
        """Return the solver's columns for (n, covariates) numbers and codes. Blank rows get zeros."""
        columns = np.zeros((len(numbers), self.width))
        known = np.flatnonzero(~is_blank) if is_blank.any() else slice(None)
        for (term, own), values in zip(self.with_columns(), numbers.T, strict=True):
            columns[known, own] = term.columns(term.on_scale(values[known]))
        return columns

    def state(self) -> list[State]:
        return [{"kind": term.saved_name, **vars(term)} for term in self.each]

    @classmethod
    def restored(cls, state: list[State]) -> Self:
        kinds = {kind.saved_name: kind for kind in (Slope, Curve, Classes)}
        return cls(tuple(kinds[each["kind"]](**{k: v for k, v in each.items() if k != "kind"}) for each in state))

"""The life of a fit: checking the data that go in, and the points that are asked about."""

from typing import Self

from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.checks import as_rows
from ..support.errors import InputError, NotFittedError
from ..surfaces import Surface, SurfaceLike, as_surface
from ._fields import column_names
from ._protocol import Parametrised


class Fitted(Parametrised):
    """A subclass's ``fit`` runs between ``_begin_fit`` and ``_end_fit``, so a fit that fails leaves none."""

    surface: SurfaceLike
    surface_: Surface
    points_: Array
    values_: Array
    value_names_: list[str]

    _most_value_axes = 2

    def _begin_fit(self, points: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
        """Forget any earlier fit, and return checked copies of the data."""
        self._forget_fit()
        self.surface_ = self._resolve_surface()
        checked = self.surface_.check_points(points).copy()
        if not len(checked):
            raise InputError("There are no data: points is empty.")
        self.value_names_ = column_names(values, "value")
        return checked, as_rows(values, len(checked), "values", self._most_value_axes).copy()

    def _resolve_surface(self) -> Surface:
        return as_surface(self.surface)

    def _end_fit(self, points: Array, values: Array) -> Self:
        self.points_ = points
        self.values_ = values
        return self

    def _require_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit(points, values) first.")

    def _queries(self, points: ArrayLike) -> Array:
        self._require_fitted()
        return self.surface_.check_points(points)

    def __sklearn_is_fitted__(self) -> bool:
        return "points_" in vars(self)

"""The life of a fit: checking the data that go in, and the points that are asked about."""

import copy
import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..gis import as_crs, is_geoframe
from ..io import HOLDS_LIMITS
from ..meshing import SiteGroups, group_sites
from ..support.arrays import Array
from ..support.checks import as_rows
from ..support.coordinate_names import is_depth_name
from ..support.errors import InputError, NoSuchAttributeError, NotFittedError, warn
from ..support.frames import coordinate_names_in, frame_names, take_columns
from ..support.quantities import plain_values
from ..surfaces import Cylinder, Mask, Surface, SurfaceLike, as_surface, with_system
from ._core_limit import CoreLimited
from ._data_checks import row_order
from ._direction_check import warn_of_directions
from ._fields import column_attributes, column_names
from ._protocol import Parametrised

_ANSWERS = ("probability", "zones", "volume", "contours", "effect")


class Fitted(Parametrised, CoreLimited):
    """A subclass's ``fit`` runs between ``_begin_fit`` and ``_end_fit``, so a fit that fails leaves none.

    A fit owns copies of its data and of its arguments. Whatever the user changes afterwards waits for the next fit.
    """

    surface: SurfaceLike
    surface_: Surface
    points_: Array
    values_: Array
    value_names_: list[str]

    gives_std = False
    """Whether ``predict`` takes ``return_std``. Not part of the released interface."""
    is_vector = False
    """Whether its two columns are a tangent vector's components. Not part of the released interface."""

    _most_value_axes = 2
    _keeps_row_order = False
    """Whether this fit takes its sites in the order of the rows, as one from an old file does."""
    _restores_row_order = False
    """The same, while such a file is being opened."""
    _arguments: dict[str, Any]
    """As they were at the fit."""
    _value_attributes: list[dict[str, str]]
    _point_names: list[str] | None
    """The columns of the fit's frame, if they were no coordinates' names and so were taken by position."""

    @property
    def value_attributes(self) -> list[dict[str, str]]:
        """Each column's units and long name. Not part of the released interface."""
        return self._value_attributes

    @property
    def fitted_covariates(self) -> dict[str, Array]:
        """Their values at the data, by name. Not part of the released interface."""
        return {}

    @property
    def n_features_in_(self) -> int:
        """The count of a point's coordinates, under scikit-learn's name."""
        self._require_fitted()
        return int(self.points_.shape[1])

    @property
    def period(self) -> float | None:
        """The angle after which the values repeat, if they are directions. Not part of the released interface."""
        return None

    @property
    def class_names(self) -> list[str] | None:
        """Those of the classes, if the values are their codes. Not part of the released interface."""
        return None

    @property
    def has_own_edge(self) -> bool:
        """Whether a given mesh or a mask says where the field ends. Not part of the released interface."""
        return False

    @property
    def is_logarithmic(self) -> bool:
        """Whether the logarithm was fitted. Not part of the released interface."""
        return False

    @property
    def trusted_rows(self) -> Array:
        """Those that are plain measurements, and were taken at their word. Not part of the released interface."""
        return np.arange(len(self.points_))

    @property
    def is_bounded(self) -> bool:
        """Whether it has an ``interval`` that its standard error does not tell. Not part of the released interface."""
        return False

    @property
    def _takes_plain_numbers(self) -> bool:
        return not self.is_vector

    def _begin_fit(self, points: ArrayLike, values: ArrayLike, *, has_limits: bool = False) -> tuple[Array, Array]:
        """Forget any earlier fit, and return checked copies of the data."""
        if getattr(values, "attrs", {}).get(HOLDS_LIMITS) and not has_limits:
            warn(
                "Some of these values are detection limits, such as <0.5, and are taken as if they were measured. "
                "Give a Spline the rows' flags too: fit(data.points, data.values, censored=data.censored)."
            )
        keeps_row_order = self._restores_row_order
        self._forget_fit()
        self._keeps_row_order = keeps_row_order
        self._own_arguments()
        self.surface_ = self._resolve_surface()
        if is_geoframe(points) and (crs := getattr(points, "crs", None)) is not None:
            self.surface_ = with_system(self.surface_, as_crs(crs))
        if type(self.surface_) is Cylinder and is_depth_name(
            (coordinate_names_in(points, ("angle", "z")) or ["z"])[-1]
        ):
            self.surface_ = Cylinder(self.surface_.radius, self.surface_.z_range, depth=True, unit=self.surface_.unit)
        checked = self.surface_.check_points(points).copy()
        if not len(checked):
            raise InputError("There are no data: points is empty.")
        is_recognised = is_geoframe(points) or coordinate_names_in(
            points, getattr(self.surface_, "coordinate_names", ())
        )
        self._point_names = None if is_recognised else frame_names(points)
        self._name_values(values)
        numbers = as_rows(self._plain(values), len(checked), "values", self._most_value_axes).copy()
        if self._takes_plain_numbers and isinstance(self.surface_, Surface):
            warn_of_directions(self.surface_, checked, numbers, self.value_names_)
        return checked, numbers

    def _plain(self, values: ArrayLike) -> ArrayLike:
        """Return the values without the unit that pint gives them, which the fit keeps as a label."""
        return plain_values(values, as_degrees=self._takes_angles)

    @property
    def _takes_angles(self) -> bool:
        return False

    def _ordered_sites(
        self, points: Array, positions: Array, group: Callable[[Array], SiteGroups] = group_sites
    ) -> SiteGroups:
        """Group the rows by their ``positions``. The sites' order, and so every tie, follows from the points alone."""
        order = np.arange(len(points)) if self._keeps_row_order else row_order(self.surface_, points)
        first, ordered_site = group(positions[order])
        site = np.empty_like(ordered_site)
        site[order] = ordered_site
        return SiteGroups(order[first], site)

    def _own_arguments(self) -> None:
        self._arguments = {name: _own_copy(value) for name, value in self.get_params().items()}

    def _name_values(self, values: ArrayLike) -> None:
        self.value_names_ = column_names(values, "value")
        self._value_attributes = column_attributes(values, self.value_names_, are_angles=self._takes_angles)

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
        if self._point_names is not None and set(self._point_names) <= set(frame_names(points) or ()):
            points = take_columns(points, self._point_names)
        return self.surface_.check_points(points)

    if not TYPE_CHECKING:  # a type checker would take any name for an attribute

        def __getattr__(self, name: str) -> object:
            """Refuse by name an answer that only other estimators give."""
            if name in _ANSWERS and not hasattr(type(self), name):
                raise NoSuchAttributeError(
                    f"{type(self).__name__} has no {name}, which Spline has. The manual's page on limits has a table."
                )
            return object.__getattribute__(self, name)

    def __sklearn_is_fitted__(self) -> bool:
        return "points_" in vars(self)


def _own_copy(argument: Any) -> Any:  # noqa: ANN401 (any argument)
    """Return a copy of any array, list or mask, also within an anisotropy or a scale.

    Surfaces never change, and so are not copied.
    """
    if isinstance(argument, np.ndarray | Mask):
        return copy.copy(argument)
    if hasattr(argument, "iloc"):
        return argument.copy()
    if type(argument) in (list, tuple):
        parts = [_own_copy(part) for part in argument]
        is_unchanged = isinstance(argument, tuple) and all(new is old for new, old in zip(parts, argument, strict=True))
        return argument if is_unchanged else type(argument)(parts)
    if dataclasses.is_dataclass(argument) and not isinstance(argument, type) and not callable(argument):
        old = {field.name: getattr(argument, field.name) for field in dataclasses.fields(argument) if field.init}
        changed = {name: new for name, part in old.items() if (new := _own_copy(part)) is not part}
        return dataclasses.replace(argument, **changed) if changed else argument
    return argument

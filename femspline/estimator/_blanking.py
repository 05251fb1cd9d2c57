"""Evaluating a model where it can be, and leaving the other nodes blank."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..gis import metres_per_unit
from ..io import Nodes
from ..support.arrays import Array, finite_rows, scattered
from ..support.errors import warn
from ..support.frames import frame_names, take_columns
from ..surfaces import Distance, Surface, reach_test, surface_length
from ._covariate_check import check_rasters
from ._covariates import covariate_function
from ._fields import Fields, fields_at

if TYPE_CHECKING:
    from ._estimator import Estimator
    from ._fitted import Fitted


class Answerable(NamedTuple):
    kept: Array
    """For each point that was asked about."""
    points: Array
    covariates: Any
    """At the kept points, or None."""

    def spread(self, fields: Fields) -> Fields:
        """Return the fields at all the points, with NaN at those that were left blank."""
        return fields if self.kept.all() else {name: scattered(values, self.kept) for name, values in fields.items()}


def reach_on(surface: Surface, max_distance: object, nodes: Nodes | None = None) -> Distance | None:
    """Return ``max_distance`` in the surface's unit of length. For a projected grid, a bare number is in its unit."""
    if max_distance is None or isinstance(max_distance, Distance):
        return max_distance
    metres = metres_per_unit(nodes.crs) if nodes is not None and nodes.is_reprojected else None
    return surface_length(max_distance, "max_distance", surface, metres)


class Blanking:
    """Finds the points that lie on the surface, are within reach of a datum, and get covariates from their function."""

    def __init__(self, model: Fitted, reach: Distance | None) -> None:
        self._is_near = None
        if reach is not None:
            used = np.delete(model.points_, getattr(model, "excluded_", []), axis=0)
            self._is_near = reach_test(model.surface_, used, reach.size)
        self._near = 0
        self._without_covariate = 0

    def answerable(self, points: Array, covariates: Any = None) -> Answerable:  # noqa: ANN401 (any library's frame)
        kept = finite_rows(points)
        if self._is_near is not None:
            kept[kept] = self._is_near(points[kept])
        self._near += int(kept.sum())
        if (function := covariate_function(covariates)) is not None:
            covariates = function(points[kept])
            if _has_rows(covariates, kept.sum()):
                known = _are_known(covariates)
                if not known.all():
                    self._without_covariate += int(np.count_nonzero(~known))
                    covariates = _rows(covariates, known)
                    kept[kept] = known
        elif not kept.all() and _has_rows(covariates, len(points)):
            covariates = _rows(covariates, kept)
        return Answerable(kept, points if kept.all() else points[kept], covariates)

    def report(self) -> None:
        """Warn about all the points so far."""
        if self._is_near is not None and not self._near:
            warn("No node lies within max_distance of a datum, so all are blank. Check its unit.")
        if self._without_covariate:
            warn(f"{self._without_covariate:,} of {self._near:,} nodes have no covariate, and are left blank.")


def answerable(model: Fitted, points: Array, reach: Distance | None, covariates: Any = None) -> Answerable:  # noqa: ANN401
    check_rasters(model, covariates)
    blanking = Blanking(model, reach)
    asked = blanking.answerable(points, covariates)
    blanking.report()
    return asked


def _are_known(covariates: Any) -> Array:  # noqa: ANN401 (an array or any library's frame)
    """Return for each row whether it has all its covariates' numbers and classes."""
    import pandas

    if (names := frame_names(covariates)) is not None and np.ndim(covariates) == 2 and not hasattr(covariates, "iloc"):
        covariates = take_columns(covariates, names)
    cells = pandas.DataFrame(covariates)
    return np.asarray(cells.notna().all(axis=1) & ~np.isinf(cells.select_dtypes("floating")).any(axis=1))


def _has_rows(covariates: Any, count: int) -> bool:  # noqa: ANN401 (an array or any library's frame)
    """Return whether the covariates have a row for each point, as opposed to one row for all."""
    return bool(np.ndim(covariates)) and len(covariates) == count


def _rows(covariates: Any, kept: Array) -> Any:  # noqa: ANN401
    return covariates[kept] if hasattr(covariates, "iloc") else np.asarray(covariates)[kept]


def blanked_fields(
    model: Estimator,
    points: Array,
    reach: Distance | None = None,
    *,
    return_std: bool,
    **options: Any,  # noqa: ANN401 (those of predict)
) -> Fields:
    asked = answerable(model, points, reach, options.get("covariates"))
    if asked.covariates is not None:
        options["covariates"] = asked.covariates
    if _has_rows(options.get("sigma"), len(points)):
        options["sigma"] = _rows(options["sigma"], asked.kept)
    return asked.spread(fields_at(model, asked.points, return_std=return_std, **options))

"""Evaluating a model where it can be, and leaving the other nodes blank."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..gis import metres_per_unit
from ..io import Nodes
from ..support.arrays import Array, finite_rows, scattered
from ..support.checks import as_floats
from ..support.errors import warn
from ..support.frames import covariate_function, frame_names, take_columns
from ..surfaces import Distance, Surface, surface_length, within_reach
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
        """From the kept points to all."""
        return fields if self.kept.all() else {name: scattered(values, self.kept) for name, values in fields.items()}


def reach_on(surface: Surface, max_distance: object, nodes: Nodes | None = None) -> Distance | None:
    """In the surface's unit of length. For a projected grid, a bare number is in that grid's unit."""
    if max_distance is None or isinstance(max_distance, Distance):
        return max_distance
    metres = metres_per_unit(nodes.crs) if nodes is not None and nodes.is_reprojected else None
    return surface_length(max_distance, "max_distance", surface, metres)


def answerable(model: Fitted, points: Array, reach: Distance | None, covariates: Any = None) -> Answerable:  # noqa: ANN401
    """The points that lie on the surface, are within reach of a datum, and get covariates from their function."""
    kept = finite_rows(points)
    if reach is not None:
        used = np.delete(model.points_, getattr(model, "excluded_", []), axis=0)
        kept[kept] = within_reach(model.surface_, used, points[kept], reach.size)
        if not kept.any():
            warn("No node lies within max_distance of a datum, so all are blank. Check its unit.")
    if (function := covariate_function(covariates)) is not None:
        covariates = function(points[kept])
        if _has_rows(covariates, kept.sum()):
            names = frame_names(covariates) if np.ndim(covariates) == 2 else None
            numbers = as_floats(covariates, "covariates") if names is None else take_columns(covariates, names)
            known = finite_rows(numbers if numbers.ndim == 2 else numbers[:, None])
            if not known.all():
                warn(f"{np.count_nonzero(~known):,} of {len(known):,} nodes have no covariate, and are left blank.")
                covariates = _rows(covariates, known)
                kept[kept] = known
    elif not kept.all() and _has_rows(covariates, len(points)):
        covariates = _rows(covariates, kept)
    return Answerable(kept, points if kept.all() else points[kept], covariates)


def _has_rows(covariates: Any, count: int) -> bool:  # noqa: ANN401 (an array or any library's frame)
    """One row may serve for all."""
    return bool(np.ndim(covariates)) and len(covariates) == count


def _rows(covariates: Any, kept: Array) -> Any:  # noqa: ANN401
    return covariates[kept] if hasattr(covariates, "iloc") else np.asarray(covariates)[kept]


def blanked_fields(
    model: Estimator, points: Array, reach: Distance | None = None, *, return_std: bool, **options: object
) -> Fields:
    asked = answerable(model, points, reach, options.get("covariates"))
    if asked.covariates is not None:
        options["covariates"] = asked.covariates
    if _has_rows(options.get("sigma"), len(points)):
        options["sigma"] = _rows(options["sigma"], asked.kept)
    return asked.spread(fields_at(model, asked.points, return_std=return_std, **options))

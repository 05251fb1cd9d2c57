"""What an estimator must tell the user about the data: points off the surface, and rows that share a site."""

import numpy as np

from ..meshing import SiteGroups, canonical_order, site_means
from ..support.arrays import Array
from ..support.checks import as_number
from ..support.errors import InputError, listed, warn
from ..surfaces import Mesh, Surface

_MAX_DISTANCE_FROM_MESH = 0.01  # of a mesh's extent
_SAME_VALUE = 1e-9  # of the values' range
_LAST_DIGITS = 1e-14  # of their size


def report_distance(distance: Array, mesh: Mesh, what: str) -> None:
    if distance.any() and (far := distance > _MAX_DISTANCE_FROM_MESH * mesh.triangles.extent).any():
        warn(
            f"{far.sum():,} of {len(far):,} {what} lie far from the surface, up to a distance of {distance.max():.4g} "
            f"(rows {listed(np.flatnonzero(far))}), and were moved to its closest point. Check their units and origin."
        )


def report_unknown_variance(variance: Array) -> None:
    if np.isnan(variance).any():
        warn("There are too few data to estimate the field's variance, so standard errors are NaN.")


def check_level(level: object) -> None:
    if not as_number(level, "level") < 1:
        raise InputError(f"level is a probability, such as 0.95; got {level!r}.")


def check_error_options(*, return_std: bool, include_noise: bool, sigma: object = None) -> None:
    if include_noise and not return_std:
        raise InputError("include_noise changes the standard error, and none is asked for. Give return_std=True.")
    if sigma is not None and not include_noise:
        # Not refused: released programs pass one sigma and switch the noise on and off.
        warn("sigma is the error of new measurements, and has no effect without include_noise=True.")


def positions_on(surface: Surface, points: Array, what: str) -> Array:
    """``surface.embed``, with a warning for points that it had to move far."""
    positions = surface.embed(points)
    if isinstance(surface, Mesh):
        report_distance(np.linalg.norm(positions - points, axis=1), surface, what)
    return positions


def mean_of_repeats(values: Array, groups: SiteGroups) -> Array:
    """Return each site's mean value, for methods that pass through the data."""
    if len(groups.first) == len(values):
        return values[groups.first]
    if (differs := disagreeing_rows(values, groups)).size:
        warn(f"Rows {listed(differs)} share a site but differ in value; each such site takes the mean.")
    return site_means(groups.site, values)


def disagreeing_rows(values: Array, groups: SiteGroups) -> Array:
    """Return all the rows of those sites whose values are not the same."""
    first, site = groups
    columns = values.reshape(len(values), -1)
    tolerance = _SAME_VALUE * np.ptp(columns, axis=0) + _LAST_DIGITS * np.abs(columns).max(axis=0)
    differs = (np.abs(columns - columns[first[site]]) > tolerance).any(axis=1)
    rows = np.flatnonzero(np.isin(site, site[differs]))
    earliest = np.unique(site, return_index=True)[1]
    return rows[np.argsort(earliest[site[rows]], kind="stable")]


def row_order(surface: Surface, points: Array, *columns: Array | None) -> Array:
    """Return an order of the rows that follows from their places, however those are wrapped, and their columns."""
    return canonical_order(surface.embed(points) if getattr(surface, "period", None) else points, *columns)

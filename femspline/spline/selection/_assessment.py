"""How well the chosen model predicts: when one site is left out, and as far from the data as the map's nodes lie."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...estimator import lie_on_lines, matching_weights
from ...meshing import Location
from ...support.arrays import Array, subsample
from ..prior import Domain
from ._calibration import LEAST_TO_CALIBRATE, Calibration, Gaps, calibrate
from ._choice import Choice
from ._folds import HeldOut
from ._left_out import LeftOutRows
from ._local_errors import Levels, as_far_as_gaps_confirm, local_log_factors
from ._request import Request
from ._search_problem import MOST_SITES


@dataclass(frozen=True)
class Assessment:
    calibration: Calibration
    cv_rmse: Array | None = None
    map_rmse: Array | None = None
    reach: float | None = None
    """The longest distance from the other data at which a site was held out."""
    untested: float = 0.0
    """The share of the map that lies farther from the data."""
    local_log_factors: Array | None = None
    """(m, k): the logarithm of a further factor on the standard errors, at the vertices. None for even error bars."""

    def local_factors(self, location: Location) -> Array:
        """Return (n, k) factors, or (n, 1) ones for even error bars."""
        logs = self.local_log_factors
        return np.ones((len(location.face), 1)) if logs is None else np.exp(location.interpolate(logs))


def assess(
    left_out: LeftOutRows, choice: Choice, request: Request, *, positions: Array, sites: cKDTree, nodes: Array
) -> Assessment:
    """``positions`` are those of the fit's rows, and ``sites`` holds those of its sites."""
    calibration = Calibration.none(len(left_out.common_variance))
    if not len(left_out.rows):
        return Assessment(calibration)
    gaps = choice.held_out
    # Each fitted parameter has seen the row that is left out, which lowers its error as in Akaike's criterion.
    errors = np.exp(choice.freedom) * (gaps.optimism if gaps else 1.0) * left_out.errors
    cv_rmse = np.sqrt(np.mean(errors**2, axis=0))
    if sites.n >= LEAST_TO_CALIBRATE and not request.likelihood_only:
        in_gaps = None
        if gaps is not None:
            # The common variance is the real fit's: the folds' coarser mesh leaves more misfit, and finds a larger one.
            in_blocks = left_out.misses(gaps.errors, gaps.variance, gaps.noise)
            in_gaps = Gaps(in_blocks, gaps.block, gaps.on_lines, gaps.on_contours)
        calibration = calibrate(left_out.misses(errors, left_out.variance, left_out.noise), in_gaps)

    singles = subsample(np.flatnonzero(left_out.leads_site), MOST_SITES)
    distance = sites.query(positions[left_out.rows[singles]], [2])[0][:, 0]
    misses = errors[singles]
    if gaps is not None:
        distance = np.r_[distance, gaps.distance]
        misses = np.vstack([misses, gaps.errors])
    if not len(distance):
        return Assessment(calibration, cv_rmse)
    map_distance = sites.query(nodes)[0]
    reach = float(distance.max())
    map_rmse = np.sqrt(matching_weights(distance, map_distance) @ misses**2)
    return Assessment(calibration, cv_rmse, map_rmse, reach, float(np.mean(map_distance > reach)))


def assess_locally(
    domain: Domain, left_out: LeftOutRows, location: Location, field: Array, gaps: HeldOut | None = None
) -> Array | None:
    """Return an assessment's ``local_log_factors``.

    ``location`` is that of the rows of ``left_out``, and ``field`` the mean at the vertices of the domain's mesh.
    """
    firsts = left_out.leads_site
    sizes = left_out.misses(left_out.errors, left_out.variance, left_out.noise).sizes[firsts]
    levels = None if left_out.is_pooled else Levels(left_out.predicted[firsts], field)
    location = location.select(firsts)
    measured = (left_out.predicted + left_out.errors)[firsts, 0]
    if gaps is None and lie_on_lines(location.interpolate(domain.mesh.vertices), measured):
        return None
    logs = local_log_factors(domain, location, sizes, levels)
    if logs is None or gaps is None or not gaps.on_lines:
        return logs
    held_out = domain.surface.locate(domain.mesh, domain.surface.coordinates(gaps.positions))
    return as_far_as_gaps_confirm(logs, held_out, left_out.misses(gaps.errors, gaps.variance, gaps.noise).sizes)

"""The volume between the field and a level."""

import numpy as np

from ...support.bands import Band
from ...surfaces import Outlines, by_area, fine_quadrature, region_mask
from .._solution import Solution
from ..covariates import Covariates
from ._draws import field_draws
from ._integrals import Estimate, check_area, trend_and_mean

_LEAST_POINTS = 100_000  # at which the map itself is summed,
_POINTS_PER_ROW = 2
_MOST_POINTS = 2_000_000
_DRAWN_POINTS = 30_000  # and at which fields are drawn
_DRAWS = 200  # each also with the opposite sign; they give the standard error to 5 %


class Volume(Estimate):
    """An `Estimate` that knows its unit, as `~femspline.Spline.volume` returns it.

    Parameters
    ----------
    value, std : float, or (k,) array for several columns
        The volume, and its standard error.

    Attributes
    ----------
    unit : str
        Such as "m³". Where the unit of the values or of the coordinates is not known, it says so in words.
    """

    unit: str = ""

    def __repr__(self) -> str:
        return f"Volume(value={self.value}, std={self.std}, unit={self.unit!r})"


def volume_in(
    solution: Solution, band: Band, region: Outlines | None, covariates: Covariates | None, random: np.random.Generator
) -> Estimate:
    """Return the mean and the standard deviation of the volume over all fields that agree with the data.

    That mean exceeds the volume of the map, which is smoother than any of them. The map's is summed finely, and the
    excess is taken from draws at fewer points.
    """
    kind = solution.kind
    kind.require_numbers("A volume")
    surface = solution.surface
    inside = None if region is None else region_mask(region, surface, solution.points)
    least = int(np.clip(_POINTS_PER_ROW * len(solution.points), _LEAST_POINTS, _MOST_POINTS))
    points, areas = fine_quadrature(surface, solution.mesh, inside, least)
    trend, mean = trend_and_mean(solution, points, solution.locate(points), covariates)
    known = np.isfinite(mean[:, 0])
    check_area(float(areas[known].sum()), float(areas[~known].sum()))
    points, areas, trend, mean = (each[known] for each in (points, areas, trend, mean))
    of_map = band.thickness(kind.of_draws(points, mean))

    rows, sampled_areas = by_area(areas, _DRAWN_POINTS)
    _, departures = field_draws(solution, points[rows], trend[rows], _DRAWS, random, covariates)
    np.nan_to_num(departures, copy=False)
    volumes = np.concatenate(
        [
            sampled_areas @ band.thickness(kind.of_draws(points[rows], mean[rows] + sign * departures))
            for sign in (1, -1)
        ]
    )
    value = areas @ of_map + volumes.mean(axis=0) - sampled_areas @ of_map[rows]
    return Estimate(
        np.maximum(value, 0), np.where(np.isnan(solution.mean.common_variance), np.nan, volumes.std(axis=0))
    )

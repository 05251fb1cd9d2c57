"""The mean and the total of the quantity in each of many polygons."""

import numpy as np

from ...gis import GEOMETRY, Layer
from ...io import unused_name
from ...support.bands import Band
from ...support.errors import InputError, listed, warn
from ...support.progress import Progress
from ...surfaces import Mask, are_polygons, region_mask
from .._solution import Solution
from ..covariates import Covariates
from ._integrals import Estimate, Integrator, Totals


def zone_table(
    solution: Solution,
    zones: Layer,
    covariates: Covariates | None,
    band: Band | None,
    *,
    value_names: list[str],
    progress: Progress,
) -> Layer:
    """Return the zones with the results beside their own attributes."""
    assert zones.geometries is not None
    has_area = are_polygons(zones)
    integrator = Integrator(solution, covariates, band)
    unknown = np.full(len(value_names), np.nan)
    each = [Totals(0.0, 0.0, Estimate(unknown, unknown), unknown)] * len(has_area)
    done = progress.counter("summing zones", sum(has_area))
    for number in np.flatnonzero(has_area):
        inside = Mask(zones.geometries[number], "inside", crs=zones.crs)
        each[number] = integrator.over(region_mask(inside, solution.surface, solution.points))
        done()
    _report_gaps(each)

    area = np.array([totals.area for totals in each])
    total, total_std = np.array([totals.total for totals in each]).swapaxes(0, 1)
    divisor = np.where(area > 0, area, np.nan)[:, None]
    results = {"mean": total / divisor, "mean_std": total_std / divisor, "total": total, "total_std": total_std}
    if band is not None:
        results["share"] = np.array([np.broadcast_to(totals.area_in_band, len(unknown)) for totals in each]) / divisor
    columns = {"area": area}
    for column, name in enumerate(value_names):
        prefix = f"{name}_" if len(value_names) > 1 else ""
        columns |= {prefix + word: numbers[:, column] for word, numbers in results.items()}

    taken = [name.lower() for name in (*columns, GEOMETRY)]  # a GIS ignores the letter case
    own = zones.attributes
    renamed = {name: unused_name(f"{name}_input", own.columns) for name in own.columns if str(name).lower() in taken}
    return zones._replace(attributes=own.rename(columns=renamed).assign(**columns))


def _report_gaps(each: list[Totals]) -> None:
    empty = [number for number, totals in enumerate(each) if not totals.area]
    if len(empty) == len(each):
        raise InputError("No zone holds a part of the fitted surface. Check their reference system and the data's.")
    if empty:
        warn(f"{len(empty):,} zone(s) hold no part of the fitted surface, and have no mean: rows {listed(empty)}.")
    if partial := [number for number, totals in enumerate(each) if totals.area and totals.blank_area]:
        warn(
            f"Parts of {len(partial):,} zone(s) have no data or no covariate, and are left out: rows {listed(partial)}."
        )

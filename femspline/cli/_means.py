"""The figures of --mean and --volume, and the region that they are over."""

import argparse

import numpy as np

from ..estimator import Estimator
from ..gis import as_crs, crs_name, is_placed
from ..io import Grid, map_view
from ..spline import Covariates, Estimate, Spline
from ..support.arrays import finite_rows
from ..support.bands import as_band
from ..support.quiet import own_warnings_held_back
from ..surfaces import Mask, Outlines, Region, as_written, check_region
from ._console import say


def report_sums(arguments: argparse.Namespace, model: Spline, covariates: Covariates | None, like: Grid | None) -> None:
    """``like`` is the grid of --like."""
    region, words = asked_region(arguments, model, like)
    say(f"Over {words}{', without what is masked' if arguments.mask else ''}:")
    estimates: list[tuple[str, Estimate, str]] = []
    if arguments.mean:
        estimates.append(("Mean of {}", model.mean(region, covariates), ""))
        with own_warnings_held_back():  # the mean has given them
            estimates.append(("Integral of {}", model.integrate(region, covariates), ""))
    if arguments.volume:
        volume = model.volume(arguments.above, arguments.below, region, covariates)
        estimates.append((f"Volume of {{}} {as_band(arguments.above, arguments.below)}", volume, f" {volume.unit}"))
    for title, estimate, unit in estimates:
        values, stds = map(np.atleast_1d, estimate)
        for name, value, std in zip(model.value_names_, values, stds, strict=True):
            say(f"{title.format(name)}: {value:.6g} ± {std:.2g}{unit}")


def asked_region(arguments: argparse.Namespace, model: Estimator, like: Grid | None) -> tuple[Outlines | None, str]:
    """Return the region to sum over, and its description. It is that of the grid, which may be in another system."""
    surface = model.surface_
    if like is not None:
        outline = _outline_of(like)
        return outline, "the whole surface" if outline is None else f"the grid of {arguments.like}"
    if arguments.region is None:
        mapped = model.mapped_region()
        return mapped, "the whole surface" if mapped is None else f"the data's region, {_in_words(mapped)}"
    if arguments.crs is not None:
        crs = as_crs(arguments.crs)
        view = map_view(surface, model.points_, arguments.region, crs)
        if not view.region_was_in_degrees:
            import shapely

            west, east, south, north = region = check_region(arguments.region, view.surface.period)
            box = as_written(Mask(shapely.box(west, south, east, north), "inside", crs=crs))
            return box, f"the region {_in_words(region)} in {crs_name(crs)}"
    return arguments.region, f"the region {_in_words(Region(*arguments.region))}"


def _in_words(region: Region) -> str:
    return ",".join(f"{bound:.8g}" for bound in region)


def _outline_of(grid: Grid) -> Mask | None:
    """Return the polygon through a grid's outermost nodes; None if some lie off the surface, as on a world map."""
    import shapely

    nodes = grid.nodes.reshape(*grid.sizes.values(), 2)
    rim = np.vstack([nodes[0], nodes[1:, -1], nodes[-1, -2::-1], nodes[-2::-1, 0]])
    if not finite_rows(rim).all():
        return None
    return Mask(shapely.Polygon(rim), "inside", crs=grid.crs if is_placed(grid.crs) else None)

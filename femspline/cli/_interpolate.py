"""Fit a field to scattered data; write it on a grid or at points, and draw it."""

import argparse

from ._option_types import contour_levels, distance, numbers, steps
from ._options import add_model_options, add_picture_options, add_reading_options, add_report_options, add_time_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reading_options(parser)
    add_model_options(parser)
    add_time_options(parser)
    group = parser.add_argument_group("results (default: CSV on standard output)")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--at", metavar="POINTS", help="a table of points; each of its rows gets a row")
    where.add_argument(
        "--grid",
        type=steps,
        metavar="STEP[,STEP]",
        help="the grid's spacing, such as 0.5, 5km or, on the sphere, 30m for minutes (default: to suit the data)",
    )
    where.add_argument("--like", metavar="RASTER", help="a raster or a NetCDF grid to match cell for cell")
    group.add_argument("--region", type=numbers(4), metavar="W,E,S,N", help="the grid's extent (default: the data's)")
    group.add_argument("--crs", help="the reference system of the grid and the picture, such as EPSG:3031")
    group.add_argument(
        "--max-distance",
        type=distance,
        metavar="DISTANCE",
        help="leave blank what is farther from all data, such as 200km",
    )
    group.add_argument("--std", action="store_true", help="add the field's standard error")
    group.add_argument("--include-noise", action="store_true", help="make it the standard error of a new measurement")
    group.add_argument("--gradient", action="store_true", help="add the field's slope")
    group.add_argument(
        "--strain", action="store_true", help="for --vector: add and draw the strain rate, divergence and curl"
    )
    group.add_argument("--components", action="store_true", help="add the regional field and the residual one")
    group.add_argument("--samples", type=int, metavar="COUNT", help="add conditional simulations")
    group.add_argument("--seed", type=int, help="for --samples (default: 0)")
    group.add_argument("--mean", action="store_true", help="report the mean and the integral over the region")
    group.add_argument(
        "--volume", action="store_true", help="report the volume between the field and the level of --above or --below"
    )
    features = group.add_mutually_exclusive_group()
    features.add_argument(
        "--zones", metavar="LAYER", help="write the area, the mean and the total of each polygon instead of a grid"
    )
    features.add_argument(
        "--contours",
        type=contour_levels,
        metavar="LEVELS|STEP",
        help="write contour lines instead of a grid, and draw these; such as 10 for a step, or 0,50,200",
    )
    group.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="a grid or table such as .nc, .tif or .csv; a .vtp; for zones and contours also .gpkg, .shp or .geojson",
    )
    group.add_argument("--outliers", metavar="OUT.csv", help="write the rows that --robust discounted")
    group.add_argument("--dips", metavar="OUT.csv", help="write the beds' dip and azimuth by depth, with their errors")
    group.add_argument("--save", metavar="MODEL", help="write the fitted model, for 'view' and femspline.load")
    add_report_options(group)
    add_picture_options(parser.add_argument_group("the picture"))


def run(arguments: argparse.Namespace) -> None:
    from ..support.first_run import start_helpers_early

    if arguments.method == "spline":
        start_helpers_early()
    from ._interpolation_job import interpolate

    interpolate(arguments)

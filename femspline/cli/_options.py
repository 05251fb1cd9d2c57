"""The options that several commands share."""

import argparse
from typing import TypeAlias

from ..compare import METHODS
from ._option_types import (
    YesOrNo,
    bounds,
    job_count,
    name_and_value,
    names,
    number_or_word,
    numbers,
    order,
    scale_count,
    tiles,
)

OptionGroup: TypeAlias = argparse._ActionsContainer  # noqa: SLF001 (the only base of parsers and their groups)


def add_select(group: OptionGroup) -> None:
    group.add_argument(
        "--select",
        action="append",
        default=[],
        type=name_and_value,
        metavar="NAME=VALUE",
        help="the rows with this value in a column, such as class=ground or return=last in a point cloud; "
        "or one step of a NetCDF dimension: its number from 0, or its date",
    )


def add_picture_options(group: OptionGroup) -> None:
    group.add_argument(
        "--plot", metavar="OUT", help="draw to a .png, an interactive .html, a map in .pdf or .svg, or a .gif in time"
    )
    group.add_argument(
        "--map", action="store_true", help="draw a flat map (default: for a plane, or a region of the globe)"
    )
    group.add_argument(
        "--3d", dest="3d", action="store_true", help="draw a 3-D view (default: for a globe, a borehole or a mesh)"
    )
    group.add_argument("--cmap", metavar="NAME", help="the field's colours: one of matplotlib's maps, such as terrain")
    group.add_argument(
        "--limits", type=bounds, metavar="LOW,HIGH", help="the ends of the colour scale; one may be left empty"
    )
    group.add_argument("--title", metavar="TEXT", help="written above the picture")
    group.add_argument("--relief", action="store_true", help="shade the map as a landscape")
    group.add_argument("--size", type=numbers(1, 2), metavar="WIDTH[,HEIGHT]", help="of the picture, in inches")
    group.add_argument("--dpi", type=float, help="the picture's dots per inch (default: 150)")
    group.add_argument(
        "--outline", action="append", metavar="LAYER", help="borders, faults or other lines to draw; may be repeated"
    )
    group.add_argument(
        "--coast",
        action=YesOrNo,
        help="draw the Earth's coastlines (default: if the data are known to be on it)",
    )
    group.add_argument(
        "--no-hatch",
        dest="hatch",
        action="store_false",
        default=None,
        help="do not hatch where the standard error nears the data's spread",
    )
    group.add_argument("--above", type=float, metavar="LEVEL", help="ask for the probability of lying above this level")
    group.add_argument("--below", type=float, metavar="LEVEL", help="or below this one; both give what lies between")
    group.add_argument("--ellipses", action="store_true", help="draw the anisotropy")


def add_report_options(group: OptionGroup) -> None:
    group.add_argument(
        "--check",
        metavar="OUT",
        help="test whether the fit can be trusted, and draw the page: .png, .pdf, .svg or .html",
    )
    group.add_argument("--details", action="store_true", help="add the mesh and the parameters to the summary")


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        nargs="+",
        metavar="DATA",
        help="tables, GIS layers, rasters, NetCDF, well logs or point clouds; - for standard input",
    )
    group = parser.add_argument_group("reading (a column is a name, or a number from 1)")
    group.add_argument(
        "--value", action="append", metavar="COL", help="the column to interpolate, if there are several"
    )
    group.add_argument(
        "--coords",
        type=names,
        metavar="COL,COL[,COL]",
        help="longitude,latitude; x,y; angle,z; or x,y,z (default: found by name)",
    )
    group.add_argument(
        "--coords-unit", metavar="UNIT", help="rad, or a length such as km or ft, if the file does not state it"
    )
    group.add_argument(
        "--surface",
        metavar="sphere|plane|cylinder|MESHFILE",
        help="where the data lie (default: the plane if the file says that they are projected, else the sphere)",
    )
    group.add_argument(
        "--input-crs", metavar="CRS", help="the data's reference system, such as EPSG:32611 (default: the file's own)"
    )
    group.add_argument("--radius", type=float, help="of the cylinder, in the unit of z; or of the sphere (default: 1)")
    group.add_argument(
        "--missing",
        action="extend",
        default=[],
        type=names,
        metavar="CODE[,CODE]",
        help="values that mean no data, such as -999",
    )
    group.add_argument("--delimiter", metavar="CHAR", help="a character, 'tab' or 'space' (default: detected)")
    group.add_argument("--decimal", choices=[".", ","], metavar=".|,", help="the decimal mark (default: detected)")
    group.add_argument("--encoding", help="the text's code page, such as cp1251 (default: detected)")
    group.add_argument("--sheet", "--layer", help="the workbook's sheet, or the GeoPackage's layer")
    add_select(group)
    parser.add_argument("--jobs", type=job_count, metavar="COUNT", help="the most cores to use (default: all)")
    parser.add_argument(
        "-q",
        "--quiet",
        action="store_true",
        help="print no progress and no summary; warnings and skipped rows still show",
    )


def add_model_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the model (by default, all is chosen from the data)")
    group.add_argument("--method", choices=METHODS, default="spline", help="(default: spline)")
    group.add_argument(
        "--scales", type=scale_count, metavar="auto|1|2|3", help="how many fields, each with its own range, are summed"
    )
    group.add_argument(
        "--order", type=order, metavar="auto|2|3|4", help="the derivative that is penalised: higher for smooth fields"
    )
    group.add_argument(
        "--smoothing", type=number_or_word, metavar="NUMBER|auto|likelihood", help="0 passes through the data"
    )
    group.add_argument("--tension", type=number_or_word, metavar="NUMBER|auto", help="0 is the pure spline")
    group.add_argument(
        "--anisotropy",
        metavar="auto|none|constant|varying|bedding|ANGLE,R1,R2",
        help="estimated, or given as an angle and two ranges",
    )
    group.add_argument("--basis", choices=["compass", "chart"], help="of a constant anisotropy")
    group.add_argument("--resolution", type=int, metavar="VERTICES", help="the size of the mesh")
    group.add_argument(
        "--tiles",
        type=tiles,
        metavar="auto|yes|no|ROWS",
        help="fit overlapping tiles (default: if one mesh loses detail)",
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="fit the tiles on this Dask cluster, which you must trust"
    )
    group.add_argument(
        "--sigma", type=names, metavar="COL[,COL]", help="each row's standard error; two columns for --vector"
    )
    group.add_argument(
        "--covariate",
        action="append",
        metavar="COL|FILE",
        help="a column, a raster such as a DEM, or a saved model, that helps to predict; may be repeated",
    )
    group.add_argument(
        "--curve", action="append", metavar="COL|FILE", help="a covariate whose effect is a smooth curve, not a slope"
    )
    group.add_argument(
        "--class-covariate",
        action="append",
        metavar="COL|RASTER",
        help="a covariate whose numbers are codes of classes, such as of land use; words are classes anyway",
    )
    group.add_argument(
        "--covariate-grid",
        action="append",
        metavar="FILE|NUMBER",
        help="for each covariate that is a column, its values where the field is wanted",
    )
    group.add_argument("--classes", metavar="COL", help="map classes, such as rock types, instead of --value")
    group.add_argument(
        "--censored", metavar="COL", help="flags of detection limits: < or -1 below the row's value, > or 1 above it"
    )
    group.add_argument(
        "--detection-limit", type=number_or_word, metavar="NUMBER|COL", help="that of the cells which only say ND"
    )
    group.add_argument(
        "--vector", type=names, metavar="EAST,NORTH", help="interpolate a tangent vector instead of --value"
    )
    group.add_argument(
        "--vector-as",
        choices=["east-north", "grid", "from", "to"],
        help="the columns of --vector are true east and north; along the file's x and y; or a speed, and the "
        "direction that it comes from or goes to",
    )
    group.add_argument("--robust", action="store_true", default=None, help="discount outliers, and list them")
    group.add_argument(
        "--transform",
        choices=["log", "direction", "axis"],
        help="fit the logarithm; or azimuths in degrees, which repeat after 360 or 180",
    )
    group.add_argument(
        "--bounds", type=bounds, metavar="LOW,HIGH", help="the values' limits, such as 0, for rain or 0,1 for fractions"
    )
    group.add_argument(
        "--mask",
        action="append",
        metavar="LAYER",
        help="polygons or lines that values do not cross: GeoJSON, a shapefile, a table of vertices; may be repeated",
    )
    group.add_argument(
        "--mask-keep",
        choices=["outside", "inside"],
        help="the side of the polygons to keep (default: outside)",
    )
    group.add_argument(
        "--mask-tolerance",
        type=float,
        metavar="DISTANCE",
        help="how far a station may be moved to the outline, in the unit of --radius or of x and y",
    )
    group.add_argument(
        "--boundary", choices=["auto", "open", "flat"], help="whether a slope passes the edge of a mesh or a mask"
    )
    group.add_argument(
        "--error-bars", choices=["auto", "local", "even"], help="whether standard errors follow the local roughness"
    )
    group.add_argument(
        "--kernel",
        help="for rbf: linear, thin_plate, cubic, quintic, multiquadric, matern12, matern32, matern52, gaussian or "
        "wendland",
    )
    group.add_argument("--shape", type=float, help="for rbf: one over the kernel's width")
    group.add_argument("--neighbors", type=int, metavar="COUNT", help="for maxent: how many data take part")


def add_time_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("time")
    group.add_argument(
        "--time",
        type=names,
        metavar="COL[,COL...]",
        help="fit in space and time: dates, numbers or a CF axis; or a date and a time of day; or year,month,day",
    )
    group.add_argument(
        "--date-order", choices=["dmy", "mdy", "ymd"], help="for dates such as 03/06/87 (default: as the dates show)"
    )
    group.add_argument(
        "--time-format",
        metavar="FORMAT",
        help="a pattern such as '%%d%%m%%y %%H%%M'; a unit such as 'days since 1950-01-01'; or excel, excel1904, unix, "
        "mjd or number (default: detected)",
    )
    group.add_argument(
        "--every",
        type=number_or_word,
        metavar="STEP",
        help="the results' step, such as 1D, 6h or 1M (default: the data's own times, or a round step)",
    )
    group.add_argument(
        "--during",
        type=names,
        metavar="FIRST[,LAST]",
        help="the results' span, or their one time (default: the data's)",
    )
    group.add_argument(
        "--anchors", type=int, metavar="COUNT", help="the most sites at which the fields are resolved (default: 2000)"
    )

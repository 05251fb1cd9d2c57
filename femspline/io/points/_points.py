"""``read_points``: the public way to read a table."""

from collections.abc import Mapping, Sequence
from typing import cast

from ...gis import CrsLike, as_crs
from ...support.errors import warn
from ...surfaces import SurfaceLike, as_surface
from ..tables import TableSource
from ._point_data import PointData
from ._reading import Columns, Reading, refuse_unused_options
from ._surveys import read_together


def read_points(
    source: TableSource | Sequence[TableSource],
    value: Columns = None,
    *,
    surface: SurfaceLike | None = None,
    crs: CrsLike | None = None,
    coords: Columns = None,
    coords_unit: str | None = None,
    vector_as: str | None = None,
    sigma: Columns = None,
    covariates: Columns = None,
    classes: Columns = None,
    censored: str | int | None = None,
    detection_limit: float | str | None = None,
    time: Columns = None,
    date_order: str | None = None,
    time_format: str | None = None,
    missing: Sequence[float | str] = (),
    positive: bool = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    select: Mapping[str, object] | None = None,
    quiet: bool = False,
) -> PointData:
    """Read points and values from a table, a GIS layer, a raster, NetCDF, a well log, a point cloud or a frame.

    Columns are given by name or by number from 1. Rows that cannot be used are listed in the result's ``skipped``.
    An option that the format has no use for is refused.

    Parameters
    ----------
    source : str, path, pandas.DataFrame, geopandas.GeoDataFrame or xarray.Dataset; or a list of them
        A file may be compressed; "-" is standard input. Several are joined, in the first one's reference system.
    value : column, or a list of columns, optional
        Default: the only column of numbers beside the coordinates. ``()`` reads the points alone.
    surface : Surface, optional
        Whose coordinates are wanted; points in another reference system are transformed to it. Default: the plane
        for a projected file, and otherwise the sphere. The result's ``surface`` says which.
    crs : str, int or pyproj.CRS, optional
        The reference system of the file's coordinates, such as "EPSG:32611". Default: the file's own.
    coords : list of columns, optional
        Those of the coordinates, in the surface's order. Default: the file's geometry, or found by name.
    coords_unit : str, optional
        Theirs, if the file does not state it: "rad", "degrees", or a length such as "km" or "ft".
    vector_as : "east-north", "grid", "from" or "to", optional
        What two values are: components toward true east and north, or along the file's own x and y; or a speed, and
        the direction that it comes from or goes to. They become components in the surface's compass frame. Default:
        as their standard names say, and else as they are.
    sigma : column, or a list of two, optional
        The rows' standard errors, in the values' unit.
    covariates : list of columns, optional
        Those that help a spline to predict. One of words holds classes.
    classes : column, or a list of columns, optional
        Those that hold classes, as words or as codes. One that is no covariate is the value, for
        `~femspline.ClassSpline`.
    censored : column, optional
        Flags of detection limits: "<" or −1 where the truth lies below the row's value, and ">" or 1 where above.
        Cells such as "<0.5" need none. Both kinds go into the result's ``censored``.
    detection_limit : float or the name of a column, optional
        That of the cells which only say "ND" or the like. Without it they are skipped, with a warning.
    time : column, or a list of columns, optional
        The rows' times, for `~femspline.SpaceTimeSpline`: a column of dates or numbers, or a CF time axis. Several
        columns are a date and the time of day, or the year, month, day and so on, told apart by their names.
    date_order : "dmy", "mdy" or "ymd", optional
        For dates such as 03/06/87. It is needed only if no date shows the order.
    time_format : str, optional
        For times that are not read by themselves: a pattern such as "%d%m%y %H%M", a unit such as "days since
        1950-01-01", or "excel", "excel1904", "unix", "mjd" or "number".
    missing : list of float or str
        Codes that mean no data, such as -999.
    positive : bool
        Skip rows whose value is not above zero.
    delimiter : str, optional
        One character. Default: detected.
    decimal : "." or ",", optional
        The decimal mark. Default: detected.
    encoding : str, optional
        The text's code page. Default: detected.
    sheet : str, optional
        The workbook's sheet or the GeoPackage's layer, if there are several.
    select : dict, optional
        For a column, the value that rows must have, such as ``{"date": "2020-01-01"}``. For a further NetCDF
        dimension, its step from 0, or a date or a float among its coordinates. For a point cloud, one value or a list,
        such as ``{"class": "ground"}``, ``{"class": [2, 9]}`` or ``{"return": "last"}``.
    quiet : bool
        Give no warning about skipped rows.

    Returns
    -------
    PointData

    Examples
    --------
    >>> from importlib.resources import files
    >>> data = read_points(files("femspline") / "data" / "sea_surface_temperature.csv")
    >>> data.points.shape, data.values.name
    ((1500, 2), 'sst')
    """
    reading = Reading(
        value=value,
        surface=None if surface is None else as_surface(surface),
        crs=None if crs is None else as_crs(crs),
        coords=coords,
        coords_unit=coords_unit,
        vector_as=vector_as,
        sigma=sigma,
        covariates=covariates,
        classes=classes,
        censored=censored,
        detection_limit=detection_limit,
        takes_limits=True,
        time=time,
        date_order=date_order,
        time_format=time_format,
        missing=missing,
        positive=positive,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        select=select or {},
    )
    data = read_together(source if isinstance(source, list | tuple) else [cast(TableSource, source)], reading)
    refuse_unused_options(reading, [data])
    if data.skipped and not quiet:
        warn(data.report())
    return data

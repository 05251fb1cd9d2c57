"""A Table from any file that holds points: text, a workbook, GeoJSON or NetCDF."""

import io
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._errors import InputError, listed
from .._names import find_coordinate
from ._delimited import parse_delimited
from ._geojson import parse_geojson
from ._sources import Source, decode, read_bytes, source_name
from ._table import Table

_CF_UNITS = {
    "lon": ("degrees_east", "degree_east", "degrees_E"),
    "lat": ("degrees_north", "degree_north", "degrees_N"),
}


def read_table(
    source: Source,
    wanted: Collection[str] = (),
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    select: Mapping[str, int] | None = None,
) -> Table:
    """The format is told from the content. ``wanted`` are column names that help to find the header."""
    content, name = read_bytes(source), source_name(source)
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, name, sheet, wanted)
    if is_netcdf(content):
        return _from_netcdf(open_netcdf(content, name, select), name, wanted)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    text, guessed = decode(content, name, encoding)
    if text[:200].lstrip().startswith("{"):
        return _from_geojson(parse_geojson(text, name), name)
    table = parse_delimited(text, name, delimiter, wanted)
    if guessed:
        table.notes.append("it is not UTF-8 and was read as Windows-1252; if names look wrong, give --encoding")
    return table


def _from_workbook(content: bytes, name: str, sheet: str | None, wanted: Collection[str]) -> Table:
    import pandas

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            sheets = pandas.read_excel(io.BytesIO(content), sheet_name=None, header=None, dtype=object, na_filter=False)
    except Exception as error:  # openpyxl has no error class of its own
        raise InputError(f"{name} is a damaged workbook ({error}).") from None
    if sheet is not None and sheet not in sheets:
        raise InputError(f"{name} has no sheet {sheet!r}; it has {listed(sheets)}.")
    tables, failure = {}, InputError(f"{name} is empty.")
    for title in sheets if sheet is None else [sheet]:
        text = (
            sheets[title]
            .replace(r"[\t\r\n]+", " ", regex=True)
            .to_csv(sep="\t", header=False, index=False, lineterminator="\n")
        )
        try:
            tables[title] = parse_delimited(text, name, "\t", wanted)
        except InputError as error:
            failure = error
    if len(tables) > 1:
        raise InputError(f"{name} has tables on several sheets: {listed(tables)}. Choose one with --sheet.")
    if not tables:
        raise failure
    (table,) = tables.values()
    table.place_word = "row"
    return table


def _from_geojson(document: dict[str, Any], name: str) -> Table:
    import pandas

    try:
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        shapes = [feature.get("geometry") or {} for feature in features]
        points = [list(shape["coordinates"]) if shape.get("type") == "Point" else [] for shape in shapes]
        properties = pandas.DataFrame([feature.get("properties") or {} for feature in features], dtype=object)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{name} is not a well-formed GeoJSON feature collection ({error!r}).") from None
    if not any(points):
        raise InputError(f"{name} holds no Point features. Polygons and lines are for --mask and --outline.")
    positions = pandas.DataFrame(points, dtype=object).iloc[:, :3]
    names = ["lon", "lat", "z"][: positions.shape[1]]
    # The geometry is the position; properties that repeat it would only make the coordinates ambiguous.
    repeats = {place for axis in ("lon", "lat") for place in find_coordinate(axis, properties.columns)}
    others = [key for place, key in enumerate(properties.columns) if place not in repeats]
    names = [f"{axis}_geometry" if axis in others else axis for axis in names]
    cells = [positions[place] for place in positions] + [properties[key] for key in others]
    columns = [column.where(column.notna(), "").astype(str).astype(object) for column in cells]
    return Table(name, names + [str(key) for key in others], columns, np.arange(len(features)) + 1, "feature")


def is_netcdf(content: bytes) -> bool:
    return content.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def open_netcdf(content: bytes, name: str, select: Mapping[str, int] | None = None) -> Any:
    """The data set in memory, with ``select`` applied and dimensions of length one removed."""
    import netCDF4
    import xarray

    try:
        store = xarray.backends.NetCDF4DataStore(netCDF4.Dataset("in-memory", memory=content))
        with xarray.open_dataset(store, decode_times=False, decode_timedelta=False) as opened:
            for dimension, index in (select or {}).items():
                if not -opened.sizes.get(dimension, 0) <= index < opened.sizes.get(dimension, 0):
                    raise InputError(f"{name} has no {dimension}={index}; its dimensions are {dict(opened.sizes)}.")
            dataset = opened.isel(select or {}).load()
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{name} is a damaged or truncated NetCDF file ({error}).") from None
    for variable in dataset.data_vars.values():  # cells that were never written
        if variable.dtype.kind == "f":
            variable.values[variable.values == variable.dtype.type(netCDF4.default_fillvals["f8"])] = np.nan
    return dataset.squeeze() if any(size > 1 for size in dataset.sizes.values()) else dataset


def _from_netcdf(dataset: Any, name: str, wanted: Collection[str]) -> Table:
    import pandas

    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    variables = {
        str(key): variable
        for key, variable in dataset.variables.items()
        if variable.dtype.kind in "fiu" and variable.ndim and key not in bounds
    }
    for axis, units in _CF_UNITS.items():
        marked = [key for key, variable in variables.items() if variable.attrs.get("units") in units]
        if len(marked) == 1 and marked[0] not in wanted and not find_coordinate(axis, marked):
            variables = {axis if key == marked[0] else key: variable for key, variable in variables.items()}
    keys = list(variables)
    for pair in (("lon", "lat"), ("x", "y"), ("angle", "z")):
        if all(found := [find_coordinate(axis, keys) for axis in pair]):
            anchors = [keys[places[0]] for places in found]
            break
    else:
        if not (anchors := [key for key in wanted if key in variables][:2]):
            raise InputError(
                f"{name} has no variables that look like coordinates, among {listed(keys, 30)}. Give --coords."
            )
    sizes = {dimension: dataset.sizes[dimension] for key in anchors for dimension in variables[key].dims}
    table = Table(name, [], [], np.arange(int(np.prod(list(sizes.values())))) + 1, "element")
    for key, variable in variables.items():
        extra = [dimension for dimension in variable.dims if dimension not in sizes]
        is_label = key in sizes and key not in wanted and not find_coordinate("z", [key])  # such as a station's number
        if not extra and (key in anchors or (variable.ndim == len(sizes) and not is_label)):
            if "units" in variable.attrs:
                table.units[len(table.names)] = str(variable.attrs["units"])
            table.names.append(key)
            table.columns.append(pandas.Series(variable.set_dims(sizes).transpose(*sizes).values.ravel()))
        elif extra and set(sizes) <= set(variable.dims):
            table.unusable[key] = (
                f"In {name}, {key} also runs along {listed(extra)}. Choose one step, as with --select {extra[0]}=0."
            )
    return table

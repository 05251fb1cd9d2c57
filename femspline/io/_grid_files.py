"""Writing grids and tables."""

import re
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .._errors import InputError, warn
from ._atomic import check_output, staged
from ._numbers import looks_numeric
from ._sources import Source

GRID_SUFFIXES = (".nc", ".tif", ".tiff", ".csv", ".zarr")
_BLOCKS_AT_ONCE = 8


def write_grid(grid: Any, path: Source, crs: str | None = None) -> None:
    """Write an xarray grid as CF NetCDF, GeoTIFF, CSV or Zarr, by the name's ending: whole or not at all.

    A grid backed by Dask streams to NetCDF or Zarr a few blocks at a time. ``crs`` is the GeoTIFF's, such as
    "EPSG:32611"; longitude and latitude default to EPSG:4326.
    """
    suffix = check_output(path, GRID_SUFFIXES).suffix.lower()
    dataset = grid if hasattr(grid, "data_vars") else grid.to_dataset(name=grid.name or "value")
    with staged(path) as draft:
        if suffix == ".nc":
            _write_netcdf(_with_legal_names(dataset), draft)
        elif suffix == ".zarr":
            require_extra("zarr", "dask")
            _with_legal_names(dataset).to_zarr(draft, consolidated=False)
        elif suffix == ".csv":
            write_csv(grid_frame(dataset), draft)
        else:
            _write_geotiff(dataset, draft, crs)


def require_extra(module: str, extra: str) -> None:
    from importlib.util import find_spec

    if find_spec(module) is None:
        raise InputError(f"That format needs {module}. Install it, or femspline's '{extra}' extra.")


def grid_frame(dataset: Any) -> Any:
    """One row a node, with the fastest coordinate first."""
    dimensions = list(next(iter(dataset.data_vars.values())).dims)
    return dataset.to_dataframe(dim_order=dimensions).reset_index()[[*dimensions[::-1], *dataset.data_vars]]


def write_csv(frame: Any, target: Path | TextIO) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip(" ")[:1] in tuple("=+-@\t\r") and len(cell) > 1
        return f"'{cell}" if risky and not looks_numeric(cell) else cell

    frame = frame.apply(lambda column: column if column.dtype.kind in "fiubMm" else column.map(inert))
    frame.to_csv(target, index=False, header=[inert(str(name)) for name in frame.columns], lineterminator="\n")


def _with_legal_names(dataset: Any) -> Any:
    """NetCDF refuses slashes, control characters and odd first letters; long_name keeps the original."""
    names: dict[Any, str] = {}
    for name in dataset.data_vars:
        legal = re.sub(r"^(?=\W)|[/\x00-\x1f\x7f]|\s$", "_", str(name))[:120] or "value"
        while legal != name and (legal in dataset.variables or legal in names.values()):
            legal += "_"
        names[name] = legal
    dataset = dataset.copy().rename(names)
    for variable in dataset.data_vars.values():
        if partner := variable.attrs.get("ancillary_variables"):
            variable.attrs["ancillary_variables"] = names.get(partner, partner)
    return dataset.assign_attrs(Conventions="CF-1.8")


def _write_netcdf(dataset: Any, path: Path) -> None:
    import netCDF4

    lazy = [name for name, variable in dataset.data_vars.items() if variable.chunks]
    encoding = {name: {"_FillValue": None} for name, axis in dataset.coords.items() if axis.dtype.kind == "f"}
    dataset.drop_vars(lazy).to_netcdf(path, engine="netcdf4", encoding=encoding)
    # Only this process writes, so a worker that is lost cannot leave the file locked or torn.
    for name in lazy:
        import dask

        variable = dataset[name]
        with netCDF4.Dataset(path, "a") as file:
            for dimension in set(variable.dims) - set(file.dimensions):
                file.createDimension(dimension, variable.sizes[dimension])
            target = file.createVariable(name, variable.dtype, variable.dims, fill_value=np.nan)
            target.setncatts(variable.attrs)
            blocks = zip(
                dask.array.core.slices_from_chunks(variable.chunks),
                variable.data.to_delayed().ravel(),
                strict=True,
            )
            while batch := list(islice(blocks, _BLOCKS_AT_ONCE)):
                for (where, _), values in zip(batch, dask.compute(*(block for _, block in batch)), strict=True):
                    target[where] = values


def _write_geotiff(dataset: Any, path: Path, crs: str | None) -> None:
    require_extra("rasterio", "geotiff")
    import rasterio

    bands = list(dataset.data_vars.values())
    if any(band.ndim != 2 or min(band.shape) < 2 for band in bands):
        raise InputError("A GeoTIFF holds two-dimensional grids of at least 2 × 2 nodes. Write NetCDF instead.")
    y, x = (dataset[name].values for name in bands[0].dims)
    if crs is None and bands[0].dims == ("lat", "lon"):
        crs = "EPSG:4326"
    elif crs is None:
        warn("The GeoTIFF has no coordinate reference system. Give one with --crs, such as EPSG:32611.")
    width, height = (x[-1] - x[0]) / (len(x) - 1), abs(y[-1] - y[0]) / (len(y) - 1)
    transform = rasterio.Affine(width, 0, x[0] - width / 2, 0, -height, y.max() + height / 2)  # nodes are centres
    profile = {"width": len(x), "height": len(y), "count": len(bands), "dtype": "float64", "nodata": np.nan}
    with rasterio.open(
        path, "w", "GTiff", crs=crs and parse_crs(crs), transform=transform, compress="deflate", **profile
    ) as file:
        file.update_tags(AREA_OR_POINT="Point")
        for number, band in enumerate(bands, 1):
            file.write(band.values[np.argsort(-y)], number)
            file.set_band_description(number, str(band.name))


def parse_crs(crs: str) -> Any:
    import rasterio

    try:
        with rasterio.Env():  # keeps GDAL's own message off standard error
            return rasterio.CRS.from_user_input(crs)
    except (rasterio.errors.CRSError, ValueError) as error:
        raise InputError(f"{crs!r} is not a coordinate reference system ({error}).") from None

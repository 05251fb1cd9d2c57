"""Small files as other tools write them."""

import netCDF4
import numpy as np
import pyproj
import rasterio

UTM = "EPSG:32611"
DEM_LAYOUT = rasterio.Affine(250, 0, 501_007, 0, -250, 4_208_013)


def project(points, source, target):
    return np.column_stack(pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*np.transpose(points)))


def write_netcdf(path, variables, file_format="NETCDF4"):
    """Each variable is (dimensions, stored values, attributes), and a name with slashes puts it in a group."""
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        for name, (dimensions, values, attributes) in variables.items():
            values = np.asarray(values)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            about = dict(attributes)
            variable = file.createVariable(
                name, values.dtype, dimensions.split(), fill_value=about.pop("_FillValue", None)
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(about)
            variable[...] = values
    return path


def write_raster(path, values, layout=DEM_LAYOUT, crs=UTM, driver="GTiff", nodata=None, scale=1.0, offset=0.0):
    rows, columns = values.shape
    with rasterio.open(path, "w", driver, columns, rows, 1, crs, layout, values.dtype, nodata) as file:
        file.write(values, 1)
        if driver == "GTiff":
            file.scales = [scale]
            file.offsets = [offset]
    return path


def cell_centres(shape, layout=DEM_LAYOUT):
    rows, columns = np.indices(shape).reshape(2, -1)
    return np.column_stack(rasterio.transform.xy(layout, rows, columns))

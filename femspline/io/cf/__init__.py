"""NetCDF files and rasters as xarray data sets, and what their variables mean by the CF conventions."""

from ._attributes import ASSUMED_UNIT, CONVENTIONS, MAPPING, axis_attributes, global_attributes, mapping_coordinate
from ._conventions import MAPPING_MARKS, Conventions, Preference
from ._georeference import Georeference, georeference, spread
from ._gridded import Gridded, find_gridded, grid_georeference
from ._netcdf import ENCODING_ATTRIBUTES, is_netcdf, read_netcdf, within_valid_range
from ._netcdf_lock import netcdf_lock, opened_netcdf
from ._raster_layout import LAYOUT_ATTRIBUTES, GeoTransform
from ._rasters import ASSUMED_TAG, is_raster, raster_dataset, read_raster
from ._steps import INSTANCE, at_steps, unfolded
from ._time_axes import as_times

"""Finding the map in a data set: which field is meant, and where its nodes lie."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ...gis import is_placed, longitude_latitude
from ...support.errors import InputError, listed
from ...surfaces import Plane, Sphere, Surface
from ._conventions import Conventions
from ._georeference import Georeference, georeference

if TYPE_CHECKING:
    import xarray
    from pyproj import CRS


class Gridded(NamedTuple):
    """A data set, and the field in it that is meant."""

    dataset: xarray.Dataset
    source: str
    field: str
    place: Georeference
    others: list[str]
    """The other fields that could have been meant; none if this one was named."""

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The two that the map runs along, in the field's order."""
        spanned = {*self.place.x.dims, *self.place.y.dims}
        return tuple(str(dimension) for dimension in self.dataset[self.field].dims if dimension in spanned)

    def system_on(self, surface: Surface) -> CRS | None:
        """Return the grid's reference system. A grid without one is in the surface's, or in degrees if it says so."""
        place = self.place
        if is_placed(place.crs):
            return place.crs
        if isinstance(surface, Sphere) and place.surface_kind is not Sphere:
            raise InputError(
                f"{self.source} is not in degrees, and has no reference system. Give it one, as with gdal_edit."
            )
        if place.says_degrees and isinstance(surface, Plane) and is_placed(surface.crs):
            return longitude_latitude(surface.crs)
        return surface.crs or place.crs


def find_gridded(dataset: xarray.Dataset, source: str, field: str | None) -> Gridded:
    """Without a name, the first field that lies on a grid."""
    conventions = Conventions(dataset, source)
    if field is not None and field not in dataset.variables:
        raise InputError(f"{source} has no field {field!r}; it has {listed(conventions.fields(), 30)}.")
    names = [name for name in conventions.fields() if dataset[name].ndim >= 2] if field is None else [field]
    for name in names:
        try:
            place = georeference(conventions, name, conventions.coordinates_of(name, "mapped"))
        except InputError:
            if name == names[-1]:
                raise
            continue
        if len({*place.x.dims, *place.y.dims}) == 2:
            return Gridded(dataset, source, name, place, [other for other in names if other != name])
    raise InputError(f"{source} is not a regular grid: its dimensions are {listed(dataset.dims)}.")


def grid_georeference(dataset: xarray.Dataset, field: str, source: str) -> Georeference:
    """Find where a grid that is to be written lies. Dimensions with other names are taken as rows, then columns."""
    dataset = dataset.assign_coords({name: dataset[name] for name in dataset[field].dims[-2:]})
    conventions = Conventions(dataset, source)
    try:
        coordinates = conventions.coordinates_of(field, "mapped")
    except InputError:
        coordinates = conventions.as_coordinates(field, [str(name) for name in dataset[field].dims[:-3:-1]])
    return georeference(conventions, field, coordinates)

"""Where a data set's variable lies, by the CF conventions: its two coordinates and their reference system."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..gis import as_crs, could_be_degrees, in_degrees, local_system, longitude_latitude, metres_per_unit
from ..support.arrays import Array
from ..support.coordinate_names import find_coordinate
from ..support.errors import InputError, listed, warn
from ..support.units import is_radian, length_unit, metres_in
from ..surfaces import Cylinder, Plane, Sphere, Surface
from ._cf_attributes import ASSUMED_UNIT

if TYPE_CHECKING:
    import xarray
    from pyproj import CRS

_MAPPING_MARKS = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
_CRS_TEXTS = ("epsg_code", "proj4", "proj4text", "proj4_params", "proj4string", "crs")  # beside the conventions
_EAST = "degrees?[_ ]?(e|east)"
_WEST = "degrees?[_ ]?(w|west)"
_NORTH = "degrees?[_ ]?(n|north)"
_SOUTH = "degrees?([_ ]s|[_ ]?south)"  # not plain "degrees"
_MAPPED_NAMES = (
    ("projection_x_coordinate", "projection_y_coordinate"),
    ("grid_longitude", "grid_latitude"),
    ("projection_x_angular_coordinate", "projection_y_angular_coordinate"),
)


class Georeference(NamedTuple):
    names: tuple[str, str]
    x: xarray.Variable
    y: xarray.Variable
    """In degrees, or in the reference system's unit."""
    surface_kind: type[Surface]
    crs: CRS | None
    mapping: str | None
    """The variable that describes the system."""
    notes: list[str]
    says_degrees: bool = False
    """Whether names or units do. Plain x and y may suit the sphere without saying so."""

    @property
    def is_rectilinear(self) -> bool:
        return self.x.ndim == self.y.ndim == 1 and self.x.dims != self.y.dims

    def nodes(self, sizes: Mapping[Any, int]) -> Array:
        """(n, 2), with the last of these dimensions running fastest."""
        return np.column_stack([spread(axis, sizes) for axis in (self.x, self.y)])


class _Pair(NamedTuple):
    """The variables that could be the two coordinates, by one sign."""

    first: list[str]
    second: list[str]
    surface_kind: type[Surface]


def spread(variable: xarray.Variable, sizes: Mapping[Any, int]) -> Array:
    """Its value for each element of these dimensions."""
    return variable.set_dims(sizes).transpose(*sizes).values.ravel()


class Conventions:
    """What the variables of one data set are, by their attributes and else by their names."""

    def __init__(self, dataset: xarray.Dataset, source: str) -> None:
        import cf_xarray  # noqa: F401 (gives data sets their cf attribute)

        self._dataset = dataset
        self._source = source
        numeric = [str(name) for name, item in dataset.variables.items() if item.dtype.kind in "fiu" and item.ndim]
        self._cf = dataset.cf
        with warnings.catch_warnings(action="ignore"):  # about variables that are named and absent
            self._links = {str(name): self._cf.get_associated_variable_names(name, error=False) for name in numeric}
            bounds = {name for item in dataset.variables.values() for name in _bounds(item)}
            self._numeric = [name for name in numeric if name not in bounds]
            plain = dataset.drop_vars(set(dataset.variables) - set(self._numeric))
            self._pairs = self._find_pairs(plain.set_coords(self._numeric).cf)

    def _find_pairs(self, cf: Any) -> dict[str, _Pair]:  # noqa: ANN401 (cf_xarray's accessor)
        def by_units(pattern: str) -> list[str]:
            return [name for name in self._numeric if re.fullmatch(pattern, self._units(name), re.I)]

        def by_name(*axes: str) -> list[str]:
            return [name for name in self._numeric if any(find_coordinate(axis, [_bare(name)]) for axis in axes)]

        mapped = [[name for pair in _MAPPED_NAMES for name in cf.standard_names.get(pair[axis], [])] for axis in (0, 1)]
        lengths = {name for name in self._numeric if metres_in(self._units(name))}
        not_degrees = {*mapped[0], *mapped[1], *lengths}
        marked = [
            [name for name in dict.fromkeys(cf.coordinates.get(axis, []) + by_units(units)) if name not in not_degrees]
            for axis, units in (("longitude", f"{_EAST}|{_WEST}"), ("latitude", f"{_NORTH}|{_SOUTH}"))
        ]
        named = [
            [name for name in by_name(angle) if name not in (*by_name(length), *not_degrees)]
            for angle, length in (("lon", "x"), ("lat", "y"))
        ]
        return {
            "degrees": _Pair(marked[0], marked[1], Sphere),
            "mapped": _Pair(mapped[0], mapped[1], Plane),
            "named degrees": _Pair(named[0], named[1], Sphere),
            "named lengths": _Pair(by_name("x", "rlon"), by_name("y", "rlat"), Plane),
            "wall": _Pair(by_name("angle"), by_name("z"), Cylinder),
            "axes": _Pair(cf.axes.get("X", []), cf.axes.get("Y", []), Plane),
            "any": _Pair(by_name("lon"), by_name("lat"), Plane),
        }

    def fields(self) -> list[str]:
        """The variables that are measured, and are not coordinates, labels or flags of others."""
        serving = {str(name) for links in self._links.values() for names in links.values() for name in names}
        for sign in ("degrees", "mapped", "named degrees"):
            serving.update(self._pairs[sign].first, self._pairs[sign].second)
        serving.update(map(str, self._dataset.coords))
        fields = [name for name in self._numeric if name not in serving and not _is_label(self._dataset[name].attrs)]
        with suppress(InputError):
            own = self.coordinates_of(fields[-1] if fields else None)[:2]
            fields = [name for name in fields if name not in own]
        return fields

    def coordinates_of(self, field: str | None, *, prefer: str = "degrees") -> tuple[str, str, type[Surface]]:
        """``prefer`` is "degrees"; "mapped", for a projection's own axes if it is described; or "lengths"."""
        for pair in self._in_order(field, prefer):
            for allowed in self._circles(field):
                first, second = ([name for name in names if name in allowed] for names in pair[:2])
                if first and second:
                    return self._closest(first, field), self._closest(second, field), pair.surface_kind
        whose = "" if field is None else f" for {field}"
        raise InputError(
            f"{self._source} has no variables that look like coordinates{whose}, among {listed(self._numeric, 30)}. "
            "Give --coords."
        )

    def georeference(self, field: str | None, *, prefer: str = "degrees", named: Sequence[str] = ()) -> Georeference:
        if named:
            first, second = named
            kinds = (pair for pair in self._in_order(field, prefer) if first in pair.first and second in pair.second)
            kind = next((pair.surface_kind for pair in kinds), Plane)
        else:
            first, second, kind = self.coordinates_of(field, prefer=prefer)
        x, y = (self._dataset[name].variable.to_base_variable().astype(float) for name in (first, second))
        place = Georeference((first, second), x, y, kind, None, self._mapping(field, first), [])
        if kind is Cylinder:
            return place
        return self._in_degrees(place)._replace(says_degrees=True) if kind is Sphere else self._on_a_map(place)

    def _in_order(self, field: str | None, prefer: str) -> Iterator[_Pair]:
        mapping = self._mapping(field, None)
        described = {} if mapping is None else self._dataset[mapping].attrs
        is_projected = described.get("grid_mapping_name", "latitude_longitude") != "latitude_longitude" or (
            "PROJ" in str(described.get("crs_wkt", described.get("spatial_ref", "")))[:30]
        )
        signs = list(self._pairs)
        if is_projected:  # coordinates that are only named lon and lat may be the rotated ones
            signs.remove("named degrees")
            signs.insert(signs.index("any"), "named degrees")
            if "rotated" in str(described.get("grid_mapping_name")):
                signs.remove("named degrees")
        if prefer == "lengths" or (prefer == "mapped" and is_projected):
            signs = ["mapped", "named lengths", *signs]
        return (self._pairs[sign] for sign in signs)

    def _circles(self, field: str | None) -> list[list[str]]:
        """The variables that the field names as its coordinates, and then all that run along its dimensions."""
        if field is None:
            return [self._numeric]
        dimensions = set(self._dataset[field].dims)
        fitting = [name for name in self._numeric if name != field and set(self._dataset[name].dims) <= dimensions]
        linked = {*self._links.get(field, {}).get("coordinates", ()), *dimensions}
        return [[name for name in fitting if name in linked], fitting]

    def _closest(self, names: list[str], field: str | None) -> str:
        """Of several: the one in the field's group, on most of its dimensions, or with the plainest name."""

        def fit(name: str) -> tuple[bool, int, bool]:
            is_plain = _bare(name).lower() in ("lon", "longitude", "lat", "latitude", "x", "y", "z")
            return _group(name) == _group(field or ""), self._dataset[name].ndim, is_plain

        best = [name for name in names if fit(name) == max(map(fit, names))]
        if len(best) > 1:
            raise InputError(f"{self._source} has several variables for one coordinate: {listed(best)}. Give --coords.")
        return best[0]

    def _mapping(self, field: str | None, first_axis: str | None) -> str | None:
        """The variable that the field names; in the long form, the one for this axis; or else the only one."""
        variables = self._dataset.variables
        about = {} if field is None else {**variables[field].encoding, **variables[field].attrs}
        stated = str(about.get("grid_mapping", ""))
        entries = re.findall(r"([^\s:]+):([^:]*?)(?=\s+\S+:|$)", stated)
        names = [name for name, axes in entries if first_axis in axes.split()] or re.findall(r"[^\s:]+", stated)[:1]
        if not names or names[0] not in variables:
            names = [str(name) for name, item in variables.items() if _MAPPING_MARKS & set(item.attrs)]
        return names[0] if len(names) == 1 else None

    def _units(self, name: str) -> str:
        about = self._dataset[name].attrs
        return "" if about.get("comment") == ASSUMED_UNIT else str(about.get("units", "")).strip()

    def _system(self, place: Georeference, metres: float = 1.0) -> CRS | None:
        """The conventions give false eastings in the coordinates' unit, and pyproj takes them in metres."""
        import pyproj

        described = dict(self._dataset.attrs if place.mapping is None else self._dataset[place.mapping].attrs)
        for name in {"false_easting", "false_northing"} & set(described):
            described[name] = described[name] * metres
        if _MAPPING_MARKS & set(described):
            with suppress(pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
                return as_crs(pyproj.CRS.from_cf(described))
        for name in _CRS_TEXTS:
            with suppress(InputError, KeyError):
                return as_crs(described[name])
        if place.mapping is not None:
            place.notes.append(f"its grid mapping {place.mapping} is not understood, so it has no reference system")
        return None

    def _in_degrees(self, place: Georeference) -> Georeference:
        axes = []
        for name, axis in zip(place.names, (place.x, place.y), strict=True):
            if is_radian(self._units(name)):
                axis = axis * (180 / np.pi)
                place.notes.append(f"{name} was converted from radians")
            elif re.fullmatch(f"{_WEST}|{_SOUTH}", self._units(name), re.I):
                axis = -axis
                place.notes.append(f"{name} was converted from {self._units(name)}")
                warn(f"{self._source}: {name} is in {self._units(name)}, so its sign was changed.")
            axes.append(axis)
        crs = self._system(place)
        if crs is not None and not in_degrees(crs):
            crs = None if crs.is_engineering else longitude_latitude(crs)
        return place._replace(x=axes[0], y=axes[1], crs=crs)

    def _on_a_map(self, place: Georeference) -> Georeference:
        units = [self._units(name) for name in place.names]
        metres = [metres_in(unit) for unit in units]
        crs = self._system(place, metres[0] or 1.0)
        if crs is not None and crs.is_geographic and not any(metres):
            return self._in_degrees(place)._replace(crs=crs, surface_kind=Sphere if in_degrees(crs) else Plane)
        if self._dataset[place.names[0]].attrs.get("standard_name") == "grid_longitude":
            raise InputError(
                f"{self._source} has rotated coordinates, and no grid mapping that says where the pole is."
            )
        if crs is not None and crs.is_projected and place.mapping is not None and all(map(is_radian, units)):
            height = self._dataset[place.mapping].attrs.get("perspective_point_height")  # a satellite's scan angles
            metres = [height, height]
        if metres[0] and (crs is None or crs.is_geographic):
            crs = local_system(length_unit(metres[0]), metres[0])
        if crs is None:
            return self._without_system(place)
        own = metres_per_unit(crs) or 1.0
        x, y = (axis * ((size or own) / own) for axis, size in zip((place.x, place.y), metres, strict=True))
        if any(size and not np.isclose(size, own) for size in metres):
            place.notes.append(f"its coordinates were converted to {length_unit(own)}, the unit of its system")
        return place._replace(x=x, y=y, crs=crs)

    def _without_system(self, place: Georeference) -> Georeference:
        """Plain x and y are degrees if they can be, as in a table."""
        first = place.names[0]
        is_projected = first in self._pairs["mapped"].first or (
            first in self._pairs["named lengths"].first and first not in self._pairs["any"].first  # as is "easting"
        )
        corners = np.array([[float(abs(axis).max()) for axis in (place.x, place.y)]])
        if is_radian(self._units(place.names[0])):
            return self._in_degrees(place)._replace(surface_kind=Sphere)
        return place if is_projected or not could_be_degrees(corners) else place._replace(surface_kind=Sphere)


def _bounds(variable: xarray.Variable) -> list[str]:
    about = {**variable.encoding, **variable.attrs}
    return [str(about[key]) for key in ("bounds", "climatology") if key in about]


def _bare(name: str) -> str:
    return name.rpartition("/")[2]


def _group(name: str) -> str:
    return name.rpartition("/")[0]


def _is_label(attributes: Mapping[str, object]) -> bool:
    marks = {"cf_role", "sample_dimension", "instance_dimension", "axis", "positive"}
    return bool(marks & set(attributes)) or " since " in str(attributes.get("units", ""))

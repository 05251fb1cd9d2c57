"""What the variables of a data set are, by the CF conventions and else by their names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from ...support.coordinate_names import find_coordinate
from ...support.errors import InputError, listed
from ...support.quiet import library_warnings_ignored
from ...surfaces import Cylinder, Plane, Sphere, Surface
from ...text import metres_in
from ._attributes import ASSUMED_UNIT

if TYPE_CHECKING:
    import xarray

Preference: TypeAlias = Literal["degrees", "mapped", "lengths"]
"""Of a file that has both: degrees; a projection's own axes if it is described; or those axes in any case."""

MAPPING_MARKS = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
WEST = "degrees?[_ ]?(w|west)"
SOUTH = "degrees?([_ ]s|[_ ]?south)"  # not plain "degrees"
_EAST = "degrees?[_ ]?(e|east)"
_NORTH = "degrees?[_ ]?(n|north)"
_MAPPED_X = ("projection_x_coordinate", "grid_longitude", "projection_x_angular_coordinate")
_MAPPED_Y = ("projection_y_coordinate", "grid_latitude", "projection_y_angular_coordinate")
_PREFERRED_AXIS_NAMES = ("lon", "longitude", "lat", "latitude", "x", "y", "z")


class Coordinates(NamedTuple):
    first: str
    second: str
    surface_kind: type[Surface] | None
    """None for a plain x and y, which may be either degrees or lengths."""


class _Candidates(NamedTuple):
    """The variables that could be the two coordinates, by one sign."""

    first: list[str]
    second: list[str]
    surface_kind: type[Surface] | None


class Conventions:
    def __init__(self, dataset: xarray.Dataset, source: str) -> None:
        import cf_xarray  # noqa: F401 (gives data sets their cf attribute)

        self.dataset = dataset
        self.source = source
        self._variables = {str(name): variable for name, variable in dataset.variables.items()}
        bounds = {str(_about(item).get(key)) for item in self._variables.values() for key in ("bounds", "climatology")}
        self._numeric = [
            name
            for name, item in self._variables.items()
            if item.dtype.kind in "fiu" and item.ndim and name not in bounds
        ]
        with library_warnings_ignored():  # about variables that are named and absent
            self._links = {name: dataset.cf.get_associated_variable_names(name, error=False) for name in self._numeric}
            self._find_candidates()

    def _find_candidates(self) -> None:
        cf = self.dataset.drop_vars(set(self._variables) - set(self._numeric)).set_coords(self._numeric).cf
        standard = cf.standard_names
        mapped_x, mapped_y = (
            [name for key in keys for name in standard.get(key, [])] for keys in (_MAPPED_X, _MAPPED_Y)
        )
        not_degrees = {*mapped_x, *mapped_y, *(name for name in self._numeric if metres_in(self.units(name)))}
        linked = {name for links in self._links.values() for name in links["coordinates"]}
        self._marked: set[str] = set()
        degrees = []
        for word, units, plain in (("longitude", f"{_EAST}|{WEST}", "x"), ("latitude", f"{_NORTH}|{SOUTH}", "y")):
            self._marked.update(marked := cf.coordinates.get(word, []) + self._with_units(units))
            named = set(self._named(word[:3])) - set(self._named(plain))
            hinted = {name for name in linked if word[:3] in _bare(name).lower()}  # such as TLONG
            degrees.append([name for name in self._numeric if name in {*marked, *named, *hinted} - not_degrees])
        self._degrees = _Candidates(degrees[0], degrees[1], Sphere)
        self._mapped = _Candidates(mapped_x, mapped_y, Plane)
        self._plain = _Candidates(self._named("x", "rlon"), self._named("y", "rlat"), None)
        self._last_resorts = [
            _Candidates(self._named("angle"), self._named("z"), Cylinder),
            _Candidates(cf.axes.get("X", []), cf.axes.get("Y", []), None),
            _Candidates(self._named("lon"), self._named("lat"), None),
        ]

    def _with_units(self, pattern: str) -> list[str]:
        return [name for name in self._numeric if re.fullmatch(pattern, self.units(name), re.I)]

    def _named(self, *axes: str) -> list[str]:
        bare = list(map(_bare, self._numeric))
        paired = {place for axis in axes for place in find_coordinate(axis, bare)}
        return [
            name
            for place, name in enumerate(self._numeric)
            if place in paired or any(find_coordinate(axis, [bare[place]]) for axis in axes)
        ]

    def units(self, name: str) -> str:
        about = self._variables[name].attrs
        return "" if about.get("comment") == ASSUMED_UNIT else str(about.get("units", "")).strip()

    def fields(self) -> list[str]:
        """The variables that are measured, and are not coordinates, labels or flags of others."""
        serving = {name for links in self._links.values() for names in links.values() for name in names}
        serving.update(self.dataset.coords, *self._degrees[:2], *self._mapped[:2])
        fields = [name for name in self._numeric if name not in serving and not _is_label(self._variables[name])]
        with suppress(InputError):
            own = self.coordinates_of(None)[:2]
            fields = [name for name in fields if name not in own]
        return fields

    def coordinates_of(self, field: str | None, prefer: Preference = "degrees") -> Coordinates:
        circles = self._circles(field)
        for candidates in self._in_order(field, prefer):
            for allowed in circles:
                first, second = ([name for name in names if name in allowed] for names in candidates[:2])
                if first and second:
                    return Coordinates(
                        self._closest(first, field), self._closest(second, field), candidates.surface_kind
                    )
        whose = "" if field is None else f" for {field}"
        raise InputError(
            f"{self.source} has no variables that look like coordinates{whose}, among {listed(self._numeric, 30)}. "
            "Give --coords."
        )

    def as_coordinates(self, field: str | None, names: Sequence[str]) -> Coordinates:
        """Two variables that the user has named."""
        first, second = names
        fitting = (each for each in self._in_order(field, "degrees") if first in each.first and second in each.second)
        return Coordinates(first, second, next((each.surface_kind for each in fitting), None))

    def mapping(self, field: str | None, first_axis: str | None = None) -> str | None:
        """The variable that the field names; in the long form, the one for this axis; or else the only one."""
        stated = "" if field is None else str(_about(self._variables[field]).get("grid_mapping", ""))
        entries = re.findall(r"([^\s:]+):([^:]*?)(?=\s+\S+:|$)", stated)
        names = [name for name, axes in entries if first_axis in axes.split()] or re.findall(r"[^\s:]+", stated)[:1]
        if not names or names[0] not in self._variables:
            names = [name for name, item in self._variables.items() if MAPPING_MARKS & set(item.attrs)]
        return names[0] if len(names) == 1 else None

    def _in_order(self, field: str | None, prefer: Preference) -> Iterator[_Candidates]:
        mapping = self.mapping(field)
        described = {} if mapping is None else self._variables[mapping].attrs
        kind = str(described.get("grid_mapping_name", "latitude_longitude"))
        text = str(described.get("crs_wkt", described.get("spatial_ref", "")))
        is_projected = kind != "latitude_longitude" or bool(
            re.match(r"(BOUND|COMP)?.{0,200}?PROJ(CS|CRS)\[", text, re.S)
        )
        if prefer == "lengths" or (prefer == "mapped" and is_projected):
            yield from (self._mapped, self._plain)
        if "rotated" in kind:  # those that are only named lon and lat may be the rotated ones
            first, second = ([name for name in names if name in self._marked] for names in self._degrees[:2])
            yield _Candidates(first, second, Sphere)
        else:
            yield self._degrees
        yield from (self._mapped, self._plain, *self._last_resorts)

    def _circles(self, field: str | None) -> list[set[str]]:
        """The variables that the field names as its coordinates, and then all that run along its dimensions."""
        if field is None:
            return [set(self._numeric)]
        dimensions = set(self._variables[field].dims)
        fitting = {name for name in self._numeric if name != field and set(self._variables[name].dims) <= dimensions}
        return [fitting & {*self._links.get(field, {}).get("coordinates", ()), *dimensions}, fitting]

    def _closest(self, names: list[str], field: str | None) -> str:
        """Of several: in the field's group; marked as degrees; on most of its dimensions; with the plainest name."""
        merits = [
            (
                _group(name) == _group(field or ""),
                name in self._marked,
                self._variables[name].ndim,
                _bare(name).lower() in _PREFERRED_AXIS_NAMES,
            )
            for name in names
        ]
        best = [name for name, merit in zip(names, merits, strict=True) if merit == max(merits)]
        if len(best) > 1:
            raise InputError(f"{self.source} has several variables for one coordinate: {listed(best)}. Give --coords.")
        return best[0]


def _about(variable: xarray.Variable) -> dict[str, object]:
    """xarray moves some attributes to the encoding when it opens a file."""
    return {**variable.encoding, **variable.attrs}


def _bare(name: str) -> str:
    return name.rpartition("/")[2]


def _group(name: str) -> str:
    return name.rpartition("/")[0]


def _is_label(variable: xarray.Variable) -> bool:
    marks = {"cf_role", "sample_dimension", "instance_dimension"}
    if variable.ndim == 1:  # on a grid, a height is a field
        marks |= {"axis", "positive"}
    return bool(marks & set(variable.attrs)) or " since " in str(variable.attrs.get("units", ""))

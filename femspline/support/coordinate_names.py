"""The names that coordinates usually go by."""

import re
from collections.abc import Iterable, Sequence

_LONGITUDE = ("lon", "long", "longitude", "lng", "londeg", "londd", "navlon", "decimallongitude", "xlong", "glon")
_LATITUDE = ("lat", "latitude", "latdeg", "latdd", "navlat", "decimallatitude", "xlat", "glat")
_X = ("x", "easting", "east", "utmx", "utme", "xcoord", "pointx", "xutm")
_Y = ("y", "northing", "north", "utmy", "utmn", "ycoord", "pointy", "yutm")
_Z = ("z", "zcoord", "pointz", "elevation", "elev", "height", "altitude", "depth", "dept", "tvd", "md")

# For each coordinate, the names that mean it, the surest first.
_ALIASES = {
    "lon": (*_LONGITUDE, "x"),
    "lat": (*_LATITUDE, "y"),
    "x": _X,
    "y": _Y,
    "z": _Z,
    "angle": ("angle", "theta", "azimuth", "azim", "azi", "az", "phi"),
}
_GEOGRAPHIC = {"lon": set(_LONGITUDE) - {"long"}, "lat": set(_LATITUDE)}  # words that mean it within a longer name
_UNITS = {"deg", "degree", "degrees", "dd", "decimal", "m", "km", "ft", "e", "n", "east", "north", "wgs84", "wgs", "84"}


def _words(name: object) -> list[str]:
    return re.findall(r"[a-z0-9]+", re.sub(r"[(\[].*[)\]]", " ", str(name).lower()))


def _bare(words: list[str]) -> str:
    return "".join(words[:1] + [word for word in words[1:] if word not in _UNITS])


def find_coordinate(coordinate: str, names: Iterable[object]) -> list[int]:
    """The places of the names that best match a coordinate, whatever their case, spacing or unit."""
    words = [_words(name) for name in names]
    bare = [_bare(parts) for parts in words]
    for alias in _ALIASES.get(coordinate, [_bare(_words(coordinate))]):  # a user's surface has names of its own
        if coordinate in _GEOGRAPHIC and alias in ("x", "y"):  # before settling for these, try such as station_lon
            found = [place for place, parts in enumerate(words) if _GEOGRAPHIC[coordinate] & set(parts)]
            if found:
                return found
        found = [place for place, name in enumerate(bare) if name == alias]
        if found:
            return found
    return []


def are_geographic(names: Sequence[object]) -> bool:
    """Whether two names say longitude and latitude, and not just x and y."""
    return len(names) == 2 and all(
        find_coordinate(angle, [name]) and not find_coordinate(length, [name])
        for name, angle, length in zip(names, ("lon", "lat"), ("x", "y"), strict=True)
    )

"""The names that coordinates usually go by."""

import re
from collections.abc import Iterable, Sequence

_LONGITUDE = ("lon", "long", "longitude", "lng", "londeg", "londd", "navlon", "decimallongitude", "xlong", "glon")
_LATITUDE = ("lat", "latitude", "latdeg", "latdd", "navlat", "decimallatitude", "xlat", "glat")
_X = ("x", "easting", "east", "utmx", "utme", "xcoord", "pointx", "xutm", "xlocation", "xloc")
_Y = ("y", "northing", "north", "utmy", "utmn", "ycoord", "pointy", "yutm", "ylocation", "yloc")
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
_UNITS = {
    *("deg", "degree", "degrees", "dd", "decimal", "m", "km", "ft", "rad"),
    *("e", "n", "east", "north", "wgs84", "wgs", "84"),
}
_DEPTHS = {"depth", "dept", "tvd", "tvdss", "md"}
_X_MARKS = "x|easting|east|e|rechtswert|rechts|ost"
_Y_MARKS = "y|northing|north|n|hochwert|hoch|nord"
_POSITION_WORDS = (
    "utm|coord|coordinate|koord|pos|position|proj|map|grid|point|loc|location|site|station|well|collar|surface|surf|"
    "centroid|gps|sp|stateplane|nad|wgs|etrs|gda|mga|agd|amg|bng|osgb|os|itm|rd|lv|gk|lambert|lamb|l|nztm|sweref|z|"
    "zone|ft|feet|m|meters|metres|km"
)


def _words(name: object) -> list[str]:
    return re.findall(r"[a-z0-9]+", re.sub(r"[(\[].*[)\]]", " ", str(name).lower()))


def _bare(words: list[str]) -> str:
    return "".join(words[:1] + [word for word in words[1:] if word not in _UNITS])


def find_coordinate(coordinate: str, names: Iterable[object]) -> list[int]:
    """The places of the names that best match a coordinate, whatever their case, spacing or unit."""
    names = list(names)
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
    return _by_pairing(coordinate, names)


def _by_pairing(coordinate: str, names: list[object]) -> list[int]:
    """Two names that differ only as the coordinates do: dec_long_va and dec_lat_va, or X_UTME and Y_UTMN."""
    plain = [re.sub(r"[(\[].*[)\]]", "", str(name)).lower() for name in names]
    spaced = [" ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", str(name))).lower() for name in names]
    if coordinate in _GEOGRAPHIC:
        keys = [
            (re.sub(r"lon(g(itude?)?)?|laenge|länge", "@", name), re.sub("lat(itude?)?|breite", "@", name))
            for name in plain
        ]
    elif coordinate in ("x", "y"):
        keys = [(_without_axis(name, _X_MARKS), _without_axis(name, _Y_MARKS)) for name in spaced]
    else:
        return []
    own, other = (0, 1) if coordinate in ("lon", "x") else (1, 0)
    partners = {key[other] for key in keys if "@" in key[other] and "@" not in key[own]}
    return [place for place, key in enumerate(keys) if key[own] in partners and "@" not in key[other]]


def _without_axis(name: str, marks: str) -> str:
    """Return a name with @ in the place of what tells the axis, if all else in the name is about a position."""
    marked = re.sub(rf"\b({_POSITION_WORDS})?({marks})({_POSITION_WORDS})?\b", r"\1 @ \3", name)
    others = marked.replace("@", " ").split()
    is_position = all(re.fullmatch(_POSITION_WORDS, word) for word in others)
    return marked if is_position and (others or re.search("ing|wert", name)) else name


def is_depth_name(name: object) -> bool:
    return bool(_DEPTHS & set(_words(name)))


def are_geographic(names: Sequence[object]) -> bool:
    """Whether two names say longitude and latitude, and not just x and y."""
    return len(names) == 2 and all(
        (find_coordinate(angle, [name]) or _by_pairing(angle, list(names)) == [place])
        and not find_coordinate(length, [name])
        for place, (name, angle, length) in enumerate(zip(names, ("lon", "lat"), ("x", "y"), strict=True))
    )

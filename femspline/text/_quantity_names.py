"""What a column's name says of it: that it is a direction, a speed, or a vector's component."""

import re

_DIRECTION_WORDS = r"(wind|dip|flow|wave|current|w)?(dir|direction)|drct|azi|azimuth|bearing|heading|aspect"
_AXIS_WORDS = r"strike|shmax"
_SPEED_WORDS = r"(wind|current|flow|w|c)?(speed|spd)|ws|ff|sknt|sped|mag|magnitude|rate|velocity|vel"
# What tells the first component, what tells the second, and the axes that they stand for if that is certain.
_COMPONENT_MARKS = (
    ("east", "north", "east-north"),
    ("zonal", "meridional", "east-north"),
    ("e", "n", "east-north"),
    ("x", "y", "grid"),
    ("u", "v", "either"),
)


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)] + [name.lower()]


def angle_kind(name: str) -> str | None:
    """Return "direction" for an azimuth, "axis" for one that repeats after 180°, and else None."""
    words = _words(name)
    if any(re.fullmatch(_AXIS_WORDS, word) for word in words) and "slip" not in words:
        return "axis"
    return "direction" if any(re.fullmatch(_DIRECTION_WORDS, word) for word in words) else None


def is_speed(name: str) -> bool:
    return any(re.fullmatch(_SPEED_WORDS, word) for word in _words(name))


def component_axes(first: str, second: str) -> str | None:
    """Return which axes two names such as ve and vn are along: "east-north", "grid" or "either".

    It is None if they are no such pair.
    """
    first, second = first.lower(), second.lower()
    for one, other, axes in _COMPONENT_MARKS:
        if any(first[: match.start()] + other + first[match.end() :] == second for match in re.finditer(one, first)):
            return axes
    return None

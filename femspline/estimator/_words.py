"""Amounts and lengths as a summary writes them, and the parts that a summary has."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..gis import EARTH_RADIUS, is_earth
from ..plot import needs_exponent
from ..support.arrays import Array
from ..support.errors import listed
from ..surfaces import Sphere, Surface, globe_radius
from ..text import length_unit, unit_in_heading

LITTLE_SKILL = 0.9  # an error of this share of the data's spread leaves four fifths of their variance unexplained
UNMEASURED = "not measured by this fit; check (--check) measures it"
NO_PATTERN = "The data show little pattern: the fit predicts them hardly better than their mean does."
_KILOMETRE = 1000.0
_LARGEST_LOGARITHM = 700.0  # of a float


@dataclass
class Description:
    """A fit in words. Each dictionary holds lines under their headings."""

    findings: dict[str, str] = field(default_factory=dict)
    """What a user needs: the errors to expect, and what the field is like."""
    doubts: list[str] | None = None
    """Sentences that say why to distrust the fit; None if the method cannot tell."""
    parameters: Callable[[], dict[str, str]] = dict
    """They are seldom asked for, and on a large mesh take a while to work out."""


def rounded(number: float, digits: int = 3) -> str:
    """Write a number with so many significant digits, and with its thousands grouped."""
    short = float(f"{number:.{digits}g}")
    return f"{short:g}" if needs_exponent(short) else f"{short:,.12g}"


def amounts(values: Array | float, unit: str = "") -> str:
    """Write one amount, or one for each column, with their unit."""
    return with_unit(listed(rounded(value) for value in np.atleast_1d(values)), unit)


def factors(logarithms: Array | float) -> str:
    """Write the factors that differences of logarithms mean. One near 1 keeps two digits of what it adds."""
    sizes = np.minimum(np.atleast_1d(logarithms), _LARGEST_LOGARITHM)
    return listed(rounded(np.exp(size), int(np.clip(2 - np.floor(np.log10(size or 1)), 3, 9))) for size in sizes)


def with_unit(number: str, unit: str) -> str:
    return number + unit if unit in ("", "°") else f"{number} {unit}"


def common_unit(names: Sequence[str], attributes: Sequence[Mapping[str, str]]) -> str:
    """Return the unit that all columns have, as their headings write it; empty if they have none, or differ."""
    units = {unit_in_heading(name) or about.get("units", "") for name, about in zip(names, attributes, strict=True)}
    unit = units.pop() if len(units) == 1 else ""
    return {"1": "", "degree": "°", "degC": "°C", "degree_Celsius": "°C"}.get(unit, unit)


def length_in_words(surface: Surface, length: float) -> str:
    """Write a length along the surface, with its unit as far as that is known."""
    if isinstance(surface, Sphere):
        degrees = f"{rounded(np.degrees(length / surface.radius))}°"
        radius = globe_radius(surface)
        if radius is None:
            return f"{degrees} ({rounded(length * EARTH_RADIUS / _KILOMETRE)} km on the Earth)"
        if surface.radius == 1 or is_earth(radius):
            return f"{rounded(length / surface.radius * radius / _KILOMETRE)} km"
        return f"{degrees} ({rounded(length)} in the radius's unit)"
    metres = surface.unit_in_metres
    if metres == 1 and length >= 10 * _KILOMETRE:
        return f"{rounded(length / _KILOMETRE)} km"
    return with_unit(rounded(length), length_unit(metres) if metres else "")


def along_surface(surface: Surface, chords: Array) -> Array:
    """Return the lengths of the arcs over chords through a sphere. Other surfaces' are taken as they are."""
    if not isinstance(surface, Sphere):
        return chords
    return 2 * surface.radius * np.arcsin(np.minimum(chords / (2 * surface.radius), 1.0))


def axis_unit(surface: Surface) -> tuple[float, str]:
    """Return the factor that takes lengths on the surface to a familiar unit, and that unit; it may be empty."""
    if not isinstance(surface, Sphere):
        return 1.0, length_unit(surface.unit_in_metres) if surface.unit_in_metres else ""
    radius = globe_radius(surface)
    if radius is None or not (surface.radius == 1 or is_earth(radius)):
        return np.degrees(1 / surface.radius), "°"
    return radius / surface.radius / _KILOMETRE, "km"

"""Units of length as people and files write them, and which units the CF conventions know."""

import math
import re

_FOOT = 0.3048
_LENGTHS = {
    ("m", "metre", "meter"): 1.0,
    ("km", "kilometre", "kilometer"): 1000.0,
    ("cm", "centimetre", "centimeter"): 0.01,
    ("mm", "millimetre", "millimeter"): 0.001,
    ("ft", "foot", "feet"): _FOOT,
    ("in", "inch", "inches"): _FOOT / 12,
    ("yd", "yard"): 3 * _FOOT,
    ("us_survey_foot", "us_survey_feet", "ftus", "usft"): 1200 / 3937,
    ("mi", "mile"): 5280 * _FOOT,
    ("nmi", "nmile", "nautical_mile"): 1852.0,
}
_METRES = {name: metres for names, metres in _LENGTHS.items() for name in names}
_CF_LENGTHS = {metres: names[0] for names, metres in _LENGTHS.items()} | {
    1200 / 3937: "US_survey_foot",
    1852.0: "nmile",
}

_PREFIXED = r"[pnuµmcdhkMGT]?(?:m|g|s|K|mol|Pa|bar|N|J|W|V|A|T|S|Hz|L|l|Gal|rad|ohm|Bq)"
_UNPREFIXED = r"degC|degF|degrees?|%|percent|pp[mb]|ft|in|min|h|d|day|yr|year|knots?|kelvin|met(?:er|re)s?"
_FACTOR = rf"(?:{_PREFIXED}|{_UNPREFIXED})(?:\^?-?\d)?"
_PRODUCT = re.compile(rf"(?:1|{_FACTOR})(?:[ ./*]{_FACTOR})*")
_SPELLINGS = {
    r"(?i)(?:°|º|deg(?:rees?)?)[ _.]?c(?:elsius)?\b|\bcelsius\b": "degC",
    r"(?i)(?:°|º|deg(?:rees?)?)[ _.]?f\b": "degF",
    r"(?i)^(?:°|deg)$": "degree",
    r"(?i)^mgal$": "mGal",
    r"(?i)^(?:ft|feet)$": "ft",
    r"²": "2",
    r"³": "3",
    r"[µμ]": "u",
    r"\s*/\s*": "/",
}


# What a unit in capitals means in the geosciences. One that is not here would be misread: MA, MS and MT may be mega
# or milli, and have several bases.
_CAPITALS = {
    name.upper(): name
    for names in (
        ("m", "mm", "cm", "km", "ft", "in", "s", "us", "h", "kg", "g", "mg", "ug", "L", "mV", "V", "nT", "K"),
        ("Pa", "hPa", "kPa", "MPa", "bar", "mbar", "ppm", "ppb", "ohm", "rad", "W", "N", "J", "Hz", "Bq", "mol"),
    )
    for name in names
} | {"CC": "cm3"}
_SPELLED_OUT = "[°º]|^DEG|CELSIUS|FEET|MGAL"  # these have one meaning in any letter case
_SAME_IN_CAPITALS = r"[STA]|[MGT][WJ]|[MG]N"  # standing alone, these are meant as they are written
_WELL_LOG_CAPITALS = {"F": "ft", "C": "cm", "MS": "ms", "OHMM": "ohm m", "MMHO": "mS"}


def metres_in(unit: str) -> float | None:
    """Return how many metres a unit is; None unless it is a length. A factor may precede it, as in "1000 metre"."""
    if unit.strip() == "Mm":  # a megametre by the SI, and a millimetre in a heading
        return None
    match = re.fullmatch(r"(\d[\d.]*(?:e[-+]?\d+)?)?\s*([a-z_ ]+)", unit.strip().lower())
    name = match[2].replace(" ", "_") if match else ""
    metres = _METRES.get(name) or _METRES.get(name.removesuffix("s") if len(name) > 3 else "")
    return None if match is None or metres is None else metres * float(match[1] or 1)


def length_unit(metres: float) -> str:
    """The CF name of the unit that is so long."""
    return next((name for size, name in _CF_LENGTHS.items() if math.isclose(size, metres)), f"{metres!r} m")


def is_radian(unit: object) -> bool:
    return str(unit).strip().lower() in ("rad", "radian", "radians")


def cf_unit(written: str) -> str | None:
    """The unit as UDUNITS spells it, if it is a product of the usual ones."""
    unit = written.strip()
    if unit.isupper() and not re.fullmatch(_SAME_IN_CAPITALS, unit) and not re.search(_SPELLED_OUT, unit):
        unit = re.sub("[A-Z]+", lambda word: _CAPITALS.get(word[0], "?"), unit)
    for pattern, spelling in _SPELLINGS.items():
        unit = re.sub(pattern, spelling, unit)
    return unit if _PRODUCT.fullmatch(unit) else None


def well_log_unit(written: str) -> str:
    """The Log ASCII Standard writes units in capitals, and has short forms of its own."""
    if not written.isupper():
        return written
    meanings = _CAPITALS | _WELL_LOG_CAPITALS | ({"K": "kg"} if written.startswith("K/M3") else {})
    if written == "C" or not set(re.findall("[A-Z]+", written)) <= meanings.keys():
        return cf_unit(written) or written
    return re.sub("[A-Z]+", lambda word: meanings[word[0]], written)


def unit_in_ending(name: str) -> str | None:
    """A unit of length or of angle that ends a name, as in "elev_ft"."""
    ending = re.split(r"[\s_.-]", name.strip())[1:][-1:]
    return (
        ending[0] if ending and ending[0].lower() != "in" and (metres_in(ending[0]) or is_radian(ending[0])) else None
    )


def unit_in_heading(heading: str) -> str | None:
    """What stands in brackets at its end, as in "depth (m)"."""
    match = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$", heading)
    return match[1].strip() if match else None

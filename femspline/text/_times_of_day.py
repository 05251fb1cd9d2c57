"""Times of day as people type them, with their zones."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array

if TYPE_CHECKING:
    import pandas

HOUR = 3600.0  # seconds
DAY = 24 * HOUR
_NOON = 12

# Hours east of Greenwich. Those that name several zones (CST, IST, BST) are left out, and so are not read.
ZONES = {
    **{"UTC": 0, "UT": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8},
    **{"HST": -10, "JST": 9, "KST": 9, "AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_TIME = (
    r"(?i)^[T_ ,:.]*(?:(?P<hour>\d\d?)(?:[:._h]?(?P<minute>\d\d)(?:[:._m]?(?P<second>\d\d(?:[.,]\d+)?)s?)?)?(?!\d))?"
    r"\s*(?:h|hrs?|Uhr)?\s*(?:(?P<half>[ap])\.?\s?m\b\.?)?"
    r"\s*(?P<zone>[A-Z]+)?\s?(?:(?P<sign>[-+])(?P<hours_east>\d\d?):?(?P<minutes_east>\d\d)?)?(?:\s*\(\D*\))?$"
)


def seconds_of_day(text: pandas.Series) -> tuple[Array, Array]:
    """Return the seconds from midnight in UTC, and which cells have a zone. Empty is 0, and unreadable NaN."""
    parts = text.str.extract(_TIME + "(?P<end>)")
    hour, minute, second, hours_east, minutes_east = (
        parts[name].fillna("0").str.replace(",", ".").to_numpy(object).astype(float)
        for name in ("hour", "minute", "second", "hours_east", "minutes_east")
    )
    half = parts["half"].fillna("").str.lower().to_numpy(object)
    is_sound = parts["end"].notna().to_numpy() & ((half == "") | (hour <= _NOON)) & (minute < 60) & (second < 61)
    hour = np.where(half == "", hour, hour % _NOON + _NOON * (half == "p"))
    seconds = HOUR * hour + 60 * minute + second
    named = np.array(parts["zone"].fillna("Z").str.upper().map(ZONES), float)
    east = HOUR * named + np.where(parts["sign"] == "-", -1, 1) * (HOUR * hours_east + 60 * minutes_east)
    has_zone = (parts["zone"].notna() | parts["sign"].notna()).to_numpy()
    return np.where(is_sound & (seconds <= DAY), seconds - east, np.nan), has_zone

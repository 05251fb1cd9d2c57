"""Accounting for every row of a table: which are usable, and why the others are not."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from ...support.coordinate_names import are_geographic
from ...support.errors import InputError, listed, warn
from ...surfaces import ANGLE_ROUNDING, FULL_TURN, LONGITUDE_LIMIT, POLE
from ...text import BLANKS, LIMIT_MARK, Classified, class_name, is_code
from ..tables import Table
from ._limits import NOT_DETECTED

if TYPE_CHECKING:
    import pandas

_TOTALS = r"(?i)\s*(grand |sub-?)?(totals?|sums?|summe|averages?|means?|medians?|minimum|maximum|count)\s*:?\s*"
_EXTREMES = r"(?i)\s*(min|max)\s*:?\s*"  # alone, one may be a name
_NO_CLASS = BLANKS - {"none"}  # which is a class of land cover or of damage
_LAST_ROWS = 8  # among which a spreadsheet has its totals
_FEW_PLACEHOLDERS = 2  # so many distinct impossible positions are codes, however many rows have them
_MISREAD = 0.15  # otherwise, the share of impossible positions from which the columns are taken to be misread,
_MISREAD_IF_SWAPPED = 0.03  # or this share, if swapping the columns would mend them all


class RowAccount:
    """A row is counted under the first reason that drops it."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.usable = np.ones(len(table.lines), bool)
        self.skipped: dict[str, Array] = {}
        for reason, wrong in table.unfit.items():
            self.drop(wrong, reason)
        if table.line_word in ("line", "row"):
            self.drop(_totals(table), "with a total or an average of the others")

    def drop(self, wrong: Array, reason: str) -> None:
        wrong = wrong & self.usable
        if wrong.any():
            self.skipped[reason] = self.table.lines[wrong]
            self.usable = self.usable & ~wrong

    def drop_unreadable(
        self,
        place: int,
        numbers: Array,
        text: pandas.Series | None,
        missing: Sequence[float | str],
        *,
        is_coordinate: bool,
    ) -> None:
        label = self.table.label(place)
        no_number = np.isnan(numbers)
        words = None if text is None else text[no_number].str.strip().str.lower()
        coded = np.zeros(len(numbers), bool)
        for code in missing:
            try:
                figure = float(str(code).replace(",", "."))
            except ValueError:
                if words is not None:
                    coded[no_number] |= (words == str(code).strip().lower()).to_numpy()
            else:
                if not (is_coordinate and abs(figure) <= FULL_TURN):  # a code such as 0 or −99 is a fine longitude
                    coded |= is_code(numbers, figure)
        self.drop(coded, f"with a missing-value code in {label}")
        blank = no_number.copy()
        if words is not None:
            blank[no_number] = words.isin(BLANKS).to_numpy()
        self.drop(blank, f"with no {label}")
        if words is not None and not is_coordinate:
            self._drop_limits(label, no_number, words)
        if text is not None and (wordy := no_number & self.usable).any():
            self.drop(wordy, f"with text in {label}, such as {text[wordy].iloc[0]!r:.30}")
        self.drop(np.isinf(numbers), f"with an infinite {label}")

    def _drop_limits(self, label: str, no_number: Array, words: pandas.Series) -> None:
        """Skip the cells with a detection limit that cannot be used: they have no number, or their column cannot take a
        limit.
        """
        cures = {
            NOT_DETECTED: "Which limit? Write it in their place, as in <0.5, or give it with --detection-limit.",
            rf"{LIMIT_MARK}\S.*": "Limits count only in the one --value of a spline, as a mark and a number: <0.5.",
        }
        is_limit = np.zeros(len(no_number), bool)
        for pattern, cure in cures.items():
            found = no_number.copy()
            found[no_number] = words.str.fullmatch(pattern).to_numpy(bool)
            if (found := found & self.usable & ~is_limit).any():
                warn(
                    f"{label} is beyond a detection limit, such as {words[found[no_number]].iloc[0]!r:.30}, in "
                    f"{found.sum():,} row(s). They are left out, so the map is biased there. {cure}"
                )
                is_limit |= found
        self.drop(is_limit, f"with a detection limit in {label}")

    def drop_without_class(self, place: int, cells: Classified, missing: Sequence[float | str]) -> None:
        label = self.table.label(place)
        codes = {class_name(code).lower() for code in missing}
        for words, reason in ((codes, f"with a missing-value code in {label}"), (_NO_CLASS, f"with no {label}")):
            self.drop(np.array([*(name.lower() in words for name in cells.names), "" in words])[cells.codes], reason)

    def drop_off_the_globe(self, places: list[int], longitudes: Array, latitudes: Array) -> None:
        """A few impossible positions are placeholders, and are skipped; many mean that the columns are misread."""
        longitude = np.abs(longitudes)
        latitude = np.abs(latitudes)
        beyond_pole = latitude > POLE + ANGLE_ROUNDING
        wrong = ((longitude > LONGITUDE_LIMIT) | beyond_pole) & self.usable
        if not wrong.any():
            return
        swapped = (longitude[self.usable] <= POLE).all() and (latitude[wrong] <= FULL_TURN).all()
        distinct = len(np.unique(np.column_stack([longitude[wrong], latitude[wrong]]), axis=0))
        many = wrong.sum() > (_MISREAD_IF_SWAPPED if swapped else _MISREAD) * self.usable.sum()
        names = [self.table.names[place] for place in places]
        many |= self.table.has_header and not are_geographic(names)  # x and y need not be degrees
        if wrong.sum() == self.usable.sum() or (many and distinct > _FEW_PLACEHOLDERS):
            table = self.table
            first = int(wrong.argmax())
            other_order = ",".join(table.option_value(place) for place in reversed(places))
            cure = f"The columns look swapped: try --coords {other_order}. " if swapped else ""
            raise InputError(
                f"{table.source}: {wrong.sum():,} of {self.usable.sum():,} positions are not degrees of longitude and "
                f"latitude, such as {longitudes[first]:.10g}, {latitudes[first]:.10g} on {table.line_word} "
                f"{table.lines[first]}. {cure}For projected coordinates give --input-crs, or --surface plane."
            )
        self.drop(beyond_pole, "with a latitude beyond ±90°" + (" (are the columns swapped?)" if swapped else ""))
        self.drop(longitude > LONGITUDE_LIMIT, f"with a longitude beyond ±{LONGITUDE_LIMIT:.0f}°")

    def require_any(self, cure: str = "") -> None:
        if not self.usable.any():
            reasons = listed(f"{len(lines):,} {reason}" for reason, lines in self.skipped.items())
            raise InputError(f"{self.table.source} has no usable row" + (f": {reasons}." if reasons else ".") + cure)


def _totals(table: Table) -> Array:
    """The last rows, as far as each has a cell such as "Total" or "Mean" that no row above them has."""
    found = np.zeros(len(table.lines), bool)
    labels = []
    for row in range(len(found) - 1, max(len(found) - _LAST_ROWS, 0), -1):
        cells = [(column, column.iloc[row]) for column in table.columns]
        own = [
            cell
            for column, cell in cells
            if isinstance(cell, str) and _is_summary(cell) and (column == cell).sum() == 1
        ]
        if not own:
            break
        labels += own
        found[row] = True
    return found & (len(labels) != 1 or not re.fullmatch(_EXTREMES, labels[0]))


def _is_summary(cell: str) -> bool:
    return bool(re.fullmatch(_TOTALS, cell) or re.fullmatch(_EXTREMES, cell))

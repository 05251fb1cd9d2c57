"""The wanted columns of a table as numbers, limits or classes."""

from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array
from ...text import classify, decimal_marks, split_cells, to_numbers
from ._limits import flagged_sides, with_limits
from ._rows import RowAccount

_HEMISPHERES = {"lon": "EW", "lat": "NS", "angle": ""}  # the coordinates that may be written as angles


class Cells:
    """The columns that are wanted. Their decimal mark is settled together, from the cells that are text."""

    def __init__(
        self, rows: RowAccount, places: list[int], missing: Sequence[float | str], decimal: str | None
    ) -> None:
        table = rows.table
        self._rows = rows
        self._missing = missing
        self._with_limits: dict[int, Array] = {}
        self._cells = {place: split_cells(table.columns[place]) for place in places}
        texts = {table.label(place): cells.text for place, cells in self._cells.items() if cells.text is not None}
        marks = {} if decimal else decimal_marks(texts, table.delimiter, table.source)
        self._marks = {place: decimal or marks.get(table.label(place), ".") for place in places}

    def parsed(self, place: int, coordinate: str | None = None) -> Array:
        numbers, text = self._cells[place]
        if text is None:
            return numbers
        parsed = to_numbers(text, self._marks[place], _HEMISPHERES.get(coordinate or ""))
        return np.where(np.isnan(numbers), parsed, numbers)

    def numbers(self, place: int, coordinate: str | None = None) -> Array:
        """The rows that have none are dropped."""
        numbers = self._with_limits[place] if place in self._with_limits else self.parsed(place, coordinate)
        text = self._cells[place].text
        self._rows.drop_unreadable(place, numbers, text, self._missing, is_coordinate=coordinate is not None)
        return numbers

    def take_limits(self, place: int, flags: list[int], default: Array | float | str | None) -> Array:
        """Let this column's limits count as its numbers, and return on which side of them the rows lie."""
        assert not isinstance(default, str)
        numbers, sides = with_limits(self.parsed(place), self._cells[place].text, self._marks[place], default)
        for flag in flags:
            sides = np.where(sides != 0, sides, flagged_sides(self._rows.table, flag))
            if default is not None:  # the cell of a flagged row may be empty
                numbers = np.where(np.isnan(numbers) & (sides < 0), default, numbers)
        self._with_limits[place] = numbers
        return sides

    def classes(self, place: int) -> Array:
        """Return the names of the rows' classes. The rows that have none are dropped."""
        cells = classify(self._rows.table.columns[place])
        self._rows.drop_without_class(place, cells, self._missing)
        return np.array([*cells.names, ""], object)[cells.codes]

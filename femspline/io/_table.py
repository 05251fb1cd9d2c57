"""A table of cells as they were written, before any is taken for a number."""

from dataclasses import dataclass, field
from typing import Any

from .._checks import Array
from .._errors import InputError, listed


@dataclass
class Table:
    source: str
    names: list[str]
    columns: list[Any]
    """pandas Series, of text or of numbers."""
    places: Array
    """Each row's line, or its number among the features or elements."""
    place_word: str = "line"
    has_header: bool = True
    delimiter: str | None = None
    misshapen: Array | None = None
    """Rows whose fields do not line up with the columns."""
    units: dict[int, str] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    """Variables that are no column, and why."""
    caption: str = ""
    """Without a header: the last line above the data."""
    notes: list[str] = field(default_factory=list)

    def find(self, column: str | int) -> int:
        """A column's place, from its name or its number from 1."""
        wanted = str(column).strip()
        if wanted in self.unusable:
            raise InputError(self.unusable[wanted])
        for form in (str, lambda name: "".join(filter(str.isalnum, name.casefold()))):
            found = [place for place, name in enumerate(self.names) if form(name) == form(wanted)]
            if len(found) > 1:
                raise InputError(
                    f"{self.source} has {len(found)} columns named {wanted!r}. "
                    f"Give the number of one: {listed(place + 1 for place in found)}."
                )
            if found and not isinstance(column, int):
                return found[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise InputError(f"{self.source} has no column {wanted!r}. {self.describe(range(len(self.names)))}")

    def label(self, place: int) -> str:
        """A column's name, with its number if another has the same."""
        name = self.names[place]
        return name if self.names.count(name) == 1 else f"{name}_{place + 1}"

    def describe(self, places: Any) -> str:
        if not self.has_header:
            return f"It has no header, so give a number from 1 to {len(self.names)}."
        return f"Its columns are: {listed((self.names[place] for place in places), 60)}."

"""A table of cells as they were written, before any is taken for a number."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from ..support.arrays import Array
from ..support.errors import InputError, listed
from ..support.sources import Decoded, decode

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class TableFile:
    """A file's content, and what the user said about reading it."""

    content: bytes
    name: str
    wanted: Collection[str]
    """The column names that were asked for, which help to find the header."""
    delimiter: str | None
    encoding: str | None
    sheet: str | None
    select: Mapping[str, int] | None

    @cached_property
    def decoded(self) -> Decoded:
        return decode(self.content, self.name, self.encoding)


@dataclass
class Table:
    source: str
    names: list[str]
    columns: list[pandas.Series]
    """Of text or of numbers."""
    lines: Array
    """Each row's line, or its number among the features or elements."""
    line_word: str = "line"
    has_header: bool = True
    delimiter: str | None = None
    misaligned: Array | None = None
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
        for form in (str, _letters_and_digits):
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
        raise InputError(f"{self.source} has no column {wanted!r}. {self.describe_columns()}")

    def label(self, place: int) -> str:
        """A column's name, with its number if another has the same."""
        name = self.names[place]
        return name if self.names.count(name) == 1 else f"{name}_{place + 1}"

    def option_value(self, place: int) -> str:
        """What a user would type to name a column."""
        return self.names[place] if self.has_header else str(place + 1)

    def describe_columns(self) -> str:
        if not self.has_header:
            return f"It has no header, so give a number from 1 to {len(self.names)}."
        return f"Its columns are: {listed(self.names, 60)}."


def _letters_and_digits(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))

"""A table of cells as they were written, before any is taken for a number."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ...support.arrays import Array
from ...support.errors import InputError, listed
from ...support.forking import cached_property
from ...support.sources import Decoded, File, decode
from ...surfaces import Surface
from ...text import Selection, unit_in_ending, unit_in_heading

if TYPE_CHECKING:
    import pandas
    from pyproj import CRS


@dataclass(frozen=True, kw_only=True)
class TableRequest:
    """What the user said, as far as a format's reader needs it."""

    coords: Sequence[str] = ()
    values: Sequence[str] = ()
    others: Sequence[str] = ()
    times: Sequence[str] = ()
    surface: Surface | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    select: Selection = field(default_factory=dict)

    @property
    def wanted(self) -> list[str]:
        """All the columns that were asked for."""
        return [*self.coords, *self.values, *self.others, *self.times]


@dataclass(frozen=True)
class TableFile:
    file: File
    request: TableRequest

    @property
    def content(self) -> bytes:
        return self.file.content

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def sheet(self) -> str | None:
        return self.request.sheet or self.file.part

    @cached_property
    def decoded(self) -> Decoded:
        return decode(self.content, self.name, self.request.encoding)


@dataclass
class Table:
    source: str
    names: list[str]
    columns: list[pandas.Series]
    """Of numbers, of text, or of both: a cell that the file holds as a number stays one."""
    lines: Array
    """Each row's line, or its number among the features or elements."""
    line_word: str = "line"
    has_header: bool = True
    delimiter: str | None = None
    unfit: dict[str, Array] = field(default_factory=dict)
    """For each reason, the rows that the reader already knows cannot be used."""
    units: dict[int, str] = field(default_factory=dict)
    attributes: dict[int, dict[str, str]] = field(default_factory=dict)
    """What else the file says of a column, by the CF conventions."""
    auxiliary: set[int] = field(default_factory=set)
    """Columns that the file marks as labels or coordinates. One is the value only if it is asked for, or alone."""
    unusable: dict[str, str] = field(default_factory=dict)
    """Variables that are no column, and why."""
    unread: list[str] = field(default_factory=list)
    """Variables that were not asked for."""
    caption: str = ""
    """Without a header: the last line above the data."""
    notes: list[str] = field(default_factory=list)
    coordinates: list[int] = field(default_factory=list)
    """The two columns that the format itself says are the position."""
    crs: CRS | None = None
    grid_crs: CRS | None = None
    """That of the grid's own axes, if the position is given in degrees beside them."""
    x_bearings: Array | None = None
    """On a curved grid without such a system: its first axis at each row, in radians clockwise from north."""
    surface_kind: type[Surface] | None = None
    """What the coordinates suit, where no reference system says."""
    selected: set[str] = field(default_factory=set)
    """The entries of the selection that the reader has applied."""
    is_raster: bool = False
    height_datum: str | None = None
    """The name of the reference system of its heights."""

    def find(self, column: str | int) -> int:
        """A column's place, from its name or its number from 1."""
        place = self.look_for(column)
        if place is None:
            raise InputError(f"{self.source} has no column {str(column).strip()!r}. {self.describe_columns()}")
        return place

    def look_for(self, column: str | int) -> int | None:
        wanted = str(column).strip()
        if wanted in self.unusable:
            raise InputError(self.unusable[wanted])
        for form in (str, letters_and_digits):
            found = [place for place, name in enumerate(self.names) if form(name) == form(wanted)]
            if len(found) > 1:
                raise InputError(
                    f"{self.source} has {len(found)} columns named {wanted!r}. "
                    f"Give the number of one: {listed(place + 1 for place in found)}."
                )
            if found and not isinstance(column, int):
                return found[0]
        return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names) else None

    def label(self, place: int) -> str:
        """A column's name, with its number if another has the same."""
        name = self.names[place]
        return name if self.names.count(name) == 1 else f"{name}_{place + 1}"

    def unit(self, place: int) -> str:
        """As the file writes it: for the column, or in brackets in its name. Empty if it does not."""
        return self.units.get(place) or unit_in_heading(self.names[place]) or ""

    def coordinate_unit(self, place: int) -> str:
        """The same, or that which ends its name, as in "x_km"."""
        return self.unit(place) or unit_in_ending(self.names[place]) or ""

    def option_value(self, place: int) -> str:
        """What a user would type to name a column."""
        return self.names[place] if self.has_header else str(place + 1)

    def describe_columns(self) -> str:
        if not self.has_header:
            return f"It has no header, so give a number from 1 to {len(self.names)}."
        return f"Its columns are: {listed([*self.names, *self.unread, *self.unusable], 60)}."

    def only(self, rows: Array) -> Table:
        return replace(
            self,
            columns=[column[rows].reset_index(drop=True) for column in self.columns],
            lines=self.lines[rows],
            x_bearings=None if self.x_bearings is None else self.x_bearings[rows],
            unfit={reason: wrong[rows] for reason, wrong in self.unfit.items()},
        )


def letters_and_digits(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))

"""Images of a borehole's wall, which a well log holds as one curve for each sector: DEN1, DEN2 and so on."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...support.coordinate_names import find_coordinate
from ...support.errors import InputError, listed
from ...surfaces import FULL_TURN, Cylinder
from ._table import Table, TableRequest, letters_and_digits

_LEAST_SECTORS = 4  # fewer numbered curves are more likely a tool's depths of investigation
_NUMBERED = re.compile(r"(.*\D)(\d+)(\D*)")


class Image(NamedTuple):
    name: str
    """What its curves' names have before the sector's number."""
    ending: str
    """What they have after it."""
    first: int
    """The number of its first sector: 0 or 1."""
    places: list[int]
    """Its curves' columns, in the sectors' order."""
    missing: list[int]
    """The sectors that have no curve, though later ones have."""

    def is_named(self, name: str) -> bool:
        return letters_and_digits(name) in map(letters_and_digits, (self.name, self.name + self.ending))


def with_sectors_as_rows(table: Table, request: TableRequest) -> Table:
    """Return a row for each depth and sector if an image is asked for, and else the table as it is."""
    images = _images(table)
    has_position = bool(request.coords) or any(find_coordinate(name, table.names) for name in ("angle", "lon", "x"))
    asked = {}
    for name in (*request.values, *request.others):
        # A log may also have one curve of the image's name. That is meant only if the log has positions of its own.
        if not (has_position and table.look_for(name) is not None) and (image := _named(images, name, table)):
            asked[name] = image
    images = [image for image in images if not image.missing]
    if not asked and not has_position and images:
        if request.values or len(images) > 1:
            names = listed(f"{image.name}{image.ending} ({len(image.places)} sectors)" for image in images)
            raise InputError(
                f"{table.source} has no curve of azimuths, so the value must be one of its images: {names}."
            )
        asked[images[0].name] = images[0]
    if len({len(image.places) for image in asked.values()}) > 1:
        raise InputError(f"The images {listed(asked)} of {table.source} differ in their count of sectors. Read one.")
    return _stacked(table, asked) if asked else table


def _images(table: Table) -> list[Image]:
    families: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for place, name in enumerate(table.names):
        if match := _NUMBERED.fullmatch(name):
            families[match[1].rstrip("_-.[( "), match[3].strip("_-.]) ")][int(match[2])] = place
    images = []
    for (name, ending), places in families.items():
        numbers = sorted(places)
        if len(numbers) >= _LEAST_SECTORS and numbers[0] <= 1 and numbers[-1] < 4 * len(numbers):
            missing = sorted(set(range(numbers[0], numbers[-1])) - set(numbers))
            images.append(Image(name, ending, numbers[0], [places[number] for number in numbers], missing))
    return images


def _named(images: list[Image], name: str, table: Table) -> Image | None:
    found = [image for image in images if image.is_named(name)]
    whole = [image for image in found if letters_and_digits(image.name + image.ending) == letters_and_digits(name)]
    if len(whole or found) > 1:
        choices = listed(image.name + image.ending for image in found)
        raise InputError(f"{table.source} has several images named {name!r}. Give one of {choices}.")
    image = next(iter(whole or found), None)
    if image is not None and image.missing:  # then the last sectors may be missing too, and the angles are unknown
        raise InputError(
            f"The image {name} of {table.source} lacks sector {listed(image.missing)}. Give every sector a curve, "
            "if only one of the file's NULL."
        )
    return image


def _stacked(table: Table, asked: dict[str, Image]) -> Table:
    """The first sector lies at the angle 0, and the others follow evenly. Other curves are the same all round."""
    import pandas

    first = next(iter(asked.values()))
    count = len(first.places)
    rows = np.repeat(np.arange(len(table.lines)), count)
    sector = np.tile(np.arange(count), len(table.lines))
    replaced = {letters_and_digits(name) for name in (*asked, "sector")}
    dropped = {place for image in _images(table) for place in image.places} | set(find_coordinate("angle", table.names))
    kept = [p for p, name in enumerate(table.names) if p not in dropped and letters_and_digits(name) not in replaced]
    columns = [table.columns[place].take(rows).reset_index(drop=True) for place in kept]
    columns += [pandas.Series(FULL_TURN * sector / count), pandas.Series(sector + first.first)]
    auxiliary = set(range(len(columns)))
    for image in asked.values():
        cells = pandas.concat([table.columns[place] for place in image.places], ignore_index=True)
        columns.append(cells.take(sector * len(table.lines) + rows).reset_index(drop=True))
    sources = [*kept, None, None, *(image.places[0] for image in asked.values())]
    attributes = {new: dict(table.attributes[old]) for new, old in enumerate(sources) if old in table.attributes}
    for new in attributes.keys() - auxiliary:
        attributes[new]["long_name"] = re.sub(
            r"\W*(sector|bin)?\W*\d+\W*$", "", attributes[new]["long_name"], flags=re.I
        )
    return replace(
        table,
        names=[*(table.names[place] for place in kept), "angle", "sector", *asked],
        columns=columns,
        lines=table.lines[rows],
        units={new: table.units[old] for new, old in enumerate(sources) if old in table.units},
        attributes=attributes,
        auxiliary=auxiliary,
        coordinates=[len(kept), 0],
        surface_kind=Cylinder,
        notes=[*table.notes, f"each depth has {count} sectors, the first at 0° and one every {FULL_TURN / count:.4g}°"],
    )

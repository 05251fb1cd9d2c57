"""Lidar and sonar point clouds in LAS and LAZ. Only the chosen points and columns are ever held in memory."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ...support.arrays import Array
from ...support.cores import core_count, visible_cores
from ...support.errors import InputError, UnreadableError, listed, warn
from ...support.extras import require_extra
from ...surfaces import Plane
from ._point_cloud_systems import cloud_system
from ._table import Table, TableFile, letters_and_digits

if TYPE_CHECKING:
    import laspy

Choice: TypeAlias = "Callable[[laspy.ScaleAwarePointRecord], Array]"
"""Tells which points of a chunk are wanted."""

_CHUNK = 1_000_000  # points
_ALIASES = {"class": "classification", "return": "return_number", "elevation": "z"}
_CLASS_NAMES = {  # ASPRS's standard ones, and those of its profile for bathymetry
    0: "never classified",
    1: "unclassified",
    2: "ground",
    3: "low vegetation",
    4: "medium vegetation",
    5: "high vegetation",
    6: "building",
    7: "low noise",
    9: "water",
    10: "rail",
    11: "road surface",
    17: "bridge deck",
    18: "high noise",
    40: "seabed",
    41: "water surface",
}


def point_cloud_table(file: TableFile) -> Table:
    import pandas

    require_extra("laspy", "lidar", f"The point cloud {file.name}")
    import laspy

    # The parallel reader takes every core that it sees.
    backend = laspy.LazBackend.LazrsParallel if core_count() == visible_cores() else laspy.LazBackend.Lazrs
    try:
        with laspy.open(file.file.path or io.BytesIO(file.content), laz_backend=backend) as reader:
            header = reader.header
            if header.are_points_compressed:
                require_extra("lazrs", "lidar", f"The compressed point cloud {file.name}")
            known = _dimensions(header)
            asked = {_dimension(name, known): name for name in file.request.wanted if _dimension(name, known)}
            names = list(dict.fromkeys(["x", "y", "z", *asked]))
            choices = [_choice(name, wanted, known, file.name) for name, wanted in file.request.select.items()]
            offered: Counter[int] = Counter()
            chunks = list(_chosen_points(reader, [*names, "classification", "withheld"], choices, offered))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # laspy's and lazrs's errors have no common class
        raise UnreadableError(f"{file.name} is a damaged or truncated point cloud ({error}).") from None
    if offered.total() != header.point_count:
        raise UnreadableError(f"{file.name} is truncated: it has {offered.total():,} of {header.point_count:,} points.")
    if not chunks:
        raise InputError(f"{file.name} has no points.")
    lines, *columns, classes, withheld = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
    table = Table(
        file.name,
        [asked.get(name, name) if asked.get(name, name).lower() in _ALIASES else name for name in names],
        [pandas.Series(column, copy=False) for column in columns],
        lines,
        "point",
        unfit={"marked as withheld": withheld.astype(bool)},
        auxiliary=set(range(3, len(names))),
        unread=[name for name in known if name not in names],
        coordinates=[0, 1],
        surface_kind=Plane,
        selected=set(file.request.select),
    )
    _report_choice(table, file, offered, _counted(classes[withheld == 0]))
    return cloud_system(table, header)


def _dimensions(header: laspy.LasHeader) -> list[str]:
    """Return those with one number a point. X, Y and Z are whole numbers, of which x, y and z are the scaled values."""
    single = (each.name for each in header.point_format.dimensions if each.num_elements == 1)
    return [name.lower() if name in ("X", "Y", "Z") else name for name in single]


def _dimension(name: str, known: list[str]) -> str:
    """Return the file's own name for it; empty if it has none."""
    by_letters = {letters_and_digits(each): each for each in known}
    return by_letters.get(letters_and_digits(name)) or _ALIASES.get(name.strip().lower(), "")


def _choice(name: str, wanted: object, known: list[str], source: str) -> Choice:
    if not (dimension := _dimension(name, known)):
        raise InputError(f"{source} has no column {name!r} to select. Its columns are: {listed(known, 60)}.")
    entries = wanted if isinstance(wanted, list | tuple | set | np.ndarray) else str(wanted).split(",")
    words = [str(entry).strip().lower().replace("_", " ") for entry in entries]
    named = {"classification": {name: code for code, name in _CLASS_NAMES.items()}, "return_number": {"first": 1}}
    codes = named.get(dimension, {})
    takes_last = dimension == "return_number" and "last" in words
    try:
        numbers = [float(codes.get(word, word)) for word in words if not (takes_last and word == "last")]
    except ValueError:
        others = [*codes, "last"] if dimension == "return_number" else list(codes)
        or_names = f", or one of: {listed(others, 20)}" if others else ""
        raise InputError(f"{name}={wanted} selects nothing in {source}. Give a number{or_names}.") from None

    def is_chosen(points: laspy.ScaleAwarePointRecord) -> Array:
        column = np.asarray(points[dimension])
        return np.asarray(np.isin(column, numbers) | (takes_last and column >= np.asarray(points["number_of_returns"])))

    return is_chosen


def _chosen_points(
    reader: laspy.LasReader, names: list[str], choices: list[Choice], offered: Counter[int]
) -> Iterator[list[Array]]:
    """Yield for each chunk the chosen points' numbers and columns. ``offered`` counts the classes of all points."""
    for points in reader.chunk_iterator(_CHUNK):
        chosen = np.ones(len(points), bool)
        for is_chosen in choices:
            chosen &= is_chosen(points)
        yield [offered.total() + 1 + np.flatnonzero(chosen), *(np.asarray(points[name])[chosen] for name in names)]
        offered.update(_counted(np.asarray(points["classification"])))


def _counted(classes: Array) -> dict[int, int]:
    return {code: count for code, count in enumerate(np.bincount(classes).tolist()) if count}


def _report_choice(table: Table, file: TableFile, offered: Counter[int], taken: dict[int, int]) -> None:
    select = file.request.select
    stated = " and ".join(f"{name}={wanted}" for name, wanted in select.items())
    if not len(table.lines):
        raise InputError(f"{file.name} has no point with {stated}. Its classes are {_in_words(offered)}.")
    if select:
        table.notes.append(f"{len(table.lines):,} of its {offered.total():,} points have {stated}")
    if len(taken) > 1 and not any(_dimension(name, ["classification"]) == "classification" for name in select):
        example = "ground" if 2 in taken else max(taken, key=taken.__getitem__)
        warn(
            f"The points of {file.name} are of several classes, and all were taken: {_in_words(taken)}. "
            f"To map one, give --select class={example}"
        )
    elif len(offered) > 1:
        table.notes.append(f"the classes taken are {_in_words(taken)}")


def _in_words(counts: dict[int, int]) -> str:
    labels = {code: f"{code} ({_CLASS_NAMES[code]}: " if code in _CLASS_NAMES else f"{code} (" for code in counts}
    return listed((f"{labels[code]}{counts[code]:,} points)" for code in sorted(counts)), 20)

"""Noticing a table that holds several maps, such as one for each date, which a fit would blend into one."""

from __future__ import annotations

import re
import shlex
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Array, subsample
from ...support.errors import listed
from ...text import ISO_DATE
from ..tables import Table

if TYPE_CHECKING:
    import pandas

_TIME_WORDS = r"date|time|year|month|day|epoch|season|datetime|timestamp|yr|doy|campaign|survey"
_DATE = rf"{ISO_DATE}.*|\d\d?[./-]\d\d?[./-]\d\d(\d\d)?\b.*"
_MIN_SHARE_OF_REPEATS = 0.2  # of the rows repeat a site, before a column is looked for that tells them apart
_MIN_SHARE_TOLD_APART = 0.8  # of those repeats
_ROWS_PER_MAP = 3  # on average; with fewer the column is a measurement or a serial number
_MOST_COMPARED = 5000  # rows
_MIN_SHARE_OF_MIXED_TIMES = 0.25  # of the rows have their nearest neighbour at another time,
_MIN_JUMP_BETWEEN_TIMES = 4.0  # and differ from it so many times more than neighbours of one time do


def pooling_warning(table: Table, usable: Array, used: list[int], points: Array, values: Array) -> str | None:
    """``used`` are the columns that the fit takes in; ``points`` and ``values`` are those of the usable rows."""
    import pandas

    others = [place for place in range(len(table.names)) if place not in used]
    times = [place for place in others if _holds_times(table.names[place], table.columns[place])]
    site = _repeated_sites(points) if others else None
    for place in dict.fromkeys(times if site is None else times + others):
        label, distinct = pandas.factorize(table.columns[place][usable].astype(str))
        is_coarse = len(distinct) * _ROWS_PER_MAP <= len(points)
        is_repeat = site is not None and (is_coarse or place in times) and _tells_apart(label, site)
        if is_repeat or (place in times and is_coarse and _jumps_between(label, points, values)):
            choice = shlex.quote(f"{table.option_value(place)}={distinct[0].strip()}")
            column = shlex.quote(table.option_value(place))
            follow = f"To follow them in time, give --time {column}. " if place in times else ""
            return (
                f"{table.source} holds {len(distinct):,} values of {table.label(place)} ({listed(distinct, 3)}) for "
                f"the same places, and they are pooled into one map. {follow}To map one, give --select {choice}"
            )
    return None


def _repeated_sites(points: Array) -> Array | None:
    """Return each row's site if many rows repeat one, and else None. A sample of the sites tells that quickly."""
    import pandas

    codes = pandas.util.hash_array(points[:, 0] + np.pi * points[:, 1])
    sample = points[codes % np.uint64(1 + len(points) // _MOST_COMPARED) == 0]
    if not pandas.DataFrame(sample).duplicated().mean() >= _MIN_SHARE_OF_REPEATS:
        return None
    return pandas.DataFrame(points).groupby(list(range(points.shape[1])), sort=False).ngroup().to_numpy()


def _tells_apart(label: Array, site: Array) -> bool:
    sites = site.max() + 1
    pairs = len(np.unique(site * (label.max() + 2) + label))
    return bool(pairs - sites >= _MIN_SHARE_TOLD_APART * (len(site) - sites))


def _holds_times(name: str, column: pandas.Series) -> bool:
    words = re.findall("[a-z]+", name.lower())
    is_named = any(re.fullmatch(_TIME_WORDS, word) for word in words)
    return is_named or column.dtype.kind == "M" or bool(re.fullmatch(_DATE, str(column.iloc[0]).strip()))


def _jumps_between(label: Array, points: Array, values: Array) -> bool:
    """Whether the labels are mixed in space, and the values change with them."""
    rows = subsample(np.arange(len(points)), _MOST_COMPARED)
    nearest = cKDTree(points, balanced_tree=False).query(points[rows], k=2)[1]
    neighbour = np.where(nearest[:, 0] == rows, nearest[:, 1], nearest[:, 0])
    is_other = label[neighbour] != label[rows]
    if not _MIN_SHARE_OF_MIXED_TIMES <= is_other.mean() < 1:
        return False
    change = np.abs(values[neighbour] - values[rows])
    return bool(np.median(change[is_other]) > _MIN_JUMP_BETWEEN_TIMES * change[~is_other].mean())

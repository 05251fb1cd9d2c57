"""Small sets of rows whose dense likelihoods, summed, stand for that of the whole record."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.ties import snapped
from ..support.vectors import norm

_MAX_ROWS_IN_ONE_BLOCK = 800  # rows: up to so many are one block, and the likelihood is exact
_ROWS = 300  # of a block
_MOST_BLOCKS = 48
_BLOCKS_PER_SHAPE = 2
_THINNINGS = (1, 6, 36)  # a block is one in so many of the rows of its neighbourhood


class Rows(NamedTuple):
    positions: Array
    """Their distances are about those along the surface."""
    heights: Array
    """Their coordinate along the axis that an elongation concerns."""
    times: Array
    site: Array
    values: Array
    """(n, k): a vector's components are independent, and share their processes."""
    weights: Array
    covariates: Array
    further_noise: Array
    """The variance that a row has beside its measurement's, as one that stands in for a bound does."""

    def select(self, rows: Array) -> "Rows":
        return Rows(*(column[rows] for column in self))


def blocks(rows: Rows, sites_per_anchor: float) -> list[Rows]:
    """Neighbourhoods of every shape: from a few sites over the whole record to all sites over a short time.

    Thinned ones reach farther, and show the long scales. Detail that the anchors will not resolve is thinned away in
    all of them: along tracks it would outweigh the few pairs that show how the field goes from one to the next.
    """
    count = len(rows.times)
    if count <= _MAX_ROWS_IN_ONE_BLOCK:
        return [rows]
    random = np.random.default_rng(0)
    number = min(_MOST_BLOCKS, _BLOCKS_PER_SHAPE * count // _ROWS)
    by_time = np.argsort(rows.times, kind="stable")
    centres = random.permutation(by_time[((np.arange(number) + 0.5) * count / number).astype(int)])
    positions = snapped(rows.positions)
    finest = min(sites_per_anchor, _THINNINGS[1])
    result = []
    for block, centre in enumerate(centres):
        thinning = _THINNINGS[block % len(_THINNINGS)]
        thinning *= (_THINNINGS[-1] / thinning) ** (np.log(finest) / np.log(_THINNINGS[-1]))
        gathered = min(int(_ROWS * thinning), count)
        width = (block + 0.5) / number  # 0 is the longest time, and 1 the widest area
        shuffled = random.permutation(count)  # so that ties are broken evenly
        distance = norm(positions[shuffled] - positions[centre])
        near = shuffled[np.argsort(distance, kind="stable")[: int(gathered * (count / gathered) ** width)]]
        near = near[np.argsort(np.abs(rows.times[near] - rows.times[centre]), kind="stable")[:gathered]]
        result.append(rows.select(random.choice(near, _ROWS, replace=False)))
    return result

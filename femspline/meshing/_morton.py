"""Morton's space-filling curve: an order in which points that follow one another are close."""

import numpy as np

from ..support.arrays import Array, subsample
from ..support.compiled import kernel
from ..support.threads import in_ranges
from ..support.ties import IRRATIONAL_OFFSET

_SAMPLE = 5000  # points, from which the extent is estimated
_STEPS = 2**20  # across that extent; the codes have room for twice as many, so points beyond the sample fit
_LAST_STEP = 2 * _STEPS - 1


def morton_codes(points: Array, bounds: tuple[Array, float] | None = None) -> Array:
    """Each point's place on the curve: the bits of its coordinates, of which it has up to three, interleaved.

    ``bounds`` are the lowest corner and the width of a cube around the points. By default a sample estimates them.
    """
    if points.shape[1] < 3:
        points = np.column_stack([points, np.zeros((len(points), 3 - points.shape[1]))])
    sample = subsample(points, _SAMPLE)
    low, span = bounds or (sample.min(axis=0), float(np.ptp(sample, axis=0).max()))
    span = span or 1.0
    codes = np.empty(len(points), np.int64)
    in_ranges(_encode, len(points), points, low - span / 2, _STEPS / span, codes, grain=50_000)
    return codes


def morton_order(points: Array) -> Array:
    """The order of points along the curve."""
    return np.argsort(morton_codes(points))


def cell_widths(points: Array) -> Array:
    """Return for each point the width of the largest cube of an octree in which it comes first along the curve.

    The points with a width of at least w are therefore spread evenly, about w apart. The very first has no bound.
    """
    low = points.min(axis=0)
    span = float(np.ptp(points, axis=0).max()) or 1.0
    codes = morton_codes(points, (low - span * IRRATIONAL_OFFSET / _STEPS, span))
    order = np.argsort(codes, kind="stable")
    highest_bit = np.frexp(codes[order[1:]] ^ codes[order[:-1]])[1] - 1
    widths = np.full(len(points), np.inf)
    widths[order[1:]] = np.where(highest_bit < 0, 0.0, np.ldexp(span / _STEPS, highest_bit // 3))
    return widths


@kernel
def _encode(start: int, stop: int, points: Array, low: Array, scale: float, codes: Array) -> None:
    for i in range(start, stop):
        code = 0
        for axis in range(3):
            place = (points[i, axis] - low[axis]) * scale
            bits = 0 if place < 0 else _LAST_STEP if place > _LAST_STEP else int(place)
            # Each line moves the bits further apart, until two zeros stand between any two.
            bits = (bits | bits << 32) & 0x1F00000000FFFF
            bits = (bits | bits << 16) & 0x1F0000FF0000FF
            bits = (bits | bits << 8) & 0x100F00F00F00F00F
            bits = (bits | bits << 4) & 0x10C30C30C30C30C3
            bits = (bits | bits << 2) & 0x1249249249249249
            code |= bits << axis
        codes[i] = code

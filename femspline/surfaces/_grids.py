"""Regular grids in a surface's coordinates."""

from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.checks import as_number
from ..support.errors import InputError
from ..support.memory import require_memory
from ._regions import Region

_MOST_NODES = 100_000_000  # 10 GB at the rate below; more is nearly always a mistaken unit
_BYTES_PER_NODE = 100  # its coordinates, its location on the mesh and a few fields
_DEFAULT_STEPS = 360  # one degree on the globe
_ROUND_FACTORS = (1, 2, 2.5, 5)
_ROUNDING = 1e-9  # of a step


class GridAxes(NamedTuple):
    first: Array
    second: Array

    @property
    def shape(self) -> tuple[int, int]:
        """That of a field on the grid: the first coordinate runs fastest."""
        return len(self.second), len(self.first)

    def nodes(self) -> Array:
        require_node_memory(len(self.first) * len(self.second))
        return np.stack(np.meshgrid(self.first, self.second), axis=-1).reshape(-1, 2)


def round_step(step: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that is no larger."""
    power = 10.0 ** np.floor(np.log10(step) + 1e-12)
    return float(max(factor for factor in _ROUND_FACTORS if factor * power <= step * (1 + _ROUNDING)) * power)


def default_step(span: float) -> float:
    return round_step(span / _DEFAULT_STEPS)


def check_spacing(spacing: ArrayLike) -> tuple[float, float]:
    steps = list(cast(Iterable[object], spacing)) if np.ndim(spacing) else [spacing, spacing]
    if len(steps) != 2:
        raise InputError(f"spacing must be one number, or one for each axis; got {spacing!r}.")
    return as_number(steps[0], "spacing"), as_number(steps[1], "spacing")


def check_grid_size(region: Region, steps: tuple[float, float]) -> None:
    columns = region.width / steps[0] + 1
    rows = region.height / steps[1] + 1
    nodes = columns * rows
    if nodes > _MOST_NODES:
        fitting = 1.05 * steps[0] * np.sqrt(nodes / _MOST_NODES)  # with room for rounding it to two digits
        raise InputError(
            f"That grid would have {columns:,.0f} × {rows:,.0f} = {nodes:.3g} nodes, and the "
            f"limit is {_MOST_NODES:,}. Use a spacing of at least {fitting:.2g}, or a smaller region."
        )


def check_node_count(nodes: float) -> None:
    if nodes > _MOST_NODES:
        raise InputError(f"That grid has {nodes:.3g} nodes, and the limit is {_MOST_NODES:,}. Cut it into tiles.")


def require_node_memory(nodes: float) -> None:
    require_memory(_BYTES_PER_NODE * nodes, f"A grid of {nodes:.3g} nodes", "Use a wider spacing.")


def grid_axis(low: float, high: float, step: float, *, from_corner: bool) -> Array:
    """Steps from ``low`` on, or the multiples of the step that cover the range."""
    if from_corner:
        nodes = low + step * np.arange(int((high - low) / step + _ROUNDING) + 1)
    else:
        nodes = step * np.arange(np.floor(low / step + _ROUNDING), np.ceil(high / step - _ROUNDING) + 1)
    return np.round(nodes, int(9 - np.log10(step))) + 0.0  # 0.3 and not 0.30000000000000004; 0 and not −0

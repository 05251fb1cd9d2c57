"""The field at the same points at many times, a block of times at once."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..estimator import Answerable, Fields, derived_name
from ..support.arrays import Array
from ..support.extras import require_extra
from ..support.memory import require_memory
from ._windows import Opaque

if TYPE_CHECKING:
    from ._queries import SpaceTimeQueries

_BLOCK_NUMBERS = 8_000_000  # of one field in a block: 64 MB


@dataclass(frozen=True, eq=False)
class Cube:
    """Its fields are (times, points)."""

    model: SpaceTimeQueries
    asked: Answerable
    times: Array
    return_std: bool = field(kw_only=True)
    include_noise: bool = field(kw_only=True, default=False)

    def blocks(self) -> Iterator[tuple[Array, Fields]]:
        """The times of each, and its fields."""
        return ((times, self.block(times)) for times in self._split_times())

    def block(self, times: Array) -> Fields:
        results = self.model.answers(
            self.asked.points,
            times,
            self.asked.covariates,
            on_maps=True,
            return_std=self.return_std,
            include_noise=self.include_noise,
        )
        at_kept = {name: values.T for name, values in zip(self._names, results, strict=False) if values is not None}
        return {name: values.T for name, values in self.asked.spread(at_kept).items()}

    def fields(self) -> Fields:
        shape = len(self.times), len(self.asked.kept)
        job = f"The field at {shape[1]:,} points and {shape[0]:,} times"
        require_memory(8.0 * shape[0] * shape[1] * len(self._names), job, "Give lazy=True, or write .nc or .zarr.")
        fields = {name: np.empty(shape) for name in self._names}
        start = 0
        for times, block in self.blocks():
            for name, values in block.items():
                fields[name][start : start + len(times)] = values
            start += len(times)
        return fields

    def lazy_fields(self) -> Fields:
        require_extra("dask", "dask", "A lazy cube")
        import dask.array

        cube = dask.delayed(Opaque(self), name=f"femspline-cube-{uuid.uuid4().hex}", traverse=False)
        blocks = [(len(times), dask.delayed(_block_of)(cube, times)) for times in self._split_times()]
        return {
            name: dask.array.concatenate(
                [dask.array.from_delayed(block[name], (count, len(self.asked.kept)), float) for count, block in blocks]
            )
            for name in self._names
        }

    @property
    def _names(self) -> list[str]:
        names = self.model.value_names_
        return [*names, derived_name(names, names[0], "std")] if self.return_std else names

    def _split_times(self) -> list[Array]:
        """A block's fields at the mesh's vertices must fit too."""
        size = max(1, _BLOCK_NUMBERS // max(len(self.asked.kept), len(self.model.mesh_.vertices)))
        return np.split(self.times, range(size, len(self.times), size))


def _block_of(held: Opaque[Cube], times: Array) -> Fields:
    return held.content.block(times)

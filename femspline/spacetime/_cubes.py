"""The field at the same points at many times, a block of times at once."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..estimator import INTERVAL_ENDS, Answerable, Fields, derived_name, turned_names, turned_vectors
from ..io import Nodes
from ..spline import Kind
from ..support.arrays import Array
from ..support.bands import Band
from ..support.extras import require_extra
from ..support.memory import require_memory
from ._windows import Opaque

if TYPE_CHECKING:
    from ._queries import SpaceTimeQueries

_BLOCK_NUMBERS = 8_000_000  # of one field in a block: 64 MB


class FieldMoments(NamedTuple):
    """The field's mean and standard errors, each as (maps, places, columns). Errors not asked for have no places."""

    mean: Array
    std: Array
    asked_std: Array
    """That of the field, or that of a new measurement."""

    def quantity(self, kind: Kind, points: Array) -> tuple[Array, Array]:
        """Return the prediction, and its standard error if there is one."""
        has_std = self.std.shape == self.mean.shape
        value, _ = kind.moments(points, self.mean, self.std if has_std else None)
        std = kind.moments(points, self.mean, self.asked_std)[1] if has_std else None
        return value, self.std if std is None else np.where(np.isnan(self.asked_std), np.nan, std)

    def results(self, model: SpaceTimeQueries, points: Array, *, return_std: bool, band: Band | None) -> Fields:
        """Return the (maps, places) fields that a file holds."""
        kind, names = model.kind, model.value_names_
        value, std = self.quantity(kind, points)
        endings = {"std": std} if return_std else {}
        if return_std and kind.is_bounded:
            endings |= zip(INTERVAL_ENDS, kind.interval(points, self.mean, self.asked_std, 0.95), strict=True)
        if band is not None:
            endings["probability"] = kind.probability(self.mean, self.asked_std, band)
        fields = {}
        for column, name in enumerate(names):
            fields[name] = value[..., column]
            fields |= {derived_name(names, name, ending): each[..., column] for ending, each in endings.items()}
        return fields


@dataclass(frozen=True, eq=False)
class Cube:
    """A model's fields at many points and times, each as a (times, points) array."""

    model: SpaceTimeQueries
    asked: Answerable
    times: Array
    return_std: bool = field(kw_only=True)
    include_noise: bool = field(kw_only=True, default=False)
    band: Band | None = field(kw_only=True, default=None)
    nodes: Nodes | None = field(kw_only=True, default=None)
    """Those of a grid, along whose axes a vector is given too."""

    def blocks(self) -> Iterator[tuple[Array, Fields]]:
        """The times of each, and its fields."""
        return ((times, self.block(times)) for times in self._split_times())

    def block(self, times: Array) -> Fields:
        model, points = self.model, self.asked.points
        with_std = self.return_std or self.band is not None
        moments = model.field(
            points, times, self.asked.covariates, on_maps=True, with_std=with_std, with_noise=self.include_noise
        )
        results = moments.results(model, points, return_std=self.return_std, band=self.band)
        fields = {name: values.T for name, values in self.asked.spread({k: v.T for k, v in results.items()}).items()}
        if self._turned_names and self.nodes is not None:
            maps = [
                turned_vectors(model, self.nodes, {k: v[step] for k, v in fields.items()}) for step in range(len(times))
            ]
            fields |= {name: np.array([each[name] for each in maps]) for name in self._turned_names}
        return fields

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
        nothing = np.zeros((0, 0, len(self.model.value_names_)))
        empty = FieldMoments(nothing, nothing, nothing)
        results = empty.results(self.model, self.asked.points[:0], return_std=self.return_std, band=self.band)
        return [*results, *self._turned_names]

    @property
    def _turned_names(self) -> list[str]:
        if self.nodes is None or not (self.model.is_vector and self.nodes.is_reprojected):
            return []
        return turned_names(self.model.value_names_, self.nodes)

    def _split_times(self) -> list[Array]:
        """A block's fields at the mesh's vertices must fit too."""
        size = max(1, _BLOCK_NUMBERS // max(len(self.asked.kept), len(self.model.mesh_.vertices)))
        return np.split(self.times, range(size, len(self.times), size))


def _block_of(held: Opaque[Cube], times: Array) -> Fields:
    return held.content.block(times)

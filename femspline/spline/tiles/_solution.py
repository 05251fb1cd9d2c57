"""What a tiled fit leaves behind. It answers as a fit on one mesh does; its own ``mesh`` is the overview."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ...meshing import Location
from ...support.arrays import Array
from ...support.errors import warn
from ...support.forking import cached_property
from ...support.progress import Progress
from ...support.workers import on_workers
from ...surfaces import Mask, Mesh
from .._solution import Solution
from .._sums import Summer, Sums
from ..kinds import Kind
from ..posterior import LeftOut
from ._blend import Blend
from ._joint import JointErrors
from ._mesher import TileMesher
from ._problem import TileProblem
from ._tiling import PlacedRows, Tiling


@dataclass(eq=False, kw_only=True)
class TiledSolution(Solution):
    blend: Blend
    rows_per_tile: int
    leverage: float
    """Of all rows together."""
    covariance_of_coefficients: Array

    @property
    def tile_count(self) -> int:
        return len(self.blend.tiles)

    @cached_property
    def shown_mesh(self) -> Mesh:  # type: ignore[override]
        return self.surface.triangulate(self.points[self.observations.rows], mask=self.mask)

    def shown_vertices(self) -> tuple[Location, Array]:
        location = self.locate(self.surface.coordinates(self.shown_mesh.vertices))
        return location, np.where(self.shown_mesh.triangles.in_use[:, None], self.total(location), np.nan)

    def on_one_mesh(self) -> Solution:
        warn("The fit is in tiles. This is the likelihood on mesh_, which smooths some of the data's detail over.")
        shared = {each.name: getattr(self, each.name) for each in fields(Solution)}
        return replace(Solution(**shared), mesh=self.shown_mesh, coarse_meshes={})

    def mesh_lines(self) -> dict[str, str]:
        vertices = sum(len(tile.vertices) for tile in self.blend.tiles)
        return {"tiles": f"{self.tile_count:,}, with {vertices:,} vertices in all"}

    def total(self, location: Location) -> Array:
        return self.blend.total(location)

    def shorter(self, location: Location) -> list[Array]:
        return self.blend.shorter(location)

    def gradients(self, location: Location) -> Array:
        return self.blend.gradients(location)

    def variance(self, location: Location, trend: Array) -> Array:
        return self.total_and_variance(location, trend)[1]

    def total_and_variance(self, location: Location, trend: Array) -> tuple[Array, Array]:
        total, variance, drift = self.blend.moments(location)
        if trend.shape[1]:
            variance = variance + np.einsum(
                "nq,qr,nr->n", trend - drift, self.covariance_of_coefficients, trend - drift
            )
        return total, variance

    def departures(self, location: Location, trend: Array, count: int, random: np.random.Generator) -> Array:
        return self._joint_errors().departures(location, trend, count, random)

    def sums(self, region: Mask | None, summer: Summer) -> Sums:
        return self._joint_errors().sums(region, summer)

    def leave_one_out(self) -> LeftOut:
        tiling = self._tiling()
        with Progress(verbose=None) as progress:
            counter = progress.counter("measuring the errors in the tiles", self.tile_count)
            parts = on_workers(
                TileProblem.leave_one_out, tiling.problem, tiling.tiles, bytes_each=tiling.bytes_each, on_done=counter
            )
        order = np.argsort(np.concatenate([tiling.own_rows(tile) for tile in tiling.tiles]))
        return LeftOut(*(np.concatenate(each)[order] for each in zip(*parts, strict=True)))

    def leave_sites_out(self) -> LeftOut:
        """The tiles leave out one row at a time."""
        return self.leave_one_out()

    def degrees_of_freedom(self) -> float:
        return self.leverage

    def coefficient_covariance(self) -> Array:
        return self.covariance_of_coefficients

    def _joint_errors(self) -> JointErrors:
        return JointErrors(self.blend, self._tiling(), self.covariance_of_coefficients, self.rows_per_tile)

    def _tiling(self) -> Tiling:
        """Return the tiles' problems again. Outliers and rows at a bound now have their weights, and are plain data."""
        return Tiling(
            mesher=TileMesher.for_data(
                self.surface, self.mask, self.data_tree.data, exact=self.model.smoothing == 0, model=self.model
            ),
            overview=self.mesh,
            owner=self.blend.owner,
            placed=PlacedRows.on(self.mesh, self.data_tree, self.data_location()),
            model=self.model,
            points=self.points,
            observations=replace(self.observations, censored=None),
            weights=self.settings.weights,
            coefficients=self.mean.coefficients,
            kind=Kind(),
        )

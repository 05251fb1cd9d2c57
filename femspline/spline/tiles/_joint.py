"""Draws and sums over tiles, which need the errors at many points together.

Among the data, errors are alike only over a few spacings, so each tile draws its own, and the blend keeps their
variance. In a gap they are alike from rim to rim, across any seam. There they come from one further fit, to a thinned
set of all the rows. That fit takes over wherever it knows nearly as much as the tiles do.
"""

from typing import NamedTuple

import numpy as np

from ...meshing import Location
from ...support.arrays import TINY, Array
from ...support.progress import Progress
from ...support.workers import on_cores, on_workers
from ...surfaces import Mask, quadrature
from .._sums import Summer, Sums
from ..posterior import departures, sum_variances
from ._blend import Blend, Share
from ._problem import TileProblem
from ._tiling import Tiling

_KNOWS_AS_MUCH = (0.4, 0.8)  # the tiles' variance over the thinned fit's, from which that counts at all, and alone


class _Sources(NamedTuple):
    """The error at some points as a sum of independent parts."""

    variance: Array
    of_tiles: Array
    """The factor on the tiles' errors."""
    of_gaps: Array
    """The factor on the errors of the thinned fit, which serves in gaps."""
    by_coefficients: Array
    """(n, q): the derivatives by the covariates' coefficients."""


class _Draws(NamedTuple):
    problem: TileProblem
    points: Array
    size: int
    seed: tuple[int, int]

    def make(self) -> Array:
        return self.problem.departures(self.points, self.size, self.seed)


class JointErrors:
    def __init__(self, blend: Blend, tiling: Tiling, coefficient_covariance: Array, rows_per_tile: int) -> None:
        self._blend = blend
        self._tiling = tiling
        self._coefficient_covariance = coefficient_covariance
        rows = tiling.layout.rows_of_gaps(rows_per_tile)
        self._gap_domain, self._gaps = tiling.problem_of(rows, np.zeros(len(rows), bool)).posterior()
        self._gaps.covariance  # noqa: B018 (worked out now, so that threads only read it)

    def departures(self, location: Location, trend: Array, count: int, random: np.random.Generator) -> Array:
        points = self._blend.points_at(location)
        sources = self._sources(location, trend)
        shares = self._blend.shares(location)
        entropy = int(random.integers(2**63))  # each tile has a stream of its own, whichever worker it runs on

        def task(share: Share) -> _Draws:
            return _Draws(self._tiling.problem(share.tile), points[share.rows], count, (entropy, share.tile))

        with Progress(verbose=None) as progress:
            counter = progress.counter("drawing in tiles", len(shares))
            parts = on_workers(_Draws.make, task, shares, bytes_each=self._tiling.bytes_each, on_done=counter)
        draws = np.zeros((len(points), count))
        squares = np.zeros(len(points))
        for share, part in zip(shares, parts, strict=True):
            draws[share.rows] += share.weights[:, None] * part
            squares[share.rows] += share.weights**2
        draws *= (sources.of_tiles / np.sqrt(squares))[:, None]

        for_gaps, for_coefficients = random.spawn(2)
        rows = np.flatnonzero(sources.of_gaps)
        in_gaps = departures(self._gaps, self._on_gap_mesh(points[rows]), trend[rows, :0], count, for_gaps)
        draws[rows] += sources.of_gaps[rows, None] * in_gaps
        coefficients = for_coefficients.standard_normal((count, trend.shape[1])).T
        return draws + sources.by_coefficients @ np.linalg.cholesky(self._coefficient_covariance) @ coefficients

    def sums(self, region: Mask | None, summer: Summer) -> Sums:
        """The tiles are summed on this machine, since the covariates may be any function."""
        tiles = self._tiling.tiles
        with Progress(verbose=None) as progress:
            counter = progress.counter("summing tiles", len(tiles))
            parts = on_cores(
                lambda tile: self._sums_in(tile, region, summer),
                tiles,
                bytes_each=self._tiling.bytes_each,
                on_done=counter,
            )
        sums, points, loads, by_coefficients = zip(*parts, strict=True)
        whole = Sums._make(map(sum, zip(*sums, strict=True)))
        slopes = sum(by_coefficients)
        variance = whole.variance + np.einsum("qk,qr,rk->k", slopes, self._coefficient_covariance, slopes)
        in_gaps = np.concatenate(loads)
        if len(in_gaps):
            location = self._on_gap_mesh(np.concatenate(points))
            variance = variance + sum_variances(self._gaps, location, in_gaps[:, :0], in_gaps, whole.area)
        return whole._replace(variance=variance)

    def _sums_in(self, tile: int, region: Mask | None, summer: Summer) -> tuple[Sums, Array, Array, Array]:
        """Return a tile's sums; its points in gaps, with their loads; and the derivatives by the coefficients."""
        blend = self._blend
        surface = blend.surface
        mesh = blend.tiles[tile].new_mesh()
        on_tile, areas = quadrature(surface, mesh, region)
        location = surface.locate(blend.overview, surface.coordinates(on_tile.interpolate(mesh.vertices)))
        weights = blend.weights_of(tile, location)
        terms = summer(location.select(weights > 0), (areas * weights)[weights > 0])
        points = blend.points_at(terms.location)
        sources = self._sources(terms.location, terms.trend)
        loads = terms.sensitivities
        variance = np.zeros(loads.shape[1])
        if len(points):
            domain, posterior = self._tiling.problem(tile).posterior()
            # The loads hold the tile's weight once. With its root, independent tiles keep the variance in a seam.
            own = (sources.of_tiles / np.sqrt(weights[weights > 0][terms.is_known]))[:, None] * loads
            variance = sum_variances(posterior, surface.locate(domain.mesh, points), own[:, :0], own, terms.areas.sum())
        in_gap = sources.of_gaps > 0
        in_gaps = (sources.of_gaps[:, None] * loads)[in_gap]
        return terms.sums(variance, sources.variance), points[in_gap], in_gaps, sources.by_coefficients.T @ loads

    def _sources(self, location: Location, trend: Array) -> _Sources:
        _, variance, drift = self._blend.moments(location)
        thinned = self._gaps.variance(self._on_gap_mesh(self._blend.points_at(location)), trend[:, :0])
        ratio = variance / (thinned + TINY)
        share = np.interp(ratio, _KNOWS_AS_MUCH, [0.0, 1.0])
        return _Sources(variance, np.sqrt(1 - share), np.sqrt(share * ratio), trend - drift)

    def _on_gap_mesh(self, points: Array) -> Location:
        return self._blend.surface.locate(self._gap_domain.mesh, points)

"""The work on one tile. It holds all that it needs, and no more, so that it can be sent to another machine."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.progress import Progress
from .._fitting import Fitter
from ..kinds import FieldRows, Kind, KindFit
from ..posterior import Data, LeftOut, NoInterpolant, Posterior, departures
from ..prior import Bases, Domain, MeshOrigin, Model
from ..selection import LeftOutRows, Request
from ._mesher import TileMesher
from ._tile import Tile


@dataclass(frozen=True, eq=False)
class Recipe:
    """The model and the settings that the fits of all the tiles share."""

    mesher: TileMesher
    outline: Array
    """A few of the data's positions, from which the meshes of the longer scales start."""
    model: Model
    known_variance: Array | None
    engine: str | None


class TileRows(NamedTuple):
    numbers: Array
    """Among the rows of the whole fit."""
    is_own: Array
    points: Array
    values: Array
    """As the field sees them."""
    offset: Array
    """(n, k): the common offset, plus the covariates' effect."""
    weights: Array
    covariates: Array
    censored: Array


class TileResult(NamedTuple):
    """Arrays with a row for each datum hold the tile's own rows alone."""

    tile: Tile
    weights: Array
    outliers: Array
    stand_ins: Array | None
    left_out: LeftOutRows
    common_variance: Array
    constant: Array
    leverage: float


@dataclass(frozen=True, eq=False)
class TileProblem:
    recipe: Recipe
    rows: TileRows
    kind: Kind
    robust: bool = False

    def fit(self, tested_every: int) -> TileResult:
        """Fit the tile. Of its own rows, one in ``tested_every`` is left out in turn for the assessment."""
        rows = self.rows
        own = rows.is_own
        fitter = self._fitter()
        posterior, settings, stand_ins = self._solved(fitter)
        is_outlier = np.zeros(len(own), bool)
        is_outlier[settings.outliers] = True
        left_out = LeftOutRows.of_posterior(posterior, fitter.sites, rows.weights, settings.outliers)
        place = (np.cumsum(own) - 1)[left_out.rows]
        scale_count = len(settings.model.scales)
        longest = posterior.field - sum(posterior.fields[: scale_count - 1])
        return TileResult(
            tile=Tile.of_posterior(posterior, scale_count, rows.covariates),
            weights=settings.weights[own],
            outliers=is_outlier[own],
            stand_ins=None if stand_ins is None else stand_ins[own],
            left_out=left_out.renumbered(place).select(own[left_out.rows] & (place % tested_every == 0)),
            common_variance=posterior.common_variance,
            constant=posterior.data.location.interpolate(longest)[own].mean(axis=0),
            leverage=float(posterior.leverage[own].sum()),
        )

    def posterior(self) -> tuple[Domain, Posterior]:
        fitter = self._fitter()
        return fitter.domain, self._solved(fitter).posterior

    def leave_one_out(self) -> LeftOut:
        errors, variance = self.posterior()[1].leave_one_out_of_field()
        return LeftOut(errors[self.rows.is_own], variance[self.rows.is_own])

    def departures(self, points: Array, count: int, seed: tuple[int, int]) -> Array:
        domain, posterior = self.posterior()
        location = domain.surface.locate(domain.mesh, points)
        return departures(posterior, location, np.zeros((len(points), 0)), count, np.random.default_rng(seed))

    def _solved(self, fitter: Fitter) -> KindFit:
        rows = self.rows
        try:
            return self.kind.fit(
                fitter, FieldRows(rows.points, rows.values, rows.offset, rows.censored), robust=self.robust
            )
        except NoInterpolant as failure:
            raise NoInterpolant(rows.numbers[failure.rows], failure.order) from None

    def _fitter(self) -> Fitter:
        recipe = self.recipe
        rows = self.rows
        surface = recipe.mesher.surface
        mesh = recipe.mesher(surface.embed(rows.points))
        origin = MeshOrigin(recipe.outline, recipe.mesher.mask, is_searched=True, is_lean=recipe.mesher.is_lean)
        data = Data(
            surface.locate(mesh, rows.points),
            rows.values - rows.offset,
            rows.weights,
            rows.covariates[:, :0],
            pooled=self.kind.is_pooled,
            known_variance=recipe.known_variance,
        )
        return Fitter(
            Domain(Bases(surface, mesh), recipe.engine, origin),
            data,
            Request.for_model(recipe.model),
            given=None,
            varying=np.ones(rows.values.shape[1], bool),
            nodes=None,
            route="sparse",
            progress=Progress(verbose=False),
        )

"""The data on their mesh, with the processes that were chosen: all that a solve starts from."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..meshing import STATION_SITE, site_size
from ..spline import Covariates, Observations, covariates_are_independent
from ..support.arrays import Array, labels
from ..support.forking import cached_property
from ..surfaces import Mask, Mesh, Surface
from ._basis import Basis, Places
from ._distances import Ruler
from ._model import Model
from ._record import Record, make_record

_LEAST_NOISE = 1e-8  # of the processes' variance, so that rows at one place and time can be solved for


@dataclass(frozen=True, eq=False)
class Problem:
    surface: Surface
    mesh: Mesh
    mask: Mask | None
    points: Array
    times: Array
    """Both of all the rows, also those that the mask leaves out."""
    observations: Observations
    model: Model
    site: Array
    """Of each row of the fit."""
    site_points: Array
    anchors: Array
    """Sites, the most widely spread first."""
    ranks: list[int]
    """The count of anchors that the fields of each correlation time use."""
    merged: Array
    """For each row of the fit, the row of the record that it goes into."""
    engine: str | None
    further_noise: Array
    """For each row of the fit: the variance that discounts an outlier, or that of a stand-in for a bound."""
    outliers: Array
    """Among the rows of the fit."""

    def column(self, number: int) -> "Problem":
        """Return the problem that has one of a vector's components in space as its values."""
        observations = self.observations
        if observations.values.shape[1] == 1:
            return self
        return replace(self, observations=replace(observations, values=observations.values[:, [number]]))

    def with_rows(self, rows: Array) -> "Problem":
        """Return the problem with only these of its rows. The sites and anchors stay, so the same basis serves."""
        observations = replace(self.observations, rows=self.observations.rows[rows])
        return replace(
            self,
            observations=observations,
            outliers=self.outliers[:0],
            site=self.site[rows],
            merged=labels(self.merged[rows]),
            further_noise=self.further_noise[rows],
        )

    def can_do_with(self, rows: Array) -> bool:
        """Whether these of the fit's rows determine each part's constant, and the covariates' coefficients."""
        parts = self.mesh.triangles.parts[self.data.location.corners[rows, 0]]
        has_all_parts = len(np.unique(parts)) == self.observed.sum()
        return bool(has_all_parts) and covariates_are_independent(self.data.covariates[rows], parts)

    @property
    def site_count(self) -> int:
        return len(self.site_points)

    @property
    def noise_variance(self) -> float:
        """The variance of the noise in a row of weight 1."""
        variance = sum(process.std**2 + process.station_std**2 for process in self.model.processes)
        return max(self.model.noise**2, _LEAST_NOISE * variance * float(self.observations.weights.max()))

    @property
    def row_noise(self) -> Array:
        return self.noise_variance / self.observations.weights + self.further_noise

    @cached_property
    def data(self) -> Places:
        rows = self.observations.rows
        location = self.surface.locate(self.mesh, self.points[rows])
        trend = self.observations.standardised(self.observations.covariates[rows])
        return Places(location, self._anchor_of_site[self.site], trend)

    @cached_property
    def observed(self) -> Array:
        """Which connected parts hold data."""
        parts = self.mesh.triangles.parts
        return np.bincount(parts[self.data.location.corners[:, 0]], minlength=parts.max() + 1) > 0

    @cached_property
    def ruler(self) -> Ruler:
        return Ruler(self.surface, self.mesh, self.mask, self.data.location)

    def left_out(self, basis: Basis) -> tuple[Array, Array]:
        """Return for each site the variance that the functions do not hold: of what changes, and of what persists."""
        covariates = np.zeros((self.site_count, self.observations.terms.width))
        sites = Places(self.surface.locate(self.mesh, self.site_points), self._anchor_of_site, covariates)
        return basis.left_out(sites, persistent=False), basis.left_out(sites, persistent=True)

    def places(self, points: Array, covariates: Covariates | None) -> tuple[Places, Array]:
        """Locate points on the mesh. Also return the site that each point is, or −1 for none."""
        beyond = None if self.mask is None or covariates is None else ~self.mask.keeps(points, self.surface.period)
        trend = np.nan_to_num(self.observations.trend(points, covariates, beyond), copy=False)
        tree, tolerance = self._site_finder
        _, site = tree.query(self.surface.embed(points), distance_upper_bound=tolerance)
        site[site == self.site_count] = -1
        anchor = np.where(site >= 0, self._anchor_of_site[site], -1)
        return Places(self.surface.locate(self.mesh, points), anchor, trend), site

    def basis(self) -> Basis:
        anchors = self.surface.locate(self.mesh, self.site_points[self.anchors])
        return Basis(
            self.surface,
            self.mesh,
            self.model.processes,
            anchors,
            self.observed,
            self.observations.terms.width,
            self.ranks,
            self.engine,
        )

    def record(self, basis: Basis) -> Record:
        observations = self.observations
        rows = Record(
            self.times[observations.rows], basis.design(self.data), observations.centred[:, 0], self.row_noise
        )
        return make_record(rows, np.add(*self.left_out(basis))[self.site], self.merged)

    @cached_property
    def _anchor_of_site(self) -> Array:
        anchor = np.full(self.site_count, -1)
        anchor[self.anchors] = np.arange(len(self.anchors))
        return anchor

    @cached_property
    def _site_finder(self) -> tuple[cKDTree, float]:
        positions = self.surface.embed(self.site_points)
        return cKDTree(positions), site_size(positions, STATION_SITE)

"""What a fitted spline can be asked about areas: means, totals, zones and volumes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...estimator import area_unit, check_rasters, volume_unit
from ...gis import feature_frame
from ...support.bands import as_band, optional_band
from ...support.errors import warn
from ...support.progress import Progress
from ...surfaces import POLE, Outlines, Sphere, read_features
from ..answers import Estimate, Volume, integral, volume_in, zone_table
from ..covariates import Covariates
from ._queries import SplineQueries

if TYPE_CHECKING:
    import pandas


class AreaQueries(SplineQueries):
    def integrate(self, region: Outlines | None = None, covariates: Covariates | None = None) -> Estimate:
        """Integrate the field over a region.

        Parameters
        ----------
        region : (west, east, south, north), or polygons as for Mask, optional
            Default: the whole surface, or all within a mask that is kept; on the plane and the cylinder, the extent
            of `grid`. On the sphere, data that cover only a region get a warning.
        covariates : one row, or a function of points, optional
            Needed if the fit had them.

        Returns
        -------
        Estimate
            In value units times the surface's unit of area: steradians on the default sphere.
        """
        return self._integral(region, covariates, average=False)

    def mean(self, region: Outlines | None = None, covariates: Covariates | None = None) -> Estimate:
        """Average the quantity over a region, by area.

        With the log transform that is the mean of the quantity itself, which exceeds the mean of the predictions.

        Parameters
        ----------
        region, covariates : optional
            As for `integrate`.

        Returns
        -------
        Estimate
            In the values' unit.
        """
        return self._integral(region, covariates, average=True)

    def zones(
        self,
        polygons: Outlines,
        above: float | None = None,
        below: float | None = None,
        covariates: Covariates | None = None,
    ) -> pandas.DataFrame:
        """Give the mean and the total in each of many polygons, such as catchments, fields or mining blocks.

        Parameters
        ----------
        polygons : path, GeoDataFrame, GeoJSON mapping, or a list or dict of shapely geometries
            As for `Mask`, but each feature stays by itself. They may overlap. On a mesh they are seen from above.
        above, below : float, optional
            Levels, as for `probability`. They add the ``share`` of each zone that is expected to lie there.
        covariates : one row, or a function of points, optional
            Needed if the fit had them.

        Returns
        -------
        pandas.DataFrame, or geopandas.GeoDataFrame if that is installed
            A row for each polygon: its own attributes, the ``area`` of its part that is not masked, ``mean`` and
            ``mean_std`` as from `mean`, ``total`` and ``total_std`` as from `integrate`, and its ``geometry``. With
            several columns of values, each puts its name before these. ``attrs["units"]`` has the units.
        """
        solution = self._fitted
        band = optional_band(above, below)
        features = read_features(polygons)
        check_rasters(self, covariates)
        with Progress(verbose=getattr(self, "verbose", None)) as progress:
            table = zone_table(solution, features, covariates, band, value_names=self.value_names_, progress=progress)
        frame = feature_frame(table)
        frame.attrs["units"] = {"area": area_unit(self.surface_), "total": volume_unit(self)}
        return frame

    def volume(
        self,
        above: float | None = None,
        below: float | None = None,
        region: Outlines | None = None,
        covariates: Covariates | None = None,
        *,
        seed: int | np.random.Generator | None = 0,
    ) -> Volume:
        """Give the volume between the field and a level, such as that of the rock above a contact.

        It is the mean over fields that are drawn to agree with the data, and its standard error is their spread.

        Parameters
        ----------
        above, below : float, optional
            The level, and the side of it on which the field counts. For depths that grow downward, the rock above a
            contact is ``below``. With both, it is the part of the volume above the one that lies below the other.
        region : (west, east, south, north), or polygons as for Mask, optional
            Default: that of `grid`, or all within a mask that is kept.
        covariates : optional
            As for `integrate`.
        seed : int or numpy.random.Generator, optional
            For the draws.

        Returns
        -------
        Volume
            Its ``value``, ``std`` and ``unit``.
        """
        band = as_band(above, below)
        solution = self._fitted
        region = self.mapped_region() if region is None else region
        check_rasters(self, covariates)
        value, std = volume_in(solution, band, region, covariates, np.random.default_rng(seed))
        volume = Volume(self._like_values(value), self._like_values(std))
        volume.unit = volume_unit(self)
        return volume

    @property
    def has_own_edge(self) -> bool:
        mask = self._fitted.mask
        return self._arguments["mesh"] is not None or (mask is not None and mask.keep == "inside")

    def _integral(self, region: Outlines | None, covariates: Covariates | None, *, average: bool) -> Estimate:
        solution = self._fitted
        if region is None and (own := self.mapped_region()) is not None:
            if not self.surface_.is_bounded:
                region = own
            elif isinstance(self.surface_, Sphere) and own.height < 2 * POLE:
                warn(
                    f"This is over the whole globe, and the data cover a part of it. For that part give "
                    f"region=({', '.join(f'{bound:.6g}' for bound in own)})."
                )
        check_rasters(self, covariates)
        value, std = integral(solution, region, covariates, average=average)
        return Estimate(self._like_values(value), self._like_values(std))

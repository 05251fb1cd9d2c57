"""The derivatives that a fitted vector field can be asked for."""

from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from ...estimator import Estimator, Prediction, slope_unit
from ...plot import Scene, SceneOptions
from ...support.quiet import own_warnings_held_back
from ..answers import VectorSolution, strain_rate
from ._strain_scene import strain_scene


class StrainQueries(Estimator):
    _fit: VectorSolution

    def strain_rate(self, points: ArrayLike, *, return_std: bool = False) -> Prediction:
        """Give the strain rate, with the terms that the surface's curvature adds. A rigid rotation has none.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        return_std : bool
            Also give the standard errors: those of averages over the mesh's finest faces, good to about 5 %.

        Returns
        -------
        mean : StrainRate
            In the vectors' unit per unit of length: per radian on the default sphere. For velocities in m/yr,
            ``Sphere(6371e3)`` gives strain per year.
        std : StrainRate
            Only with ``return_std``.
        """
        mean, std = strain_rate(self._fitted, self._queries(points), return_std=return_std)
        return (mean, std) if return_std else mean

    def divergence(self, points: ArrayLike, *, return_std: bool = False) -> Prediction:
        """Give the divergence along the surface: the rate at which areas grow.

        Parameters
        ----------
        points, return_std
            As for `strain_rate`.

        Returns
        -------
        mean : (n,) array
            In the unit of `strain_rate`.
        std : (n,) array
            Only with ``return_std``.
        """
        mean, std = strain_rate(self._fitted, self._queries(points), return_std=return_std)
        return mean.divergence if std is None else (mean.divergence, std.divergence)

    def curl(self, points: ArrayLike, *, return_std: bool = False) -> Prediction:
        """Give the curl about the surface's normal: the vorticity, positive counterclockwise.

        Parameters
        ----------
        points, return_std
            As for `strain_rate`.

        Returns
        -------
        mean : (n,) array
            In the unit of `strain_rate`.
        std : (n,) array
            Only with ``return_std``.
        """
        mean, std = strain_rate(self._fitted, self._queries(points), return_std=return_std)
        return mean.curl if std is None else (mean.curl, std.curl)

    @property
    def _fitted(self) -> VectorSolution:
        self._require_fitted()
        return self._fit

    def scene(self, options: SceneOptions) -> Scene:
        if not options.strain:
            return super().scene(options)
        vectors = super().scene(replace(options, strain=False, field=None, std=False))
        unit = slope_unit(self.value_attributes[0].get("units"), self.surface_)
        with own_warnings_held_back():  # about pixels
            return strain_scene(vectors, self.surface_, partial(strain_rate, self._fit), options, unit)

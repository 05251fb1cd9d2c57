"""The base of every interpolant."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..io import grid_dataset
from ..plot import Drawing, Scene, SceneOptions, draw
from ..support.arrays import scattered
from ..support.checks import as_rows
from ..support.errors import listed
from ..support.sources import Source
from ..surfaces import Mesh, Surface
from ._fields import Fields, fields_at
from ._saving import Savable
from ._scenes import Subject, model_scene

if TYPE_CHECKING:
    import pyvista
    import xarray

Prediction: TypeAlias = Any
"""An array; with ``return_std``, a pair of arrays."""

_DISPLAY_VERTICES = 40_000  # edges of a few pixels in a picture


class Estimator(Savable):
    """A subclass implements ``fit`` and ``predict``, and gets scores, grids, pictures and files."""

    gives_std = False
    """Whether ``predict`` takes ``return_std``. Not part of the released interface."""

    def predict(self, points: ArrayLike) -> Prediction:
        raise NotImplementedError

    def score(self, points: ArrayLike, values: ArrayLike) -> float:
        """Give the coefficient of determination of the predictions.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        values : (n,) or (n, k) array
            The true values there.

        Returns
        -------
        float
            R², averaged over the columns.
        """
        predicted = self.predict(points)
        truth = as_rows(values, len(predicted), "values", self._most_value_axes).reshape(predicted.shape)
        error = np.mean((truth - predicted) ** 2, axis=0)
        spread = np.var(truth, axis=0)
        of_constant = np.where(error == 0, 1.0, 0.0)
        return float(np.mean(np.where(spread > 0, 1 - error / np.where(spread > 0, spread, 1), of_constant)))

    def grid(
        self,
        spacing: ArrayLike | None = None,
        region: ArrayLike | None = None,
        *,
        return_std: bool = False,
        **options: object,
    ) -> xarray.Dataset:
        """Give the field on a regular grid.

        Parameters
        ----------
        spacing : float, or one for each axis, optional
            In the coordinates' units: degrees on the sphere. Default: a round step, about 360 across.
        region : (west, east, south, north), optional
            Default: what suits the data; the whole globe if they spread over more than half of it.
        return_std : bool
            Give each variable a ``_std`` beside it, if the method has standard errors.
        **options
            Go to ``predict``, such as ``covariates``.

        Returns
        -------
        xarray.Dataset
            A variable for each column of values, by the CF conventions.

        Examples
        --------
        >>> import femspline as fs
        >>> model = fs.RBF(fs.Plane(), "thin_plate", smoothing=0).fit([[0, 0], [2, 0], [0, 1]], [0, 2, 10])
        >>> model.grid(1)["value"].values.round(9) + 0
        array([[ 0.,  1.,  2.],
               [10., 11., 12.]])
        """
        surface = self._mappable_surface()
        axes = surface.grid_axes(self.points_, spacing, region)
        return grid_dataset(surface, axes, fields_at(self, axes.nodes(), return_std=return_std, **options))

    def to_pyvista(self, *, return_std: bool | None = None, **options: object) -> pyvista.PolyData:
        """Give a mesh of the surface with the field at its vertices.

        Parameters
        ----------
        return_std : bool, optional
            Add the standard error. Default: if the method has one.
        **options
            Go to ``predict``, such as ``covariates``.

        Returns
        -------
        pyvista.PolyData
            With a point array for each column of values.
        """
        self._mappable_surface()
        mesh = self.display_mesh()
        result = mesh.to_pyvista()
        fields = self.vertex_fields(mesh, return_std=self.gives_std if return_std is None else return_std, **options)
        for name, values in fields.items():
            result.point_data[name] = values
        return result

    def plot(self, path: Source | None = None, **options: Any) -> Drawing:  # noqa: ANN401 (those of draw)
        """Draw the field.

        Parameters
        ----------
        path : str or path, optional
            A .png, an interactive .html page, or a map in .pdf or .svg. Without one, a window opens, or in a
            notebook the interactive page is shown.
        **options
            Those of `femspline.plot.draw`, such as ``std=True``.

        Returns
        -------
        object or None
            With ``show=False`` and no path, the ``pyvista.Plotter`` or matplotlib ``Figure``.
        """
        self._require_fitted()
        return draw(self, path, **options)

    def summary(self) -> str:
        """Say what was fitted.

        Returns
        -------
        str
            A line for each thing that was given or chosen.
        """
        self._require_fitted()
        lines = {"data": f"{len(self.points_):,} rows of {listed(self.value_names_)}", **self._describe()}
        width = max(map(len, lines))
        rows = (f"  {key:<{width}}  {text}" for key, text in lines.items())
        return "\n".join([f"{type(self).__name__} on {self.surface_!r}", *rows])

    def scene(self, options: SceneOptions) -> Scene:
        """What a picture of the model shows. Not part of the released interface."""
        self._mappable_surface()
        return model_scene(self, self._subject(), options)

    def display_mesh(self) -> Mesh:
        """The mesh on which the field is shown. Not part of the released interface."""
        return self.surface_.triangulate(self.points_, _DISPLAY_VERTICES)

    def vertex_fields(self, mesh: Mesh, *, return_std: bool, **options: object) -> Fields:
        """The fields at the vertices of ``display_mesh``. Not part of the released interface."""
        used = mesh.triangles.in_use
        fields = fields_at(self, self.surface_.coordinates(mesh.vertices[used]), return_std=return_std, **options)
        return {name: scattered(values, used)[mesh.triangles.merged_into] for name, values in fields.items()}

    def _mappable_surface(self) -> Surface:
        self._require_fitted()
        return self.surface_

    def _subject(self) -> Subject:
        return Subject(self.values_.reshape(len(self.values_), -1))

    def _describe(self) -> dict[str, str]:
        return {}

"""Where the field is wanted: on a grid, at the rows of a table, or at a mesh's vertices.

Each kind lays the fields out as a table, as a data set and as a mesh.
"""

from __future__ import annotations

import argparse
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from ..estimator import Fields
from ..io import PointData, grid_dataset, grid_frame
from ..meshing import Triangles, grid_faces
from ..support.arrays import Array, scattered
from ..surfaces import GridAxes, Mesh, Surface
from ._inputs import read_targets

if TYPE_CHECKING:
    import pandas
    import pyvista
    import xarray

MESH_SUFFIX = ".vtp"


class Targets(ABC):
    surface: Surface
    points: Array
    """Where the fields are computed."""

    @abstractmethod
    def frame(self, fields: Fields) -> pandas.DataFrame: ...

    @abstractmethod
    def dataset(self, fields: Fields) -> xarray.Dataset: ...

    @abstractmethod
    def polydata(self, fields: Fields) -> pyvista.PolyData: ...


class GridTargets(Targets):
    def __init__(self, surface: Surface, axes: GridAxes) -> None:
        self.surface = surface
        self.points = axes.nodes()
        self._axes = axes

    def frame(self, fields: Fields) -> pandas.DataFrame:
        return grid_frame(self.dataset(fields))

    def dataset(self, fields: Fields) -> xarray.Dataset:
        return grid_dataset(self.surface, self._axes, fields)

    def polydata(self, fields: Fields) -> pyvista.PolyData:
        triangles = Triangles(self.surface.embed(self.points), grid_faces(*self._axes.shape))
        return _with_fields(Mesh.of_triangles(triangles).to_pyvista(), fields)


class _ListedTargets(Targets):
    """A list of rows, of which some get no prediction and keep their place all the same."""

    _computed: Array
    """Which rows have one."""
    _coordinates: Array
    """Of all rows."""

    def frame(self, fields: Fields) -> pandas.DataFrame:
        return self._beside(list(self.surface.coordinate_names), list(self._coordinates.T), fields)

    def dataset(self, fields: Fields) -> xarray.Dataset:
        frame = _ListedTargets.frame(self, fields).rename_axis("point")
        coordinates = list(frame.columns[: self._coordinates.shape[1]])
        dataset = frame.to_xarray().set_coords(coordinates).assign_attrs(featureType="point")
        for name, attributes in zip(coordinates, self.surface.coordinate_attributes, strict=False):
            dataset[name].attrs.update(attributes)
        return dataset

    def _beside(self, names: list[str], columns: list[Array], fields: Fields) -> pandas.DataFrame:
        """These columns, whose names may repeat, and then the fields."""
        import pandas

        names = [f"{name}_input" if name in fields else name for name in names] + list(fields)
        columns = columns + [scattered(values, self._computed) for values in fields.values()]
        return pandas.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)


class TableTargets(_ListedTargets):
    def __init__(self, surface: Surface, data: PointData) -> None:
        self.surface = surface
        self.points = data.points
        self.covariates = data.covariates
        self._provenance = data.provenance
        self._computed = data.provenance.usable
        self._coordinates = scattered(data.points, self._computed)

    def frame(self, fields: Fields) -> pandas.DataFrame:
        """The table's own columns pass through, with its coordinates as they were understood."""
        table = self._provenance.table
        names = list(table.names)
        columns = [cells.to_numpy() for cells in table.columns]
        for axis, place in enumerate(self._provenance.coordinate_columns):
            columns[place] = np.where(self._computed, self._coordinates[:, axis].astype(object), columns[place])
            if not table.has_header:
                names[place] = self.surface.coordinate_names[axis]
        return self._beside(names, columns, fields)

    def polydata(self, fields: Fields) -> pyvista.PolyData:
        import pyvista

        return _with_fields(pyvista.PolyData(self.surface.embed(self.points)), fields)


class VertexTargets(_ListedTargets):
    def __init__(self, surface: Surface, mesh: Mesh) -> None:
        self.surface = surface
        self.mesh = mesh
        self._computed = mesh.triangles.on_surface
        self._coordinates = surface.coordinates(mesh.vertices)
        self.points = self._coordinates[self._computed]

    def polydata(self, fields: Fields) -> pyvista.PolyData:
        at_vertices = {name: scattered(values, self._computed) for name, values in fields.items()}
        return _with_fields(self.mesh.to_pyvista(), at_vertices)


def _with_fields(polydata: pyvista.PolyData, fields: Fields) -> pyvista.PolyData:
    for name, values in fields.items():
        polydata.point_data[name] = values
    return polydata


def choose_targets(
    arguments: argparse.Namespace, surface: Surface, data: PointData, suffix: str | None
) -> Targets | None:
    """None if nothing is written, or if it goes to the vertices of the mesh that the fit has yet to make."""
    if arguments.at:
        return TableTargets(surface, read_targets(arguments, surface, data))
    is_flat_file = suffix not in (None, MESH_SUFFIX)
    if arguments.grid or (surface.has_grid and is_flat_file) or (arguments.region and suffix):
        spacing = arguments.grid[0] if arguments.grid and len(arguments.grid) == 1 else arguments.grid
        return GridTargets(surface, surface.grid_axes(data.points, spacing, arguments.region))
    return VertexTargets(surface, surface) if is_flat_file and isinstance(surface, Mesh) else None

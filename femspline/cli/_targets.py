"""Where the field is wanted: on a grid, at the rows of a table, or at a mesh's vertices.

Each kind lays the fields out as a table, as a data set and as a mesh.
"""

from __future__ import annotations

import argparse
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from ..estimator import Fields
from ..gis import is_placed
from ..io import (
    Attributes,
    Grid,
    PointData,
    axis_attributes,
    field_attributes,
    grid_dataset,
    grid_frame,
    make_grid,
    unused_name,
    with_mapping,
)
from ..meshing import Triangles, grid_faces
from ..support.arrays import Array, finite_rows, scattered
from ..surfaces import Mesh, Surface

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
    def dataset(self, fields: Fields, attributes: Attributes) -> xarray.Dataset: ...

    @abstractmethod
    def polydata(self, fields: Fields) -> pyvista.PolyData: ...


class GridTargets(Targets):
    def __init__(self, grid: Grid) -> None:
        self.surface = grid.surface
        self.grid = grid

    @property
    def points(self) -> Array:  # type: ignore[override]
        return self.grid.points

    def frame(self, fields: Fields) -> pandas.DataFrame:
        return grid_frame(self.dataset(fields, {}))

    def dataset(self, fields: Fields, attributes: Attributes) -> xarray.Dataset:
        return grid_dataset(self.grid, fields, attributes)

    def polydata(self, fields: Fields) -> pyvista.PolyData:
        """Nodes that have no place on the surface are in no face."""
        placed = finite_rows(self.points)
        faces = grid_faces(*self.grid.sizes.values())
        positions = self.surface.embed(np.where(placed[:, None], self.points, self.points[placed][0]))
        return _with_fields(
            Mesh.of_triangles(Triangles(positions, faces[placed[faces].all(axis=1)])).to_pyvista(), fields
        )


class _ListedTargets(Targets):
    """A list of rows, of which some get no prediction and keep their place all the same."""

    _computed: Array
    """Which rows have one."""
    _coordinates: Array
    """Of all rows."""

    def frame(self, fields: Fields) -> pandas.DataFrame:
        return self._beside(list(self.surface.coordinate_names), list(self._coordinates.T), fields)

    def dataset(self, fields: Fields, attributes: Attributes) -> xarray.Dataset:
        frame = _ListedTargets.frame(self, fields).rename_axis(unused_name("point", fields))
        coordinates = list(frame.columns[: self._coordinates.shape[1]])
        dataset = frame.to_xarray().set_coords(coordinates).assign_attrs(featureType="point")
        crs = self.surface.crs
        axes = self.surface.coordinate_attributes if crs is None else axis_attributes(crs)
        for name, about in zip(coordinates, axes, strict=False):
            dataset[name].attrs.update(about)
        for name, values in fields.items():
            dataset[name].attrs.update(field_attributes(name, values, attributes, fields))
        return with_mapping(dataset, crs) if crs is not None and is_placed(crs) else dataset

    def _beside(self, names: list[str], columns: list[Array], fields: Fields) -> pandas.DataFrame:
        """Return a table of these columns, whose names may repeat, followed by the fields."""
        import pandas

        names = [unused_name(name, [*names, *fields], "_input") if name in fields else name for name in names] + list(
            fields
        )
        columns = columns + [scattered(values, self._computed) for values in fields.values()]
        return pandas.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)


class TableTargets(_ListedTargets):
    def __init__(self, data: PointData) -> None:
        self.surface = data.surface
        self.points = data.points
        self.covariates = data.covariates
        self.time = data.time
        self._provenance = data.provenance
        self._computed = data.provenance.usable
        self._coordinates = scattered(data.points, self._computed)

    def frame(self, fields: Fields) -> pandas.DataFrame:
        """The table's own columns pass through, with its coordinates as plain numbers in its own system."""
        table = self._provenance.table
        names = list(table.names)
        columns = [cells.to_numpy() for cells in table.columns]
        for axis, place in enumerate(self._provenance.coordinate_columns):
            written = self._provenance.written[:, axis]
            columns[place] = np.where(np.isfinite(written), written.astype(object), columns[place])
            if not table.has_header:
                names[place] = self.surface.coordinate_names[axis]
        return self._beside(names, columns, fields)

    def dataset(self, fields: Fields, attributes: Attributes) -> xarray.Dataset:
        import pandas

        dataset = super().dataset(fields, attributes)
        if self.time is None:
            return dataset
        times = pandas.Series(self.time, np.flatnonzero(self._computed)).reindex(range(len(self._computed)))
        return dataset.assign_coords({unused_name("time", fields): (tuple(dataset.sizes), times.to_numpy())})

    def polydata(self, fields: Fields) -> pyvista.PolyData:
        import pyvista

        return _with_fields(pyvista.PolyData(self.surface.embed(self.points)), fields)


class VertexTargets(_ListedTargets):
    def __init__(self, surface: Surface, mesh: Mesh, *, is_models_own: bool) -> None:
        self.surface = surface
        self.is_models_own = is_models_own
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


def choose_targets(arguments: argparse.Namespace, data: PointData, suffix: str | None) -> Targets | None:
    """Return where the field is wanted, unless --at says so.

    It is None if nothing is written, or if the results go to the vertices of the mesh that the fit will make.
    """
    if suffix is None:
        return None
    surface = data.surface
    is_shaped = any(option is not None for option in (arguments.grid, arguments.region, arguments.like, arguments.crs))
    if not is_shaped and suffix == MESH_SUFFIX:
        return None
    if not is_shaped and isinstance(surface, Mesh):
        return VertexTargets(surface, surface, is_models_own=False)
    like = arguments.like
    table = data.provenance.table
    if (
        table.is_raster
        and not is_shaped
        and arguments.data != ["-"]
        and not (arguments.input_crs and is_placed(table.crs))
    ):
        like = arguments.data[0]  # so that filling its holes needs no other option
    return GridTargets(make_grid(surface, data.points, arguments.grid, arguments.region, like=like, crs=arguments.crs))

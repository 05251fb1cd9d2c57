"""Where the field is wanted, and writing it there."""

import argparse
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .._checks import Array, as_count
from .._errors import InputError
from .._grids import grid_axes, grid_dataset, grid_nodes
from ..barycentric import sample_grid
from ..io import read_points
from ..io._grid_files import grid_frame, parse_crs, require_extra, write_csv, write_grid
from ..io._sources import read_bytes
from ..io._table_files import open_netcdf
from ..io._vtk import write_vtp
from ..surfaces import Mesh
from ._console import say
from ._options import number_or_word, report

SUFFIXES = (".csv", ".nc", ".tif", ".tiff", ".vtp")


class Results:
    """Made before the fit, so that a request that cannot be met is refused at once."""

    def __init__(self, arguments: argparse.Namespace, surface: Any, data: Any) -> None:
        self.arguments, self.surface, self.data = arguments, surface, data
        wanted = (
            arguments.output
            or arguments.at
            or not (arguments.plot or arguments.save or arguments.outliers or arguments.mean)
        )
        self.suffix = (Path(arguments.output or "").suffix.lower() or ".csv") if wanted else None
        self.at: Any = None
        self.axes: Any = None
        self.points: Any = None  # None: the vertices of the model's mesh
        if arguments.samples is not None:
            as_count(arguments.samples, "--samples")
            as_count(arguments.seed, "--seed", 0)
        if arguments.components and not wanted:
            raise InputError("--components adds to the results, and none are written. Give -o or --at.")
        if arguments.at:
            self.at = self._read_targets()
            self.points = self.at.points
        elif (
            arguments.grid
            or (surface._has_delaunay and self.suffix not in (None, ".vtp"))
            or (arguments.region and self.suffix)
        ):
            spacing = arguments.grid and (arguments.grid if len(arguments.grid) == 2 else arguments.grid[0])
            self.axes = grid_axes(surface, data.points, spacing, arguments.region)
            self.points = grid_nodes(self.axes)
        if self.suffix in (".tif", ".tiff"):
            if self.axes is None:
                raise InputError("A GeoTIFF holds a grid. For points and meshes write .csv, .nc or .vtp.")
            require_extra("rasterio", "geotiff")
            parse_crs(arguments.crs or "EPSG:4326")
        elif arguments.crs:
            raise InputError("--crs applies to GeoTIFF output alone.")
        self.covariates = self._covariates()

    def _read_targets(self) -> Any:
        arguments = self.arguments
        if arguments.at == arguments.data == "-":
            raise InputError("DATA and --at cannot both be standard input.")
        names = None if self.data.covariates is None or arguments.covariate_grid else list(self.data.covariates)
        options = {
            "surface": self.surface,
            "covariates": names,
            "missing": arguments.missing,
            "encoding": arguments.encoding,
        }
        # The data's column names serve the points too, if they have them; its column numbers do not.
        by_name = arguments.coords and not any(name.isdecimal() for name in arguments.coords)
        attempts = [arguments.coords, None] if by_name else [None, arguments.coords] if arguments.coords else [None]
        for coords in attempts:
            try:
                targets = read_points(arguments.at, (), coords=coords, quiet=True, decimal=arguments.decimal, **options)
                break
            except InputError:
                if coords is attempts[-1] or arguments.at == "-":
                    raise
        report(targets, arguments.quiet)
        if targets.skipped:
            say("Those rows keep their place in the output, without a prediction.")
        return targets

    def _covariates(self) -> Any:
        """The covariates where the field is wanted: an array, or a function of points."""
        arguments, sources = self.arguments, self.arguments.covariate_grid or []
        if not sources and self.at is not None and not arguments.mean:
            return self.at.covariates
        if len(sources) != len(arguments.covariate or ()) and (sources or self.suffix or arguments.mean):
            raise InputError(
                "Each --covariate is needed wherever the field is wanted. Give --at with its column, or one "
                "--covariate-grid for each: a NetCDF grid, or a number such as 0 for sea level."
            )
        fields = [
            _covariate_field(source, name) for source, name in zip(sources, arguments.covariate or (), strict=False)
        ]

        def at(points: Array) -> Array:
            columns = [
                np.full(len(points), field) if isinstance(field, float) else sample_grid(field, points, self.surface)
                for field in fields
            ]
            return np.column_stack(columns)

        return at if fields else None

    def compute(self, model: Any) -> None:
        arguments = self.arguments
        options = {} if self.covariates is None else {"covariates": self.covariates}
        if arguments.mean:
            for word, estimate in (("Mean", model.mean), ("Integral", model.integrate)):
                results = map(np.atleast_1d, estimate(arguments.region, **options))
                for name, value, std in zip(model.value_names_, *results, strict=True):
                    say(f"{word} of {name}: {value:.6g} ± {std:.2g}")
        if self.suffix is None:
            return
        self.mesh, self.rows = None, slice(None)
        if self.points is None:
            self.mesh = model._display_mesh() if self.suffix == ".vtp" else self.surface
            self.rows = self.mesh._in_use[self.mesh._merged_into]
            self.points = self.surface.coordinates(self.mesh.vertices)
        points = self.points[self.rows]
        if self.mesh is not None and self.suffix == ".vtp" and not (arguments.include_noise or options):
            self.fields = {
                name: field[self.rows] for name, field in model._vertex_fields(self.mesh, arguments.std).items()
            }
        else:
            noise = {"include_noise": True} if arguments.include_noise else {}
            self.fields = model._fields_at(points, arguments.std, **options, **noise)
        shape = (len(points), len(model.value_names_))
        if arguments.gradient:
            for axis, slopes in zip(self.surface._axis_names, np.moveaxis(model.gradient(points), -1, 0), strict=True):
                self.fields |= {
                    f"{name}_slope_{axis}": column for name, column in model._named(slopes.reshape(shape)).items()
                }
        if arguments.components:
            for word, part in _named_components(model, points).items():
                self.fields |= {f"{name}_{word}": column for name, column in model._named(part).items()}
        if arguments.samples:
            for number, draw in enumerate(model.sample(points, arguments.samples, arguments.seed, **options), 1):
                self.fields |= {f"{name}_sample_{number}": column for name, column in model._named(draw).items()}

    def write(self, target: Path | TextIO) -> None:
        if self.suffix == ".vtp":
            write_vtp(self._polydata(), Path(target))  # type: ignore[arg-type]
        elif self.suffix == ".csv":
            write_csv(self._frame() if self.axes is None else grid_frame(self._dataset()), target)
        else:
            write_grid(self._dataset(), Path(target), self.arguments.crs)  # type: ignore[arg-type]

    def _spread(self, values: Array, rows: Any, count: int) -> Array:
        result = np.full((count, *values.shape[1:]), np.nan)
        result[rows] = values
        return result

    def _frame(self, passing_text: bool = True) -> Any:
        """A row for each vertex, or for each row of --at with its other columns."""
        import pandas

        names, rows, count = list(self.surface.coordinate_names), self.rows, len(self.points)
        columns: list[Any] = list(self.points.T)
        if self.at is not None:
            table, rows, count = self.at._table, self.at._usable, len(self.at._usable)
            columns = [self._spread(column, rows, count) for column in columns]
            if passing_text:
                placed = dict(zip(self.at._coordinates, zip(names, columns, strict=True), strict=True))
                names = [
                    name if table.has_header or place not in placed else placed[place][0]
                    for place, name in enumerate(table.names)
                ]
                columns = [
                    np.where(rows, placed[place][1].astype(object), cells) if place in placed else cells.to_numpy()
                    for place, cells in enumerate(table.columns)
                ]
        names = [f"{name}_input" if name in self.fields else name for name in names] + list(self.fields)
        columns += [self._spread(field, rows, count) for field in self.fields.values()]
        return pandas.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)

    def _dataset(self) -> Any:
        if self.axes is None:
            frame = self._frame(passing_text=False).rename_axis("point")
            dataset = (
                frame.to_xarray()
                .set_coords(list(frame.columns[: self.points.shape[1]]))
                .assign_attrs(featureType="point")
            )
            for name, attributes in zip(frame.columns, self.surface._coordinate_attributes, strict=False):
                dataset[name].attrs.update(attributes)
        else:
            dataset = grid_dataset(self.surface, self.axes, self.fields)
        for name, unit in self.data.units.items():
            endings = ("", "_std", "_regional", *(() if self.arguments.transform else ("_intermediate", "_residual")))
            for variable in {name + ending for ending in endings} & set(dataset.data_vars):
                dataset[variable].attrs["units"] = unit
        return dataset

    def _polydata(self) -> Any:
        import pyvista

        from ..plot._solid import grid_faces

        if self.mesh is not None:
            result = self.mesh.to_pyvista()
        elif self.axes is not None:
            result = Mesh._trusted(self.surface.embed(self.points), grid_faces(*map(len, self.axes[::-1]))).to_pyvista()
        else:
            result = pyvista.PolyData(self.surface.embed(self.points))
        for name, field in self.fields.items():
            result.point_data[name] = self._spread(field, self.rows, len(self.points))
        return result


def _named_components(model: Any, points: Array) -> dict[str, Array]:
    """The constant goes with the regional field, so they sum to the field; with the log transform, they multiply."""
    parts = np.moveaxis(model.components(points), -1, 0)
    named = {"regional": parts[-1] + getattr(model, "constant_", 0.0)}
    if len(parts) > 2:
        named["intermediate"] = parts[1]
    named["residual"] = parts[0] if len(parts) > 1 else 0 * parts[0]
    is_log = getattr(model, "transform", None) == "log"
    return {word: np.exp(part) if is_log else part for word, part in named.items()}


def _covariate_field(source: str, name: str) -> Any:
    if isinstance(number := number_or_word(source), float):
        return number
    dataset = open_netcdf(read_bytes(source), source)
    grids = {key: field for key, field in dataset.data_vars.items() if field.ndim >= 2}
    if name not in grids and len(grids) != 1:
        raise InputError(f"{source} must hold one grid, or one named {name}; it holds {list(grids)}.")
    return grids[name] if name in grids else next(iter(grids.values()))

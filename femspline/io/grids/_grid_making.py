"""Making the grid that a user asks for: by spacing and region, or like another."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...gis import CrsLike, as_crs, crs_name, is_placed, metres_per_unit, same_system, transform
from ...support.arrays import Array, finite_rows
from ...support.errors import InputError
from ...surfaces import (
    Cylinder,
    GridAxes,
    Region,
    Sphere,
    Surface,
    check_node_count,
    check_region,
    grid_spacing,
    report_if_far,
    require_node_memory,
)
from ...text import length_unit
from ..cf import ENCODING_ATTRIBUTES, LAYOUT_ATTRIBUTES, MAPPING, Gridded, axis_attributes, mapping_coordinate
from ._grid_formats import GridSource, open_gridded
from ._grids import Grid
from ._map_views import map_view, require_mappable

if TYPE_CHECKING:
    from pyproj import CRS

_CHECKED_ROWS = 500  # that tell where a grid lies


def make_grid(
    surface: Surface,
    data: Array,
    spacing: object = None,
    region: ArrayLike | None = None,
    *,
    like: GridSource | None = None,
    crs: CrsLike | None = None,
) -> Grid:
    """``data`` are the points that set the default region, and that the grid should lie near."""
    system = None if crs is None else as_crs(crs)
    if like is None:
        grid = _regular_grid(surface, data, spacing, region, system)
    elif spacing is not None or region is not None:
        raise InputError("like sets the spacing and the region. Leave those out.")
    else:
        surface.grid_region(data)  # a mesh refuses
        grid = _grid_like(surface, open_gridded(like, with_values=False), system)
    if like is not None or (region is not None and system is not None):
        height = next(iter(grid.sizes.values()))
        points = grid.piece(slice(None, None, 1 + height // _CHECKED_ROWS)).points
        placed = points[finite_rows(points)]
        if not len(placed):
            raise InputError("No node of the grid has a place on the data's surface. Check their reference systems.")
        report_if_far(surface, data, placed, "The grid's nodes")
    return grid


def _regular_grid(surface: Surface, data: Array, spacing: object, region: ArrayLike | None, crs: CRS | None) -> Grid:
    flat, data, region, was_in_degrees = map_view(surface, data, region, crs)
    bounds = Region(*flat.grid_region(data)) if region is None else check_region(region, flat.period)
    steps, meaning = grid_spacing(spacing, flat, latitude=(bounds.south + bounds.north) / 2)
    axes = flat.grid_axes(data, steps, region)
    about = flat.coordinate_attributes if flat.crs is None else axis_attributes(flat.crs)
    coordinates: dict[str, Any] = {
        name: (name, axis, {"long_name": name, **attributes, "actual_range": [axis[0], axis[-1]]})
        for name, axis, attributes in zip(flat.coordinate_names, axes, about, strict=True)
    }
    if flat.crs is not None and is_placed(flat.crs):
        coordinates[MAPPING] = mapping_coordinate(flat.crs)
    remarks = [_describe(flat, axes), meaning, "the region was taken to be in degrees" if was_in_degrees else ""]
    return Grid(
        surface,
        lambda rows: GridAxes(axes.first, axes.second[rows]).nodes(),
        flat.crs,
        sizes=dict(zip(flat.coordinate_names[::-1], axes.shape, strict=True)),
        coordinates=coordinates,
        mapping=MAPPING if MAPPING in coordinates else None,
        description="; ".join(filter(None, remarks)),
    )


def _describe(flat: Surface, axes: GridAxes) -> str:
    metres = metres_per_unit(flat.crs)
    length = "" if metres is None else f" {length_unit(metres)}"
    first_unit = "°" if isinstance(flat, Sphere | Cylinder) else length
    second_unit = "°" if isinstance(flat, Sphere) else length
    steps = [
        f"{axis[1] - axis[0]:.6g}{unit}"
        for axis, unit in zip(axes, (first_unit, second_unit), strict=True)
        if len(axis) > 1
    ]
    parts = [f"{len(axes.first):,} × {len(axes.second):,} nodes"]
    if steps:
        parts.append(f"{' by '.join(dict.fromkeys(steps))} apart")
    if flat.crs is not None and is_placed(flat.crs):
        parts.append(f"in {crs_name(flat.crs)}")
    return ", ".join(parts)


def _grid_like(surface: Surface, template: Gridded, stated: CRS | None) -> Grid:
    """``stated`` is the system of a template that has none."""
    place = template.place
    sizes = {dimension: template.dataset.sizes[dimension] for dimension in template.dimensions}
    check_node_count(math.prod(sizes.values()))
    require_node_memory(math.prod(sizes.values()))
    if stated is not None:
        require_mappable(surface)
        if place.crs is not None and is_placed(place.crs) and not same_system(stated, place.crs):
            raise InputError(
                f"{template.source} is in {crs_name(place.crs)}, so a grid like it cannot be in {crs_name(stated)}."
            )
    crs = stated or template.system_on(surface)
    coordinates = _coordinates_like(template, surface.coordinate_attributes if crs is None else axis_attributes(crs))
    mapping = None
    if crs is not None and is_placed(crs):
        own = template.dataset[place.mapping].attrs if place.mapping and same_system(place.crs, crs) else {}
        mapping = place.mapping or MAPPING
        coordinates[mapping] = mapping_coordinate(crs, own)
    rows, columns = sizes.values()
    return Grid(
        surface,
        transform(place.nodes(sizes), place.crs, crs),  # it may know its unit, and no more
        crs,
        sizes=sizes,
        coordinates=coordinates,
        mapping=mapping,
        description=f"the {columns:,} × {rows:,} cells of {template.source}",
        layout={key: value for key, value in template.dataset.attrs.items() if key in LAYOUT_ATTRIBUTES},
    )


def _coordinates_like(template: Gridded, defaults: tuple[dict[str, str], ...]) -> dict[str, Any]:
    """Its coordinates as it has them. Where it does not say what its two axes are, the defaults do."""
    dataset = template.dataset
    field = dataset[template.field]
    linked = [*field.coords, *str(field.attrs.get("coordinates", "")).split()]
    coordinates: dict[str, Any] = {}
    for name in dict.fromkeys([*template.place.names, *map(str, linked)]):
        if name in dataset.variables and dataset[name].ndim and set(dataset[name].dims) <= set(template.dimensions):
            about = {
                key: item for key, item in dataset[name].attrs.items() if key not in (*ENCODING_ATTRIBUTES, "bounds")
            }
            if name in template.place.names and not template.place.notes:
                about = {**defaults[template.place.names.index(name)], **about}
            if name not in template.dimensions:
                about.pop("axis", None)
            coordinates[name] = (dataset[name].dims, np.array(dataset[name].values), {"long_name": name, **about})
    return coordinates

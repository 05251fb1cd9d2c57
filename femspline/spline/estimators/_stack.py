"""Many fields at the same stations: time steps or ensemble members, each with gaps of its own."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...estimator import row_order
from ...io import ENCODING_ATTRIBUTES, MAPPING_MARKS, make_grid, within_valid_range
from ...support.arrays import Array
from ...support.checks import as_sigma
from ...support.cores import limited_cores
from ...support.errors import InputError, warn
from ...support.quantities import errors_in_unit_of, with_unit_as_attribute
from ...surfaces import GridAxes, Mask, Surface, as_surface, mask_on
from ..kinds import make_kind
from ..meshes import make_mesh, place
from ..prior import MeshOrigin
from ..selection import Request
from ._inner import InnerSpline
from ._spline import Spline
from ._stack_solver import StackPlan, StackSolver, solve_lazily
from ._summary import report_untested

if TYPE_CHECKING:
    import xarray

_STEPS_LOOKED_AT = 24  # spread over the record; a lazy stack computes only these to choose by
_STEPS_FITTED = 6  # the fullest of those,
_STATIONS_KEPT = 0.7  # as long as they have this share of the very fullest's stations in common
# Attributes that say how the stations' values were stored, where they lie or what they span: untrue of the grids.
_OF_THE_STATIONS = "|".join(
    (
        *ENCODING_ATTRIBUTES,
        *("actual_range", "unpacked_valid_range", "least_significant_digit", "flag_.*", "_.*"),
        *("coordinates", "grid_mapping", "geometry", "bounds", "cell_measures", "ancillary_variables"),
        *("featureType", "cf_role", "(sample|instance)_dimension", "geospatial_.*"),
    )
)


class _Stationary(InnerSpline):
    """Structure learned from a few steps would not hold for the others, so "auto" keeps to constant anisotropy."""

    _refuses_tiles = "a stack"
    origin: MeshOrigin | None = None
    """Of the mesh that it is given."""

    def _mesh_origin(self, points: Array, mask: Mask | None) -> MeshOrigin | None:
        request = self._request()
        if request.is_single_spline or self.origin is None:
            return None
        return self.origin._replace(is_searched=request.needs_search)

    def _request(self) -> Request:
        request = super()._request()
        return request._replace(anisotropy="stationary") if request.anisotropy == "auto" else request


def interpolate_stack(
    model: Spline,
    points: ArrayLike,
    stack: xarray.DataArray,
    spacing: ArrayLike | str | None = None,
    region: ArrayLike | None = None,
    *,
    station_dim: str | None = None,
    sigma: ArrayLike | None = None,
) -> xarray.DataArray:
    """Grid every step of a record from fixed stations.

    All steps share one mesh and one set of parameters. What ``model`` leaves to "auto" is chosen once, from a few
    of the fullest steps.

    Parameters
    ----------
    model : Spline
        Its arguments are used; it is not changed.
    points : (stations, 2) array
        In the surface's coordinates.
    stack : xarray.DataArray
        With a dimension of stations, and any others, such as time. NaN marks gaps.
    spacing, region : optional
        As for `Spline.grid`.
    station_dim : str, optional
        Default: "station" if there is one, else the first dimension.
    sigma : (stations,) array, optional
        Each station's standard error, up to a common factor.

    Returns
    -------
    xarray.DataArray
        With the stack's other dimensions and then the grid's. Its ``attrs`` state the parameters, beside those of
        the stack's that still hold. If the stack is
        backed by Dask the result is lazy, and `femspline.io.write_grid` streams it to a file.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray
    >>> import femspline as fs
    >>> record = xarray.DataArray([[1, 5], [2, np.nan], [3, 5]], dims=("station", "time"))
    >>> model = fs.Spline(fs.Plane(), smoothing=0, tension=0)
    >>> grids = interpolate_stack(model, [[0, 0], [1, 0], [0, 1]], record, spacing=1)
    >>> grids.sel(x=1, y=0).values.round(6)
    array([2., 5.])
    """
    import xarray

    if not (isinstance(model, Spline) and _steps_share_a_factor(model, has_sigma=sigma is not None)):
        raise InputError(
            "A stack needs a Spline whose weights do not depend on the values: no robust, no log with sigma, and "
            "neither bounds nor directions. Fit its steps one by one."
        )
    if not isinstance(stack, xarray.DataArray) or not stack.ndim or not stack.size:
        raise InputError("stack must be a non-empty xarray.DataArray with a dimension of stations.")
    surface = as_surface(model.surface)
    points = surface.check_points(points)
    dimension = station_dim or ("station" if "station" in stack.dims else stack.dims[0])
    if stack.sizes.get(dimension) != len(points):
        raise InputError(
            f"There are {len(points)} points, and the dimensions are {dict(stack.sizes)}. Check station_dim."
        )
    sigma = errors_in_unit_of(sigma, stack)
    stack = within_valid_range(with_unit_as_attribute(stack)).transpose(..., dimension)
    grid = make_grid(surface, points, spacing, region)
    axes = GridAxes(*(grid.coordinates[name][1] for name in surface.coordinate_names))
    errors = None if sigma is None else as_sigma(sigma, len(points))
    with limited_cores(model.n_jobs):
        plan = _make_plan(model, surface, points, stack, axes, errors)
        values = solve_lazily(stack.data, plan) if stack.chunks else StackSolver(plan).solve(stack.values)
    if not stack.chunks and (empty := int(np.isnan(stack.values).all(axis=-1).sum())):
        warn(f"{empty:,} step(s) have no data; their grids are NaN.")
    kept = {
        name: axis
        for name, axis in stack.coords.items()
        if dimension not in axis.dims and not MAPPING_MARKS & set(axis.attrs)
    }
    attributes = {name: value for name, value in stack.attrs.items() if not re.fullmatch(_OF_THE_STATIONS, str(name))}
    attributes |= {"smoothing": float(plan.model.stated_smoothing), "tension": float(plan.model.tension)}
    if grid.mapping is not None:
        attributes["grid_mapping"] = grid.mapping
    if not plan.model.is_single_spline:
        attributes["ranges"] = [term.range for term in plan.model.scales]
    dimensions = (*stack.dims[:-1], *surface.coordinate_names[::-1])
    return xarray.DataArray(values, {**kept, **grid.coordinates}, dimensions, stack.name, attributes)


def _steps_share_a_factor(model: Spline, *, has_sigma: bool) -> bool:
    kind = make_kind(as_surface(model.surface), model.transform, model.bounds)
    return not model.robust and kind.shares_factor(has_sigma=has_sigma)


def _make_plan(
    model: Spline, surface: Surface, points: Array, stack: xarray.DataArray, axes: GridAxes, sigma: Array | None
) -> StackPlan:
    mask = mask_on(surface, model.mask, points)
    order = row_order(surface, points, sigma)
    mesh = make_mesh(surface, model.mesh, model.resolution, points[order], mask, exact=model.smoothing == 0)
    location, rows = place(surface, mesh, points, mask, order)
    sigma = None if sigma is None else sigma[rows]

    template = _Stationary(**model.get_params()).set_params(
        surface=surface, mesh=mesh, resolution=None, mask=None, error_bars="even"
    )
    template.origin = MeshOrigin(surface.embed(points[order]), mask) if model.mesh is None else None
    stations, steps = _fullest_steps(stack, rows)
    on_mesh = surface.coordinates(location.interpolate(mesh.vertices))
    solution = template.fit(on_mesh[stations], steps, None if sigma is None else sigma[stations]).solution

    nodes = axes.nodes()
    kept_nodes = np.ones(len(nodes), bool) if mask is None else mask.keeps(nodes, surface.period)
    report_untested(solution, nodes, kept_nodes)
    return StackPlan(
        surface=surface,
        mesh=mesh,
        rows=rows,
        location=location,
        weights=np.ones(len(rows)) if sigma is None else sigma**-2.0,
        model=solution.model,
        coarse_meshes=solution.coarse_meshes,
        kind=solution.kind,
        engine=model.engine,
        axes=axes,
        masked_nodes=np.flatnonzero(~kept_nodes),
    )


def _fullest_steps(stack: xarray.DataArray, rows: Array) -> tuple[Array, Array]:
    """Which of the ``rows`` a few full steps have in common, and those stations' values, a column a step."""
    import xarray

    count = stack.size // stack.shape[-1]
    picks = np.unravel_index(np.unique(np.linspace(0, count - 1, _STEPS_LOOKED_AT).astype(int)), stack.shape[:-1] or 1)
    indexers = {
        name: xarray.DataArray(pick, dims="_picked") for name, pick in zip(stack.dims[:-1], picks, strict=False)
    }
    steps = np.atleast_2d(stack.isel(indexers).transpose(..., stack.dims[-1]).values)[:, rows].astype(float)
    present = np.isfinite(steps)
    if not present.any():
        raise InputError("The steps that were sampled to choose the parameters hold no data. Drop the empty steps.")
    fullest = np.argsort(-present.sum(axis=1), kind="stable")[:_STEPS_FITTED]
    common = np.logical_and.accumulate(present[fullest])
    number = np.count_nonzero(common.sum(axis=1) >= _STATIONS_KEPT * common[0].sum())
    stations = common[number - 1]
    return stations, steps[fullest[:number]][:, stations].T

"""What a picture shows, apart from how it is drawn."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...gis import CrsLike, as_crs
from ...io import map_view
from ...support.arrays import Array
from ...support.bands import Band
from ...support.errors import InputError
from ...surfaces import Cylinder, GridAxes, Mesh, Outlines, Plane, Sphere, Surface, check_region, grid_spacing
from ...text import Duration, Times, length_unit
from ._layers import HATCH_LEGEND, Layer

MOST_POINTS = 12_000  # more would hide the field
MOST_STRETCHED = 10.0  # the most that one side of a map exceeds the other
ALL_LONGITUDES = 300.0  # degrees; a grid this wide is drawn as the whole way round
_ALL_LATITUDES = 150.0
_POLAR = 70.0  # degrees of latitude; a band around the globe that reaches beyond is a cap
_NODES = 260_000  # of a picture's grid: about one for every two pixels along each side
_ANGLE_TITLES = {"lon": "longitude (°)", "lat": "latitude (°)", "angle": "angle (°)"}
_LEAST_FOR_A_SCALE = 10  # data
_LEAST_HATCHED = 0.002  # of the nodes; a smaller patch holds no stripe


class ArrowKey(NamedTuple):
    length: float
    """The length of the key's arrow, in space."""
    text: str


@dataclass
class Scene:
    surface: Surface
    support: Mesh | GridAxes
    """Where the layers have their values."""
    layers: list[Layer]
    points: Array | None = None
    data_count: int = 0
    """That of all the data, of which the points may be a sample."""
    title: str = ""
    contours: bool = True
    relief: bool = False
    outlines: Array | None = None
    """(n, 2, 2) segments in the surface's coordinates."""
    coast: Array | None = None
    """The coastlines, as segments like those of the outlines."""
    glyphs: list[Array] = field(default_factory=list)
    """Arrows and ellipses, as (n, 2, 3) segments in space. They are drawn on the first layer."""
    glyph_remark: str = ""
    """What they show, if the layer's label does not say."""
    arrow_key: ArrowKey | None = None
    uncertain: Array | None = None
    """The nodes at which the first layer is hatched."""
    focus: Array | None = None
    """The position that the camera faces, if not the points' mean: in a film it must stay."""

    @property
    def is_hatched(self) -> bool:
        return self.uncertain is not None and bool(self.uncertain.mean() > _LEAST_HATCHED)

    @property
    def remarks(self) -> list[str]:
        """What the reader must be told, beside the legend."""
        remarks = [self.glyph_remark] * bool(self.glyph_remark) + [HATCH_LEGEND] * self.is_hatched
        if self.points is not None and self.data_count >= MOST_POINTS:
            remarks.append(f"{len(self.points):,} of the {self.data_count:,} data are marked.")
        return remarks

    @property
    def is_flat(self) -> bool:
        """Whether a map shows it well: a plane, or a region of the globe that is no polar cap."""
        if isinstance(self.support, Mesh) or not self.is_geographic:
            return isinstance(self.surface, Plane)
        return bool(np.ptp(self.support.first) <= ALL_LONGITUDES or np.abs(self.support.second).max() < _POLAR)

    @property
    def is_geographic(self) -> bool:
        return isinstance(self.surface, Sphere)

    @property
    def is_global(self) -> bool:
        if not self.is_geographic or isinstance(self.support, Mesh):
            return False
        return bool(np.ptp(self.support.first) > ALL_LONGITUDES and np.ptp(self.support.second) > _ALL_LATITUDES)

    def nodes(self) -> Array:
        """The points at which the layers have their values."""
        return self.support.vertices if isinstance(self.support, Mesh) else self.support.nodes()


class Film(NamedTuple):
    """Scenes on one support and with the same colour scales, and their times in words."""

    frames: list[Scene]
    times: list[str]


@dataclass(frozen=True, kw_only=True)
class SceneOptions:
    """What to show of a model: the options of ``draw`` that do not concern how it is drawn."""

    field: str | None = None
    std: bool = False
    points: bool = True
    contours: bool = True
    ellipses: bool = False
    strain: bool = False
    outlines: Outlines | None = None
    coast: bool | None = None
    hatch: bool = True
    region: ArrayLike | None = None
    spacing: object = None
    """Of the picture's own grid."""
    nodes: int | None = None
    """Or about how many nodes it has, if fewer than usual will do."""
    crs: CrsLike | None = None
    max_distance: object = None
    covariates: object = None
    band: Band | None = None
    """The probability of lying in it is drawn in the field's place."""
    time: Times = None
    every: Duration | None = None
    moving: bool = False
    """Whether the picture can show several times."""


class Drawable(Protocol):
    def scene(self, options: SceneOptions) -> Scene | Film: ...


def within(axes: GridAxes, period: float | None, points: Array) -> Array:
    along = points[..., 0] - axes.first.min()
    if period:
        along %= period
    in_first = (along >= 0) & (along <= np.ptp(axes.first) * (1 + 1e-9))
    return in_first & (points[..., 1] >= axes.second.min()) & (points[..., 1] <= axes.second.max())


def measured_within(surface: Surface, axes: GridAxes, points: Array, measured: Array) -> Array | None:
    """Return the data that set the colour scale of one region, since those elsewhere would flatten it.

    None if they are so few that they would clip it.
    """
    inside = measured[within(axes, surface.period, points)]
    return inside if len(inside) >= _LEAST_FOR_A_SCALE else None


def axis_titles(surface: Surface) -> list[str]:
    unit = "" if surface.unit_in_metres is None else f" ({length_unit(surface.unit_in_metres)})"
    names = ("angle", "depth") if points_down(surface) else surface.coordinate_names
    return [_ANGLE_TITLES.get(name, name + unit) for name in names]


def points_down(surface: Surface) -> bool:
    """Whether its second coordinate grows toward the bottom of a picture."""
    return isinstance(surface, Cylinder) and surface.depth


def picture_axes(
    surface: Surface, points: Array, region: ArrayLike | None = None, nodes: int | None = None
) -> GridAxes:
    west, east, south, north = surface.grid_region(points) if region is None else check_region(region, surface.period)
    nodes = nodes or _NODES
    aspect = 1.0  # the cylinder's coordinates have different units
    if not isinstance(surface, Cylinder):
        aspect = float(np.clip((east - west) / (north - south), 1 / MOST_STRETCHED, MOST_STRETCHED))
    columns = int(np.sqrt(nodes * aspect)) + 1
    rows = int(np.sqrt(nodes / aspect)) + 1
    return GridAxes(np.linspace(west, east, columns), np.linspace(south, north, rows))


def picture_grid(surface: Surface, data: Array, options: SceneOptions) -> tuple[Surface, GridAxes]:
    """The surface that a field is drawn on, which in a map of another system is not the data's; and the nodes."""
    flat, points, region, _ = map_view(
        surface, data, options.region, None if options.crs is None else as_crs(options.crs)
    )
    axes = picture_axes(flat, points, region, min(options.nodes or _NODES, _NODES))
    if options.spacing is not None:
        steps, _ = grid_spacing(options.spacing, flat, latitude=axes.second.mean())
        axes = flat.grid_axes(points, steps, region)
        if min(axes.shape) < 2:
            raise InputError("That spacing leaves a single row or column, which makes no picture.")
    return flat, axes

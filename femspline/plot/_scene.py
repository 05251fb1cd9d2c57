"""What a picture shows, apart from how it is drawn."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..gis import CrsLike, as_crs
from ..io import map_view
from ..support.arrays import Array
from ..support.bands import Band
from ..support.errors import InputError
from ..surfaces import Cylinder, GridAxes, Mesh, Outlines, Sphere, Surface, check_region, grid_spacing
from ..text import Duration, Times, length_unit, unit_in_heading
from ._colours import UNKNOWN_COLOUR, colour_limits, distinct_colours, shared_limits

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

MOST_POINTS = 12_000  # more would hide the field
MOST_STRETCHED = 10.0  # the most that one side of a map exceeds the other
ALL_LONGITUDES = 300.0  # degrees; a grid this wide is drawn as the whole way round
_ALL_LATITUDES = 150.0
_NODES = 260_000  # of a picture's grid: about one for every two pixels along each side
_ANGLE_TITLES = {"lon": "longitude (°)", "lat": "latitude (°)", "angle": "angle (°)"}
_UNCERTAIN = 0.75  # of the data's standard deviation: the fit then explains under half of their variance
_LEAST_FOR_A_SCALE = 10  # data
_LEAST_HATCHED = 0.002  # of the nodes; a smaller patch holds no stripe
HATCH_LEGEND = "hatched: the standard error is over ¾ of the data's spread"


class ArrowKey(NamedTuple):
    length: float
    """In space."""
    text: str


@dataclass
class Layer:
    label: str
    values: Array
    """At the grid's nodes, or at the mesh's vertices."""
    limits: tuple[float, float]
    colormap: str = "viridis"
    data: Array | None = None
    """The values at the scene's points, if they are on this scale."""
    is_cyclic: bool = False
    """Whether the values are angles, and the two limits mean the same."""
    class_names: list[str] | None = None
    """If the values are the numbers of classes."""
    given_levels: Array | None = None
    """Those of the contours, if they are not the ticks'."""

    @property
    def mixes_colours(self) -> bool:
        """Whether the colours must mix between two nodes, and not the values, as between 359° and 1°."""
        return self.is_cyclic or self.class_names is not None

    @property
    def palette(self) -> "Colormap":
        from matplotlib import colormaps

        return colormaps[self.colormap] if self.class_names is None else distinct_colours(len(self.class_names))

    @property
    def contour_levels(self) -> Array:
        return self.levels if self.given_levels is None else self.given_levels

    @property
    def levels(self) -> Array:
        if self.class_names is not None:
            return np.arange(len(self.class_names), dtype=float)
        if self.is_cyclic:
            return np.linspace(*self.limits, 5)
        return round_ticks(*self.limits, 8)

    def colours(self, values: Array, *, as_bytes: bool = False) -> Array:
        """RGBA for values on this layer's scale."""
        from matplotlib import colors

        shares = colors.Normalize(*self.limits)(np.ma.masked_invalid(values))
        return self.palette.with_extremes(bad=UNKNOWN_COLOUR)(shares, bytes=as_bytes)


@dataclass
class Scene:
    surface: Surface
    support: Mesh | GridAxes
    """Where the layers have their values."""
    layers: list[Layer]
    points: Array | None = None
    contours: bool = True
    outlines: Array | None = None
    """(n, 2, 2) segments in the surface's coordinates."""
    coast: Array | None = None
    """Likewise."""
    glyphs: list[Array] = field(default_factory=list)
    """Arrows and ellipses, as (n, 2, 3) segments in space."""
    glyphs_move: bool = False
    """Whether they differ between the frames of a film."""
    arrow_key: ArrowKey | None = None
    uncertain: Array | None = None
    """The nodes at which the first layer is hatched."""
    focus: Array | None = None
    """The position that the camera faces, if not the points' mean: in a film it must stay."""

    @property
    def is_hatched(self) -> bool:
        return self.uncertain is not None and bool(self.uncertain.mean() > _LEAST_HATCHED)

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
    crs: CrsLike | None = None
    max_distance: object = None
    covariates: object = None
    band: Band | None = None
    """The probability of lying in it is drawn in the field's place."""
    levels: Array | float | None = None
    """Of the contours, or the step between them."""
    time: Times = None
    every: Duration | None = None
    moving: bool = False
    """Whether the picture can show several times."""


class Drawable(Protocol):
    def scene(self, options: SceneOptions) -> Scene | Film: ...


def std_layer(name: str, values: Array) -> Layer:
    return Layer(f"standard error of {name}", values, colour_limits(values), "magma")


def cyclic_layer(label: str, values: Array, period: float, data: Array | None = None) -> Layer:
    return Layer(
        label, values % period, (0.0, period), "twilight", None if data is None else data % period, is_cyclic=True
    )


def class_layer(label: str, codes: Array, names: list[str], data: Array | None = None) -> Layer:
    return Layer(label, codes, (-0.5, len(names) - 0.5), data=data, class_names=names)


def about_their_mean(angles: Array, period: float) -> Array:
    """Each one's difference from their circular mean."""
    turns = np.exp(2j * np.pi * angles / period)
    return np.angle(turns * np.conj(turns.mean())) * period / (2 * np.pi)


def layer_label(name: str, attributes: Mapping[str, object]) -> str:
    """With its unit, unless the name has one."""
    unit = str(attributes.get("units", ""))
    return name if unit in ("", "1") or unit_in_heading(name) else f"{name} ({unit})"


def is_uncertain(errors: Array, measured: Array) -> Array:
    """Where the standard error nears the spread of the (n, k) data, which their outliers do not widen."""
    spread = np.sqrt(np.mean([np.var(np.clip(column, *colour_limits(column))) for column in measured.T]))
    return errors > (_UNCERTAIN * spread or np.inf)


def within(axes: GridAxes, period: float | None, points: Array) -> Array:
    along = points[..., 0] - axes.first.min()
    if period:
        along %= period
    in_first = (along >= 0) & (along <= np.ptp(axes.first) * (1 + 1e-9))
    return in_first & (points[..., 1] >= axes.second.min()) & (points[..., 1] <= axes.second.max())


def region_limits(
    surface: Surface, axes: GridAxes, points: Array, measured: Array, values: Array
) -> tuple[float, float]:
    """The colour scale of a picture of one region. Data elsewhere would flatten it, and a few inside would clip it."""
    inside = measured[within(axes, surface.period, points)]
    return shared_limits(inside if len(inside) >= _LEAST_FOR_A_SCALE else values, values)


def round_ticks(low: float, high: float, count: int, *, in_degrees: bool = False) -> Array:
    from matplotlib.ticker import MaxNLocator

    steps = [1, 1.5, 3, 4.5, 6, 9, 10] if in_degrees and high - low > ALL_LONGITUDES / 3 else [1, 2, 2.5, 5, 10]
    ticks = np.asarray(MaxNLocator(count, steps=steps).tick_values(low, high))
    return ticks[(ticks >= low) & (ticks <= high)]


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


def picture_grid(
    surface: Surface, data: Array, options: SceneOptions, nodes: int | None = None
) -> tuple[Surface, GridAxes]:
    """The surface that a field is drawn on, which in a map of another system is not the data's; and the nodes."""
    flat, points, region, _ = map_view(
        surface, data, options.region, None if options.crs is None else as_crs(options.crs)
    )
    axes = picture_axes(flat, points, region, min(nodes or _NODES, _NODES))
    if options.spacing is not None:
        steps, _ = grid_spacing(options.spacing, flat, latitude=axes.second.mean())
        axes = flat.grid_axes(points, steps, region)
        if min(axes.shape) < 2:
            raise InputError("That spacing leaves a single row or column, which makes no picture.")
    return flat, axes

"""What a picture shows, apart from how it is drawn."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..surfaces import Cylinder, GridAxes, Mesh, Outlines, Sphere, Surface, check_region
from ._colours import UNKNOWN_COLOUR, colour_limits

MOST_RINGED = 6000  # with more data points, their dark rims would hide the field
MOST_STRETCHED = 10.0  # the most that one side of a map exceeds the other
ALL_LONGITUDES = 300.0  # degrees; a grid this wide is drawn as the whole way round
_ALL_LATITUDES = 150.0
_NODES = 260_000  # of a picture's grid: about one for every two pixels along each side


@dataclass
class Layer:
    label: str
    values: Array
    """At the grid's nodes, or at the mesh's vertices."""
    limits: tuple[float, float]
    colormap: str = "viridis"
    data: Array | None = None
    """The values at the scene's points, if they are on this scale."""

    @property
    def levels(self) -> Array:
        from matplotlib.ticker import MaxNLocator

        low, high = self.limits
        ticks = np.asarray(MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
        return ticks[(ticks >= low) & (ticks <= high)]

    def colours(self, values: Array, *, as_bytes: bool = False) -> Array:
        """RGBA for values on this layer's scale."""
        from matplotlib import colormaps, colors

        shares = colors.Normalize(*self.limits)(np.ma.masked_invalid(values))
        return colormaps[self.colormap].with_extremes(bad=UNKNOWN_COLOUR)(shares, bytes=as_bytes)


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
    glyphs: list[Array] = field(default_factory=list)
    """Arrows and ellipses, as (n, 2, 3) segments in space."""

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


@dataclass(frozen=True, kw_only=True)
class SceneOptions:
    """What to show of a model: the options of ``draw`` that do not concern how it is drawn."""

    field: str | None = None
    std: bool = False
    points: bool = True
    contours: bool = True
    ellipses: bool = False
    outlines: Outlines | None = None
    region: ArrayLike | None = None


class Drawable(Protocol):
    def scene(self, options: SceneOptions) -> Scene: ...


def std_layer(name: str, values: Array) -> Layer:
    return Layer(f"standard error of {name}", values, colour_limits(values), "magma")


def point_size(count: int) -> float:
    """In pixels: together the points cover about the same area, however many they are."""
    return float(np.clip(230 / np.sqrt(max(count, 1)), 3.0, 11.0))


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

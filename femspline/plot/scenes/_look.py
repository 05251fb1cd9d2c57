"""The user's choices of how a picture looks, as opposed to what it shows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array
from ...support.checks import as_finite, as_number, check_choice
from ...support.errors import InputError
from ._layers import Layer, multiples_within
from ._scene import Film

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.colors import Colormap

_SIZES = (1.5, 100.0)  # inches
_RESOLUTIONS = (20.0, 2400.0)  # dots per inch
_MOST_PIXELS = 16_000  # along a side; OpenGL draws no more


@dataclass(frozen=True, kw_only=True)
class Look:
    style: str = "auto"
    cmap: Colormap | None = None
    limits: tuple[float | None, float | None] = (None, None)
    title: str | None = None
    levels: Array | float | None = None
    """Of the contours, or the step between them."""
    relief: bool = False
    width: float | None = None
    """In inches, as is the height."""
    height: float | None = None
    dpi: float | None = None

    def inches(self, width: float, height: float) -> tuple[float, float]:
        """Return the size of a picture that would otherwise have this one. A width alone keeps its shape."""
        if self.width is None:
            return width, height
        return self.width, self.height or height * self.width / width


def checked_look(
    *,
    style: str = "auto",
    cmap: str | Colormap | None = None,
    limits: Sequence[float | None] | None = None,
    title: str | None = None,
    levels: ArrayLike | None = None,
    relief: bool = False,
    size: ArrayLike | None = None,
    dpi: float | None = None,
) -> Look:
    check_choice(style, "style", ("auto", "3d", "map"))
    if relief and style == "3d":
        raise InputError("Shaded relief is for maps, and not for the 3-D picture. Leave one of them out.")
    width, height = _checked_size(size)
    if dpi is not None and not _RESOLUTIONS[0] <= as_number(dpi, "dpi") <= _RESOLUTIONS[1]:
        raise InputError(f"dpi must be from {_RESOLUTIONS[0]:g} to {_RESOLUTIONS[1]:g} dots per inch; got {dpi:g}.")
    if max(width or 0, height or 0) * (dpi or 0) > _MOST_PIXELS:
        raise InputError(f"That size and dpi make a picture over {_MOST_PIXELS:,} pixels across. Lower one of them.")
    return Look(
        style="map" if relief else style,
        cmap=None if cmap is None else _checked_colormap(cmap),
        limits=_checked_limits(limits),
        title=None if title is None else str(title),
        levels=None if levels is None else _checked_levels(levels),
        relief=bool(relief),
        width=width,
        height=height,
        dpi=dpi,
    )


def _checked_size(size: ArrayLike | None) -> tuple[float | None, float | None]:
    if size is None:
        return None, None
    sides = np.atleast_1d(as_finite(size, "size"))
    if sides.shape not in ((1,), (2,)) or sides.min() < _SIZES[0] or sides.max() > _SIZES[1]:
        raise InputError(
            f"size is a width, or a width and a height, in inches from {_SIZES[0]:g} to {_SIZES[1]:g}; got {size!r}. "
            "For more pixels, raise dpi."
        )
    return float(sides[0]), float(sides[1]) if len(sides) == 2 else None


def _checked_colormap(cmap: str | Colormap) -> Colormap:
    from difflib import get_close_matches

    from matplotlib import colormaps, colors

    if isinstance(cmap, colors.Colormap):
        return cmap
    if isinstance(cmap, str) and cmap in colormaps:
        return colormaps[cmap]
    names = {name.lower(): name for name in colormaps}
    close = [names[name] for name in get_close_matches(str(cmap).lower(), names, n=3)]
    raise InputError(f"matplotlib has no colour map {cmap!r}. Try {', '.join(close or ['viridis, terrain, RdBu_r'])}.")


def _checked_limits(limits: Sequence[float | None] | None) -> tuple[float | None, float | None]:
    if limits is None:
        return None, None
    if np.asarray(limits, object).shape == (2,):
        low, high = (None if end is None else float(as_finite(end, "limits")) for end in limits)
        if low is None or high is None or low < high:
            return low, high
    raise InputError(f"limits must be (low, high) with low < high, and None for an end left open; got {limits!r}.")


def _checked_levels(levels: ArrayLike) -> Array | float:
    if np.ndim(levels) == 0:
        return as_number(np.asarray(levels).item(), "The step between contours")
    return np.unique(as_finite(levels, "contours"))


def styled(film: Film, look: Look) -> Film:
    """Return the film with the user's title, and with their colours and contours on its first layer."""
    if look.relief and not film.frames[0].surface.has_grid:
        raise InputError("Shaded relief is for maps. A mesh is shaded by its own shape.")
    scale = _styled_layer(film, look)
    frames = []
    for scene in film.frames:
        first, *others = scene.layers
        layers = [replace(scale, label=first.label, values=first.values, data=first.data), *others]
        title = ", ".join(filter(None, [look.title, scene.title]))
        has_contours = scene.contours or look.levels is not None
        frames.append(replace(scene, layers=layers, title=title, contours=has_contours, relief=look.relief))
    return film._replace(frames=frames)


def _styled_layer(film: Film, look: Look) -> Layer:
    layer = film.frames[0].layers[0]
    if layer.mixes_colours and (look.limits != (None, None) or look.levels is not None or look.relief):
        raise InputError("Directions and classes have no order, and so take no limits, contours or relief.")
    low, high = (own if given is None else given for own, given in zip(layer.limits, look.limits, strict=True))
    if not low < high:
        raise InputError(f"The colour scale would run from {low:.6g} to {high:.6g}. Give both of its limits.")
    # Limits that take in zero ask for a linear scale.
    layer = replace(layer, limits=(low, high), is_logarithmic=layer.is_logarithmic and low > 0)
    if look.cmap is not None:
        layer.colormap = look.cmap
    if isinstance(look.levels, float):
        values = np.concatenate([scene.layers[0].values for scene in film.frames])
        known = values[np.isfinite(values)]
        layer.given_levels = multiples_within(known.min(), known.max(), look.levels) if len(known) else known
    elif look.levels is not None:
        layer.given_levels = look.levels
    return layer

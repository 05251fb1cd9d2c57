"""Choosing how a scene is drawn."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..gis import CrsLike
from ..support.atomic import check_output, staged
from ..support.bands import optional_band
from ..support.errors import InputError, warn
from ..support.sources import Source
from ..surfaces import Outlines
from ..text import Duration, Times
from ._notebook import in_notebook, inline_picture
from ._page import make_map_page, make_page
from ._pyvista import can_render, make_plotter, render_3d
from .maps import checked_axes, draw_panels, make_figure, render_map, save_figure
from .scenes import Drawable, Film, Look, Scene, SceneOptions, checked_look, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
PICTURE_SUFFIXES = (".png", ".html", ".pdf", ".svg", ".gif")
_FRAME_MILLISECONDS = 250

Drawing: TypeAlias = Any
"""What is left to draw on or to show: a plotter, a figure, axes, a notebook's picture, or None."""


def draw(
    model: Drawable,
    path: Source | None = None,
    *,
    field: str | None = None,
    std: bool = False,
    style: str = "auto",
    points: bool = True,
    contours: bool | ArrayLike = True,
    ellipses: bool = False,
    strain: bool = False,
    outlines: Outlines | None = None,
    coast: bool | None = None,
    hatch: bool = True,
    region: ArrayLike | None = None,
    crs: CrsLike | None = None,
    max_distance: float | str | None = None,
    covariates: object = None,
    above: float | None = None,
    below: float | None = None,
    time: Times = None,
    every: Duration | None = None,
    cmap: str | Colormap | None = None,
    limits: Sequence[float | None] | None = None,
    title: str | None = None,
    relief: bool = False,
    size: ArrayLike | None = None,
    dpi: float | None = None,
    ax: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Drawing:
    """Draw a fitted model. ``model.plot`` calls this.

    Parameters
    ----------
    model : estimator
        Any of femspline's, fitted.
    path : str or path, optional
        A .png, an interactive .html page, or a map in .pdf or .svg, whose lines and text are vectors. Without one, a
        window opens, or a notebook shows the picture.
    field : str, optional
        Which value column; by default the first, or a vector's magnitude, with arrows. For classes, the name of one
        draws its probability.
    std : bool
        Draw the standard error beside the field.
    style : "auto", "map" or "3d"
        A flat map by matplotlib, or a 3-D view by pyvista. "auto" is the map for a plane or a region of the globe, and
        the 3-D view for the whole globe, a borehole or a mesh. Where there is no OpenGL, you get the map and a warning.
    points : bool
        Mark the data.
    contours : bool, a list of levels, or a number
        Whether to draw contours; or their levels; or the step between them.
    ellipses : bool
        Draw the anisotropy.
    strain : bool
        For a `~femspline.VectorSpline`: draw the maximum shear strain rate, the divergence and the curl. ``field``
        then picks one of "max_shear", "divergence" and "curl"; with ``std`` there is one, by default the first.
    outlines : path, mapping or shapely geometry, optional
        Borders, faults or the like, as for ``Mask``; by default the model's mask.
    coast : bool, optional
        Draw the Earth's coastlines. Default: if the reference system or the radius is the Earth's, and no
        ``outlines`` are given.
    hatch : bool
        Hatch where the standard error is over three quarters of the data's standard deviation.
    region : (west, east, south, north), optional
        What to show. Default: that of ``grid``.
    crs, max_distance : optional
        As for ``grid``: a map in that reference system, and blank far from the data.
    covariates : function of points, or one row, optional
        As for ``predict``. Default: the field is drawn at their means.
    above, below : float, optional
        Draw the probability of lying above or below a level in the field's place.
    time, every : optional
        For a `~femspline.SpaceTimeSpline`, as for its ``grid``. An .html page gets a slider over those times, a
        .gif runs through them, and other pictures show the middle one.
    cmap : str or matplotlib.colors.Colormap, optional
        The field's colours. Default: viridis; blue to red for a signed field; cyclic for directions; and distinct
        colours for classes.
    limits : (low, high), optional
        The ends of the field's colour scale, with None for one that the data set. An arrow head on the colour bar
        shows that values lie beyond it.
    title : str, optional
        Written above the picture.
    relief : bool
        Shade the map as a landscape that is lit from the north-west.
    size : float or (width, height), optional
        In inches. With a width alone, the picture keeps its shape.
    dpi : float, optional
        Dots per inch. Default: 150, and 300 for the field's image in a .pdf or an .svg.
    ax : matplotlib.axes.Axes, or a list with one for each panel, optional
        Draw the map into your own figure. On cartopy's axes it takes their projection.
    show : bool
        False, without a path, returns the ``pyvista.Plotter`` for more drawing; with ``style="map"``, the matplotlib
        ``Figure``.

    Returns
    -------
    object or None
        That plotter or figure; ``ax`` if it was given; in a notebook, the picture to show.
    """
    is_switch = contours is None or isinstance(contours, bool | np.bool_) or (np.isscalar(contours) and contours == 0)
    levels = None if is_switch else contours
    look = checked_look(
        style=style, cmap=cmap, limits=limits, title=title, levels=levels, relief=relief, size=size, dpi=dpi
    )
    if path is not None:
        check_output(path, PICTURE_SUFFIXES if ax is None else FIGURE_SUFFIXES)
        check_look(look, path)
    panels = None if ax is None else checked_axes(ax)
    if panels is not None:
        crs = _system_of_axes(panels, look, crs, has_path=path is not None)
    is_shown_inline = show and in_notebook() and look.style != "map" and ax is None
    options = SceneOptions(
        field=field,
        std=std,
        points=points,
        contours=not is_switch or bool(contours),
        ellipses=ellipses,
        strain=strain,
        outlines=outlines,
        coast=coast,
        hatch=hatch,
        region=region,
        crs=crs,
        max_distance=max_distance,
        covariates=covariates,
        band=optional_band(above, below),
        time=time,
        every=every,
        moving=is_shown_inline if path is None else is_moving(path),
    )
    shown = model.scene(options)
    if panels is None:
        return render(shown, path, look, show=show)
    draw_panels(panels, styled(_as_film(shown), look).frames[0])
    if path is not None:
        with staged(path) as draft:
            save_figure(panels[0].figure.figure, draft, draft.suffix[1:].lower(), look, is_cropped=False)
    return ax


def _system_of_axes(panels: list[Axes], look: Look, crs: CrsLike | None, *, has_path: bool) -> CrsLike | None:
    """Refuse what the user's own axes rule out. Return the map's reference system, which cartopy's axes set."""
    if look.style == "3d" or look.width is not None or (look.dpi is not None and not has_path):
        raise InputError(
            "With ax, the picture is a map in your figure, which has its own size and dpi. Set them there."
        )
    first, *others = (getattr(panel, "projection", None) for panel in panels)
    if any(other != first for other in others) or (first is not None and crs is not None):
        raise InputError("A picture has one reference system. Give axes with one projection, and then no crs.")
    return crs if first is None else first.to_wkt()


def check_look(look: Look, path: Source) -> None:
    """Refuse choices that this kind of file cannot honour."""
    if Path(path).suffix.lower() == ".html" and look.style != "map" and (look.width or look.dpi):
        raise InputError(
            "An interactive page fills its window, and has no size or dpi. Leave them out, or ask for a map."
        )


def is_moving(path: Source) -> bool:
    """Whether that kind of picture can show several times."""
    return Path(path).suffix.lower() in (".html", ".gif")


def _as_film(shown: Scene | Film) -> Film:
    return shown if isinstance(shown, Film) else Film([shown], [""])


def render(shown: Scene | Film, path: Source | None, look: Look, *, show: bool = True) -> Drawing:
    film = styled(_as_film(shown), look)
    scene = film.frames[0]
    is_map = look.style == "map" or (look.style == "auto" and scene.is_flat)
    if path is None:
        return _display(film, look, is_map=is_map) if show else _for_more_drawing(scene, look)
    with staged(path) as draft:
        suffix = draft.suffix.lower()
        if suffix == ".html":  # a page is there to be zoomed and read, so it is a still map only on request
            draft.write_text(make_map_page(film, look) if look.style == "map" else make_page(film), "utf-8")
        elif suffix == ".gif":
            _write_gif(film, draft, look, in_3d=not is_map and _has_opengl())
        elif suffix == ".png" and not is_map and _has_opengl():
            render_3d(scene, look).save(draft, "PNG", **({"dpi": (look.dpi, look.dpi)} if look.dpi else {}))
        else:
            save_figure(make_figure(scene, look), draft, suffix[1:], look)
    return None


def _write_gif(film: Film, path: Path, look: Look, *, in_3d: bool) -> None:
    from PIL.Image import Dither

    if len(film.frames) < 2:
        raise InputError("A .gif animates a fit in time (--time), and here is one time to show. Draw a .png.")
    pictures = (
        render_3d(frame, look, is_frame=True) if in_3d else render_map(frame, look, is_cropped=False)
        for frame in film.frames
    )
    first, *others = (picture.quantize(dither=Dither.NONE) for picture in pictures)
    first.save(path, "GIF", save_all=True, append_images=others, duration=_FRAME_MILLISECONDS, loop=0)


def _has_opengl() -> bool:
    if not can_render():
        warn(
            "There is no OpenGL here, so a flat map was drawn. For the 3-D picture install OSMesa (Debian: libosmesa6)."
        )
    return can_render()


def _require_display() -> None:
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise InputError(
            "There is no display to open a window on. Give a file to draw to: a .png or an .html (--plot)."
        )


def _for_more_drawing(scene: Scene, look: Look) -> Drawing:
    """The type must not hang on the surface, so only a map that is asked for by name is a figure."""
    return make_plotter(scene, look) if look.style != "map" and _has_opengl() else make_figure(scene, look)


def _display(film: Film, look: Look, *, is_map: bool) -> Drawing:
    from matplotlib import pyplot

    if in_notebook() and look.style != "map":
        return inline_picture(film, look, is_map=is_map)
    if not in_notebook():
        _require_display()
    has_no_window = look.style == "auto" and pyplot.get_backend().lower() == "agg"  # as without Tk or Qt
    if (not is_map or has_no_window) and _has_opengl():
        return make_plotter(film.frames[0], look).show()
    make_figure(film.frames[0], replace(look, dpi=look.dpi or pyplot.rcParams["figure.dpi"]), pyplot.figure)
    return pyplot.show()

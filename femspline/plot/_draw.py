"""Choosing how a scene is drawn."""

import html
import os
import sys
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ..gis import CrsLike
from ..support.atomic import check_output, staged
from ..support.bands import optional_band
from ..support.checks import check_choice
from ..support.errors import InputError, warn
from ..support.sources import Source
from ..surfaces import Outlines
from ..text import Duration, Times
from ._maps import make_figure, render_map
from ._page import make_map_page, make_page
from ._pyvista import can_render, make_plotter, render_3d
from ._scene import Drawable, Film, Scene, SceneOptions

PICTURE_SUFFIXES = (".png", ".html", ".pdf", ".svg", ".gif")
_FRAME_MILLISECONDS = 250

Drawing: TypeAlias = Any
"""What is left to draw on or to show: a plotter, a figure, a notebook's page, or None."""


def draw(
    model: Drawable,
    path: Source | None = None,
    *,
    field: str | None = None,
    std: bool = False,
    style: str = "3d",
    points: bool = True,
    contours: bool = True,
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
    show: bool = True,
) -> Drawing:
    """Draw a fitted model. ``model.plot`` calls this.

    Parameters
    ----------
    model : estimator
        Any of femspline's, fitted.
    path : str or path, optional
        A .png, an interactive .html page, or a map in .pdf or .svg. Without one, a window opens, or in a notebook
        the interactive page is shown.
    field : str, optional
        Which value column; by default the first, or a vector's magnitude, with arrows. For classes, the name of one
        draws its probability.
    std : bool
        Draw the standard error beside the field.
    style : "3d" or "map"
        pyvista, or matplotlib. Where there is no OpenGL, "3d" gives the map and a warning.
    points, contours, ellipses : bool
        Draw the data, the contour lines, the anisotropy.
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
    show : bool
        False, without a path, returns the ``pyvista.Plotter`` or matplotlib ``Figure`` for more drawing.

    Returns
    -------
    object or None
        That plotter or figure; in a notebook, the page to show.
    """
    check_choice(style, "style", ("3d", "map"))
    if path is not None:
        check_output(path, PICTURE_SUFFIXES)
    options = SceneOptions(
        field=field,
        std=std,
        points=points,
        contours=contours,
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
        moving=show and _in_notebook() and style == "3d" if path is None else is_moving(path),
    )
    return render(model.scene(options), path, style=style, show=show)


def is_moving(path: Source) -> bool:
    """Whether that kind of picture can show several times."""
    return Path(path).suffix.lower() in (".html", ".gif")


def render(shown: Scene | Film, path: Source | None, *, style: str = "3d", show: bool = True) -> Drawing:
    film = shown if isinstance(shown, Film) else Film([shown], [""])
    if path is None:
        return _display(film, style, show=show)
    with staged(path) as draft:
        suffix = draft.suffix.lower()
        if suffix == ".html":
            draft.write_text(make_page(film) if style == "3d" else make_map_page(film), "utf-8")
        elif suffix == ".gif":
            _write_gif(film, draft, in_3d=style == "3d" and _has_opengl())
        elif suffix == ".png" and style == "3d" and _has_opengl():
            render_3d(film.frames[0]).save(draft, "PNG")
        else:
            make_figure(film.frames[0]).savefig(draft)
    return None


def _write_gif(film: Film, path: Path, *, in_3d: bool) -> None:
    from PIL.Image import Dither

    if len(film.frames) < 2:
        raise InputError("A .gif animates a fit in time (--time), and here is one time to show. Draw a .png.")
    first, *others = (
        (render_3d(frame, supersampling=1) if in_3d else render_map(frame)).quantize(dither=Dither.NONE)
        for frame in film.frames
    )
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


class _Inline:
    """What a notebook shows."""

    def __init__(self, page: str) -> None:
        self._page = page

    def _repr_html_(self) -> str:
        size = 'width="100%" height="640" style="border:0"'
        return f'<iframe sandbox="allow-scripts" srcdoc="{html.escape(self._page)}" {size}></iframe>'


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules


def _display(film: Film, style: str, *, show: bool) -> Drawing:
    if show and _in_notebook() and style == "3d":
        return _Inline(make_page(film))
    scene = film.frames[0]
    if show and not _in_notebook():
        _require_display()
    if style == "3d" and _has_opengl():
        plotter = make_plotter(scene)
        return plotter.show() if show else plotter
    if not show:
        return make_figure(scene)
    from matplotlib import pyplot

    make_figure(scene, pyplot.figure)
    return pyplot.show()

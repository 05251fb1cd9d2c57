"""What the options say that a picture should show, and how it should look."""

import argparse

from ..plot import Look, SceneOptions, check_look, checked_look
from ..support.bands import optional_band
from ..support.errors import InputError


def picture_look(arguments: argparse.Namespace) -> Look:
    is_3d = getattr(arguments, "3d")
    if is_3d and arguments.map:
        raise InputError("--map and --3d are both given. Leave one out.")
    if is_3d and (arguments.plot or "").lower().endswith((".pdf", ".svg")):
        raise InputError("A .pdf or an .svg holds a map. For --3d, draw a .png or an .html.")
    look = checked_look(
        style="3d" if is_3d else "map" if arguments.map else "auto",
        cmap=arguments.cmap,
        limits=arguments.limits,
        title=arguments.title,
        levels=arguments.contours,
        relief=arguments.relief,
        size=arguments.size,
        dpi=arguments.dpi,
    )
    if arguments.plot:
        check_look(look, arguments.plot)
    return look


def scene_options(arguments: argparse.Namespace) -> SceneOptions:
    """Return what the options of ``interpolate`` and ``view`` both say about the picture's content."""
    return SceneOptions(
        std=arguments.std,
        ellipses=arguments.ellipses,
        strain=arguments.strain,
        outlines=arguments.outline,
        coast=arguments.coast,
        hatch=arguments.hatch is None,
        band=optional_band(arguments.above, arguments.below),
    )

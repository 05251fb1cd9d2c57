"""How the options say that a picture should look."""

import argparse

from ..plot import Look, check_look, checked_look
from ..support.errors import InputError


def picture_look(arguments: argparse.Namespace, *, has_levels: bool = True) -> Look:
    """Without ``has_levels``, --contours is about another field than the one that is drawn."""
    is_3d = getattr(arguments, "3d")
    if is_3d and arguments.map:
        raise InputError("--map and --3d are both given. Leave one out.")
    look = checked_look(
        style="3d" if is_3d else "map" if arguments.map else "auto",
        cmap=arguments.cmap,
        limits=arguments.limits,
        title=arguments.title,
        levels=arguments.contours if has_levels else None,
        relief=arguments.relief,
        size=arguments.size,
        dpi=arguments.dpi,
    )
    if arguments.plot:
        check_look(look, arguments.plot)
    return look

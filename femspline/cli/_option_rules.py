"""Refusing the options of ``interpolate`` that would have nothing to act on."""

import argparse
from collections.abc import Callable
from typing import NamedTuple

from ..support.errors import InputError
from ._option_types import flag, is_given


class _Need(NamedTuple):
    options: tuple[str, ...]
    is_met: Callable[[argparse.Namespace], object]
    reason: str


def writes_results(arguments: argparse.Namespace) -> bool:
    """They go to standard output as CSV if nothing else at all is asked for."""
    others = arguments.plot or arguments.save or arguments.outliers or arguments.dips or arguments.mean
    return bool(arguments.output or arguments.at or not others)


def _writes_a_grid(arguments: argparse.Namespace) -> bool:
    return writes_results(arguments) and not arguments.at


_NEEDS = (
    _Need(
        ("include_noise", "gradient", "components", "samples", "like"),
        writes_results,
        "is for the results, and none are written. Give -o",
    ),
    _Need(
        ("std", "max_distance", "grid", "every", "during", "strain"),
        lambda given: writes_results(given) or given.plot,
        "is for the results or the picture, and there is neither. Give -o or --plot",
    ),
    _Need(
        ("crs",),
        lambda given: _writes_a_grid(given) or given.plot,
        "is for a grid or a picture, and there is neither. For the data's system give --input-crs",
    ),
    _Need(
        ("region",),
        lambda given: _writes_a_grid(given) or given.plot or given.mean,
        "is for a grid, a picture or --mean, and there is none. Leave it out",
    ),
    _Need(("region",), lambda given: not given.like, "cannot be combined with --like, which has its own"),
    _Need(("map", "outline", "ellipses", "coast", "hatch"), lambda given: given.plot, "needs --plot"),
    _Need(("every", "during", "date_order", "time_format", "anchors"), lambda given: given.time, "needs --time"),
    _Need(
        ("plot",),
        lambda given: given.time or not given.plot.lower().endswith(".gif"),
        "to a .gif animates a fit in time, and needs --time",
    ),
    _Need(("strain", "vector_as"), lambda given: given.vector, "needs --vector"),
    _Need(
        ("gradient", "components", "mean"),
        lambda given: given.transform not in ("direction", "axis"),
        "has no meaning for directions",
    ),
    _Need(("scheduler",), lambda given: given.tiles != "no", "is for tiles, and --tiles no fits none"),
    _Need(("seed",), lambda given: given.samples is not None, "needs --samples"),
    _Need(("outliers",), lambda given: given.robust, "needs --robust"),
    _Need(("dips",), lambda given: given.anisotropy in (None, "auto", "bedding"), "needs --anisotropy auto or bedding"),
    _Need(("mask_keep", "mask_tolerance"), lambda given: given.mask, "needs --mask"),
    _Need(
        ("sigma",),
        lambda given: given.smoothing != 0,
        "has no effect with --smoothing 0, which passes through all data",
    ),
)


def refuse_idle_options(arguments: argparse.Namespace) -> None:
    for need in _NEEDS:
        for option in need.options:
            if is_given(arguments, option) and not need.is_met(arguments):
                raise InputError(f"{flag(arguments, option)} {need.reason}.")

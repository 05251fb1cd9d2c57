"""Refusing the options of ``interpolate`` that would have nothing to act on."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..io import FEATURE_SUFFIXES
from ..support.errors import InputError
from ._option_types import flag, is_given


class _Need(NamedTuple):
    options: tuple[str, ...]
    is_met: Callable[[argparse.Namespace], object]
    reason: str


def writes_features(arguments: argparse.Namespace) -> bool:
    """Whether zones or contours take the place of the results. Beside a grid, contours are for the picture alone."""
    if arguments.contours is None or arguments.at:
        return bool(arguments.zones)
    if arguments.output in (None, "-"):
        return arguments.output == "-" or not arguments.plot
    return Path(arguments.output).suffix.lower() in FEATURE_SUFFIXES


def writes_results(arguments: argparse.Namespace) -> bool:
    """Return whether a grid or a table is written. One goes to standard output as CSV if nothing else is asked for."""
    others = any(getattr(arguments, name) for name in ("plot", "check", "save", "outliers", "dips", "mean", "volume"))
    return bool(arguments.output or arguments.at or not others) and not writes_features(arguments)


def sums_over_region(arguments: argparse.Namespace) -> bool:
    return bool(arguments.mean or arguments.volume)


def _writes_contours(arguments: argparse.Namespace) -> bool:
    return writes_features(arguments) and not arguments.zones


def _has_level(arguments: argparse.Namespace) -> bool:
    return arguments.above is not None or arguments.below is not None


def _writes_a_grid(arguments: argparse.Namespace) -> bool:
    return writes_results(arguments) and not arguments.at


_NEEDS = (
    _Need(("zones",), lambda given: not given.at, "cannot be combined with --at, since both go to -o"),
    _Need(
        ("contours",),
        lambda given: writes_features(given) or (given.plot and not _has_level(given)),
        "is for lines in a .gpkg, a .shp, a .geojson or a .csv, or for the picture of the field. Give -o or --plot",
    ),
    _Need(("volume",), _has_level, "needs a level: --above or --below"),
    _Need(
        ("above", "below"),
        lambda given: writes_results(given) or given.plot or given.zones or given.volume,
        "is for the results, the picture, --zones or --volume, and there is none of them",
    ),
    _Need(
        ("include_noise", "gradient", "components", "samples", "like"),
        lambda given: not writes_features(given),
        "is for a grid or points, and zones or contours are written instead. Run the command once for each",
    ),
    _Need(
        ("max_distance",),
        lambda given: writes_results(given) or given.plot or _writes_contours(given),
        "is for the results or the picture, and there is neither. Give -o or --plot",
    ),
    _Need(
        ("include_noise", "gradient", "components", "samples", "like"),
        writes_results,
        "is for the results, and none are written. Give -o",
    ),
    _Need(
        ("std", "grid", "every", "during", "strain"),
        lambda given: writes_results(given) or given.plot,
        "is for the results or the picture, and there is neither. Give -o or --plot",
    ),
    _Need(
        ("crs",),
        lambda given: _writes_a_grid(given) or given.plot or _writes_contours(given),
        "is for a grid or a picture, and there is neither. For the data's system give --input-crs",
    ),
    _Need(
        ("region",),
        lambda given: _writes_a_grid(given) or given.plot or sums_over_region(given) or _writes_contours(given),
        "is for a grid, a picture, contours, --mean or --volume, and there is none. Leave it out",
    ),
    _Need(("region",), lambda given: not given.like, "cannot be combined with --like, which has its own"),
    _Need(
        ("map", "3d", "cmap", "limits", "title", "relief", "size", "dpi", "outline", "ellipses", "coast", "hatch"),
        lambda given: given.plot,
        "needs --plot",
    ),
    _Need(
        ("limits", "relief"),
        lambda given: not given.classes and given.transform not in ("direction", "axis"),
        "has no meaning for classes or directions, whose values have no order",
    ),
    _Need(("every", "during", "date_order", "time_format", "anchors"), lambda given: given.time, "needs --time"),
    _Need(
        ("plot",),
        lambda given: given.time or not given.plot.lower().endswith(".gif"),
        "to a .gif animates a fit in time, and needs --time",
    ),
    _Need(("strain", "vector_as"), lambda given: given.vector, "needs --vector"),
    _Need(
        (
            "gradient",
            "components",
            "mean",
            "volume",
            "zones",
            "contours",
            "above",
            "below",
            "censored",
            "detection_limit",
        ),
        lambda given: given.transform not in ("direction", "axis"),
        "has no meaning for directions",
    ),
    _Need(("scheduler",), lambda given: given.tiles != "no", "is for tiles, and --tiles no fits none"),
    _Need(("details",), lambda given: not given.quiet, "is for the summary, which --quiet leaves out"),
    _Need(("seed",), lambda given: given.samples is not None, "needs --samples"),
    _Need(("outliers",), lambda given: given.robust, "needs --robust"),
    _Need(("dips",), lambda given: given.anisotropy in (None, "auto", "bedding"), "needs --anisotropy auto or bedding"),
    _Need(("mask_keep", "mask_tolerance"), lambda given: given.mask, "needs --mask"),
    _Need(("hatch",), lambda given: not _has_level(given), "is for the picture of the field, not of a probability"),
    _Need(
        ("sigma", "censored", "detection_limit"),
        lambda given: given.smoothing != 0,
        "has no effect with --smoothing 0, which passes through all data",
    ),
)


def refuse_idle_options(arguments: argparse.Namespace) -> None:
    for need in _NEEDS:
        for option in need.options:
            if is_given(arguments, option) and not need.is_met(arguments):
                raise InputError(f"{flag(arguments, option)} {need.reason}.")

"""Parsers for the values of options."""

import argparse
import math
import re
from collections.abc import Callable
from contextlib import suppress

_NEGATABLE = ("coast", "hatch")


class Once(argparse.Action):
    """Stores an option's value. argparse's own would let a second one replace it without a word."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: object, option: str | None = None
    ) -> None:
        earlier = vars(namespace).setdefault("given_once", {}).setdefault(self.dest, values)
        if earlier != values:
            parser.error(f"{'/'.join(self.option_strings)} is given twice, and takes one value")
        setattr(namespace, self.dest, values)


class YesOrNo(argparse.BooleanOptionalAction):
    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: object, option: str | None = None
    ) -> None:
        earlier = getattr(namespace, self.dest)
        super().__call__(parser, namespace, None, option)
        if earlier not in (None, getattr(namespace, self.dest)):
            parser.error(f"{' and '.join(self.option_strings)} are both given")


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def numbers(*counts: int) -> Callable[[str], list[float]]:
    """A parser for so many numbers, between commas or, as in GMT, slashes."""

    def parse(text: str) -> list[float]:
        with suppress(ValueError):
            parts = [float(part) for part in re.split("[,/]", text)]
            if len(parts) in counts:
                return parts
        raise argparse.ArgumentTypeError(
            f"expected {' or '.join(map(str, counts))} number(s) between commas, got {text!r}"
        )

    return parse


def contour_levels(text: str) -> list[float] | float:
    """A lone number is a step. One level is written with a comma after it."""
    with suppress(ValueError):
        parts = [float(part) for part in text.removesuffix(",").split(",")]
        if all(map(math.isfinite, parts)) and ("," in text or parts[0] > 0):
            return sorted(set(parts)) if "," in text else parts[0]
    raise argparse.ArgumentTypeError(
        f"expected a step such as 10, or levels such as 0,50,200; a single level is written as '0,'; got {text!r}"
    )


def bounds(text: str) -> tuple[float | None, float | None]:
    with suppress(ValueError):
        low, high = (None if end.strip().lower() in ("", "none") else float(end) for end in re.split("[,/]", text))
        return low, high
    raise argparse.ArgumentTypeError(f"expected LOW,HIGH, of which one may be empty, as in 0, or 0,1; got {text!r}")


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def distance(text: str) -> float | str:
    """A number, perhaps with a unit. What the unit means depends on the surface."""
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*[^\d,/]*", text.strip()):
        raise argparse.ArgumentTypeError(f"expected a number, or one with a unit such as 5km; got {text!r}")
    return number_or_word(text)


def steps(text: str) -> float | str | list[float | str]:
    first, *others = map(distance, re.split("[,/]", text, maxsplit=1))
    return [first, *others] if others else first


def name_and_value(text: str) -> tuple[str, str]:
    match = re.fullmatch(r"([^=]+)=(.+)", text)
    if not match:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as date=2020-01-01 or time=0; got {text!r}")
    return match[1].strip(), match[2].strip()


def scale_count(text: str) -> int | str:
    if text not in ("auto", "1", "2", "3"):
        raise argparse.ArgumentTypeError(f"must be auto, 1, 2 or 3; got {text!r}")
    return text if text == "auto" else int(text)


def is_given(arguments: argparse.Namespace, option: str) -> bool:
    """Return whether the user gave an option. One with a --no- form is None unless it is given."""
    value = getattr(arguments, option)
    return value is not None and (value is not False or option in _NEGATABLE)


def flag(arguments: argparse.Namespace, option: str) -> str:
    """Return an option's name as the user typed it."""
    return f"--{'no-' if getattr(arguments, option) is False else ''}{option.replace('_', '-')}"


def order(text: str) -> int | str:
    if text not in ("auto", "2", "3", "4"):
        raise argparse.ArgumentTypeError(f"expected auto, 2, 3 or 4; got {text!r}")
    return text if text == "auto" else int(text)


def job_count(text: str) -> int:
    if not re.fullmatch(r"-?[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"expected a count of cores, or -1 for all of them; got {text!r}")
    return int(text)


def tiles(text: str) -> str | int:
    if text not in ("auto", "yes", "no") and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected auto, yes, no or a count of rows; got {text!r}")
    return int(text) if text.isdecimal() else text

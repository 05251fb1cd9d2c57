"""Parsers for the values of options."""

import argparse
import re
from collections.abc import Callable
from contextlib import suppress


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


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def dimension_step(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(.+)=(-?\d+)", text)
    if not match:
        raise argparse.ArgumentTypeError(f"expected DIMENSION=INDEX, such as time=0, got {text!r}")
    return match[1], int(match[2])


def scale_count(text: str) -> int | str:
    if text not in ("auto", "1", "2", "3"):
        raise argparse.ArgumentTypeError(f"must be auto, 1, 2 or 3; got {text!r}")
    return text if text == "auto" else int(text)

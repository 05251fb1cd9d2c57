"""Refusing, before any work is done, outputs that could not be written."""

from collections.abc import Collection
from typing import NamedTuple

from ..support.atomic import check_output
from ..support.errors import InputError


class Output(NamedTuple):
    path: str | None
    suffixes: Collection[str] | None = None
    """Those that it may have; None for any."""


def is_file(path: str | None) -> bool:
    """Whether an output was asked for, and not on standard output."""
    return path not in (None, "-")


def check_outputs(outputs: list[Output], inputs: list[str | None]) -> None:
    targets = [check_output(str(path), suffixes, inputs).resolve() for path, suffixes in outputs if is_file(path)]
    if len(set(targets)) < len(targets):
        raise InputError("Two outputs have the same name.")

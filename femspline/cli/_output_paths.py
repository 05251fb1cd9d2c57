"""Refusing, before any work is done, outputs that could not be written."""

from collections.abc import Collection
from typing import NamedTuple

from ..support.atomic import check_output
from ..support.errors import InputError


class Output(NamedTuple):
    path: str | None
    suffixes: Collection[str] | None = None
    """Those that it may have; None for any."""
    may_be_standard: bool = False
    """Whether "-" can send it to standard output."""


def is_file(path: str | None) -> bool:
    """Whether an output was asked for, and not on standard output."""
    return path not in (None, "-")


def check_outputs(outputs: list[Output], inputs: list[str | None]) -> None:
    files = [output for output in outputs if is_file(output.path) or (output.path and not output.may_be_standard)]
    targets = [check_output(str(output.path), output.suffixes, inputs).resolve() for output in files]
    if len(set(targets)) < len(targets):
        raise InputError("Two outputs have the same name.")

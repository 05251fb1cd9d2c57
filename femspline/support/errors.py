"""The errors and the warning that femspline raises."""

import os
import sys
import warnings
from collections.abc import Collection, Iterable
from itertools import islice

from .quiet import is_held_back

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep

SITE_CONFLICT = (
    "No surface passes through {}: they share a site and differ in value. Average them, or use smoothing='auto'."
)


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""


class NotFittedError(InputError, AttributeError):
    """A model was used before ``fit``."""


class NoSuchAttributeError(InputError, AttributeError):
    """A fitted attribute that has no meaning for this fit."""


class NumericalError(InputError, ArithmeticError):
    """The problem as posed cannot be solved to working precision."""


class UnreadableError(InputError):
    """A file whose bytes cannot be had. The message names it."""


class ConflictError(InputError):
    """Rows that exact interpolation cannot honour together; ``template`` takes their names."""

    def __init__(self, template: str, rows: Collection[int] = ()) -> None:
        super().__init__(template.format(f"rows {listed(rows)}") if len(rows) else template)
        self.template = template
        self.rows = rows


class FemsplineWarning(UserWarning):
    """The result stands, but something in the input deserves a look."""


def warn(message: str) -> None:
    """Warn at the caller's line, not at femspline's."""
    if is_held_back(message):
        return
    frame = sys._getframe()  # noqa: SLF001 (documented, and quicker to import than inspect)
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, FemsplineWarning, stacklevel=level)


def listed(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, for a message."""
    first = [str(item) for item in islice(items, limit + 1)]
    return ", ".join(first[:limit]) + (", ..." if len(first) > limit else "")

"""The errors and the warning that femspline raises."""

import os
import sys
import warnings
from collections.abc import Iterable
from itertools import islice
from typing import Any

SITE_CONFLICT = (
    "No surface passes through {}: they share a site and differ in value. Average them, or use smoothing='auto'."
)


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""


class NotFittedError(InputError, AttributeError):
    """A model was used before ``fit``."""


class NumericalError(InputError, ArithmeticError):
    """The problem as posed cannot be solved to working precision."""


class ConflictError(InputError):
    """Rows that exact interpolation cannot honour together; ``template`` takes their names."""

    def __init__(self, template: str, rows: Any = ()) -> None:
        super().__init__(template.format(f"rows {listed(rows)}") if len(rows) else template)
        self.template, self.rows = template, rows


class FemsplineWarning(UserWarning):
    """The result stands, but something in the input deserves a look."""


def warn(message: str) -> None:
    """Warn at the caller's line, not at femspline's."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FemsplineWarning, stacklevel=level)


def listed(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, for a message."""
    first = [str(item) for item in islice(items, limit + 1)]
    return ", ".join(first[:limit]) + (", ..." if len(first) > limit else "")

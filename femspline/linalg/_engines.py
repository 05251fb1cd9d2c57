"""Which engine does the numeric factorisation."""

import os
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Protocol

import numpy as np

from ..support.arrays import Array
from ..support.checks import check_choice
from ..support.errors import InputError, warn
from ._cholmod import CvxoptEngine, ScikitSparseEngine
from ._layout import Layout
from ._native import NativeEngine
from ._pattern import OrderedPattern


class Engine(Protocol):
    layout: Layout

    def factor(self, values: Array) -> Array | None:
        """The factor's entries, which the next call overwrites. None if the matrix is not positive definite."""


ENGINES: dict[str, Callable[[OrderedPattern], Engine]] = {
    "native": NativeEngine,
    "scikit-sparse": ScikitSparseEngine,
    "cvxopt": CvxoptEngine,
}
_MODULES = {"scikit-sparse": "sksparse", "cvxopt": "cvxopt"}
_REQUIREMENTS = {"scikit-sparse": "scikit-sparse>=0.4.14,<0.5", "cvxopt": "cvxopt>=1.3.2,<1.4"}


@cache
def _works(name: str) -> bool:
    if name == "native":
        return True
    try:
        if find_spec(_MODULES[name]) is None:
            return False
        one_entry = OrderedPattern(np.array([0, 1], np.int32), np.zeros(1, np.int32), np.zeros((1, 1)))
        return ENGINES[name](one_entry).factor(np.ones(1)) is not None
    except Exception as error:  # a wrong version or a broken build can raise anything
        warn(f"{name} cannot be used ({error}). To use it, install '{_REQUIREMENTS[name]}'.")
        return False


def available_engines() -> tuple[str, ...]:
    """List the Cholesky engines that work on this machine.

    Returns
    -------
    tuple of str
        Their names, the default first.
    """
    return tuple(name for name in ENGINES if _works(name))


def engine_name(requested: str | None) -> str:
    requested = requested or os.environ.get("FEMSPLINE_ENGINE") or "native"
    check_choice(requested, "engine", ENGINES)
    if _works(requested):
        return requested
    if requested == "scikit-sparse":
        raise InputError("scikit-sparse 0.4 is not installed. Install the 'cholmod' extra, or leave the engine out.")
    # A plain install used to bring cvxopt, so programs may name it without having asked for it.
    warn(
        "cvxopt is not installed, so the native engine is used, which gives the same results. "
        "Leave the engine out, or install the 'cvxopt' extra."
    )
    return "native"

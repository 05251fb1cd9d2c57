"""Holding all that an estimator does to its ``n_jobs``."""

import inspect
from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps
from typing import Any

from ..linalg import blas_within
from ..support.cores import core_count, limited_cores, visible_cores

_SETTINGS = ("get_params", "set_params")  # they must work whatever n_jobs is


class CoreLimited:
    """The public methods and the fitted attributes of its subclasses run on at most ``n_jobs`` cores."""

    n_jobs: int | None = None

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        for name, member in list(vars(cls).items()):
            if name.startswith("_") or name in _SETTINGS:
                continue
            if inspect.isfunction(member):
                setattr(cls, name, _within_limit(member))
            elif isinstance(member, property) and member.fget is not None and name.endswith("_"):
                setattr(cls, name, member.getter(_within_limit(member.fget)))


def _within_limit(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def limited(self: CoreLimited, *arguments: object, **options: object) -> object:
        with limited_cores(self.n_jobs):
            cores = core_count()
            with blas_within(cores) if cores < visible_cores() else nullcontext():
                return method(self, *arguments, **options)

    return limited

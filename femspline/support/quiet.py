"""Leaving warnings out for a while, in this thread and its tasks alone.

``warnings.catch_warnings`` swaps the filters of the whole process. It silences other threads too, and two that overlap
put back each other's filters for good.
"""

import contextvars
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_held_back: contextvars.ContextVar[tuple[str, ...]] = contextvars.ContextVar("held back", default=())
_is_in_library: contextvars.ContextVar[bool] = contextvars.ContextVar("is in a library", default=False)


@contextmanager
def own_warnings_held_back(*phrases: str) -> Iterator[None]:
    """Drop femspline's warnings that hold one of these phrases; without any, all of them."""
    token = _held_back.set((*_held_back.get(), *(phrases or [""])))
    try:
        yield
    finally:
        _held_back.reset(token)


def is_held_back(message: str) -> bool:
    return any(phrase in message for phrase in _held_back.get())


class _InLibrary:
    """Takes the place of a filter's pattern, and matches any message that is given within the block."""

    pattern = "(?!)"  # matches nothing, for the tools that copy the filters to another process
    flags = re.IGNORECASE

    def match(self, message: str) -> bool:
        return _is_in_library.get()


@contextmanager
def library_warnings_ignored() -> Iterator[None]:
    """Ignore the warnings of a call into another library, which are about matters that we check ourselves."""
    module: Any = warnings
    filters = module.filters
    entry = ("ignore", _InLibrary(), Warning, None, 0)
    token = _is_in_library.set(True)
    filters.insert(0, entry)
    try:
        yield
    finally:
        _is_in_library.reset(token)
        for each in (filters, module.filters):  # an import within the block may have replaced the list
            with suppress(ValueError):
                each.remove(entry)

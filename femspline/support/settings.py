"""Settings of the whole process that we change while we work, from any thread, and then put back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from .forking import Lock, after_fork

Undo: TypeAlias = Callable[[], object]


class Setting:
    """Changes are undone last in, first out, whichever thread leaves, so that the user's own value comes back."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._changes: list[tuple[str, Undo]] = []
        after_fork(self._undo_all)

    @contextmanager
    def changed(self, change: Callable[[], Undo], name: str = "") -> Iterator[None]:
        """``change`` is not called while one of the same name holds."""
        with self._lock:
            holds = any(name == other for other, _ in self._changes)
            self._changes.append((name, (lambda: None) if holds else change()))
        try:
            yield
        finally:
            with self._lock:
                self._undo_last()

    def _undo_last(self) -> None:
        if self._changes:
            _, undo = self._changes.pop()
            undo()

    def _undo_all(self) -> None:
        """Put all the settings back.

        That is for a forked child, in which the threads that made the changes are gone.
        """
        while self._changes:
            self._undo_last()

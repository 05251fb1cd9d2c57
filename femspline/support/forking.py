"""Locks and caches that a forked child can go on using.

A child inherits every lock as it stands, and none of the threads that would release it.
"""

import os
import threading
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


def after_fork(function: Callable[[], object]) -> None:
    """Have a child call this first."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=function)


class Lock:
    """A re-entrant lock that is free in a forked child."""

    def __init__(self) -> None:
        self.renew()
        _locks.add(self)

    def renew(self) -> None:
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


_locks: weakref.WeakSet[Lock] = weakref.WeakSet()


def _renew_locks() -> None:
    for lock in list(_locks):
        lock.renew()


after_fork(_renew_locks)


class cached_property(Generic[Value]):
    """The ``cached_property`` of Python 3.12.

    Before that, the one in functools held a lock for all instances of a class.
    """

    def __init__(self, function: Callable[[Any], Value]) -> None:
        self._function = function
        self.__doc__ = function.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self._name, self._function(instance))


class computed_once(cached_property[Value]):
    """A cached property for costly values.

    A thread that asks while another computes waits for it. The instance cannot be pickled.
    """

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        state = vars(instance)
        with state.setdefault(f"{self._name} lock", Lock()):
            if self._name not in state:
                state[self._name] = self._function(instance)
        return state[self._name]

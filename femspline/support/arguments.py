"""Reading an object's constructor arguments back from it."""

import inspect
from typing import Any


def constructor_arguments(instance: object) -> dict[str, Any]:
    """Return the constructor's arguments, for a class that keeps each under its own name."""
    return {name: getattr(instance, name) for name in inspect.signature(type(instance)).parameters}

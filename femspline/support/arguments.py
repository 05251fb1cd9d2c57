"""Reading an object's constructor arguments back from it."""

import inspect
from typing import Any


def constructor_arguments(instance: object) -> dict[str, Any]:
    """For classes that keep each argument under its own name."""
    return {name: getattr(instance, name) for name in inspect.signature(type(instance)).parameters}

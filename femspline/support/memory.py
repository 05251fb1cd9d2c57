"""How much memory a job may still take."""

import os

import psutil

from .cgroups import memory_room
from .errors import InputError

_GB = 1e9
_MIN_CHECKED_BYTES = 1e7  # bytes: not worth the time that asking takes


def available_bytes() -> float:
    """Free memory, within the limits of the process, of its control groups and of ``FEMSPLINE_MEMORY_GB``."""
    process = psutil.Process()
    used = process.memory_info()
    limits = [float(psutil.virtual_memory().available), *memory_room(used.rss)]
    if hasattr(psutil, "RLIMIT_AS") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(address_space - used.vms)
    if stated := os.environ.get("FEMSPLINE_MEMORY_GB"):
        try:
            limits.append(float(stated) * _GB)
        except ValueError:
            raise InputError(f"FEMSPLINE_MEMORY_GB must be a number; got {stated!r}.") from None
    return max(min(limits), 0.0)


class TooLargeError(InputError):
    """A job that cannot fit in memory; ``fraction`` of it would."""

    fraction = 1.0


def require_memory(needed: float, job: str, cure: str = "") -> None:
    if needed > _MIN_CHECKED_BYTES and needed > (available := available_bytes()):
        error = TooLargeError(
            f"{job} needs about {needed / _GB:.3g} GB and {available / _GB:.3g} GB are available. {cure}".strip()
        )
        error.fraction = available / needed
        raise error

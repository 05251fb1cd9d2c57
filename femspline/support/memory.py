"""How much memory a job may still take."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from .errors import InputError

_GB = 1e9
_TRIFLE = 1e7  # bytes: not worth the time that asking takes
_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")


class _Hierarchy(NamedTuple):
    """Where a version of Linux's control groups keeps its figures."""

    folder: str
    limit: str
    held: str
    """The entry of memory.stat for what the group's processes hold and the kernel cannot take back."""


_HIERARCHIES = {
    "": _Hierarchy("", "memory.max", "anon"),
    "memory": _Hierarchy("memory", "memory.limit_in_bytes", "total_rss"),
}


def available_bytes() -> float:
    """Free memory, within the limits of the process, of its control groups and of ``FEMSPLINE_MEMORY_GB``."""
    process = psutil.Process()
    used = process.memory_info()
    limits = [float(psutil.virtual_memory().available), *_room_in_cgroups(used.rss)]
    if hasattr(psutil, "RLIMIT_AS") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(address_space - used.vms)
    if stated := os.environ.get("FEMSPLINE_MEMORY_GB"):
        try:
            limits.append(float(stated) * _GB)
        except ValueError:
            raise InputError(f"FEMSPLINE_MEMORY_GB must be a number; got {stated!r}.") from None
    return max(min(limits), 0.0)


def _room_in_cgroups(own_bytes: int) -> Iterator[int]:
    """In the process's group and each above it. A container limits the topmost, and Slurm a job's, a few levels up."""
    memberships = [line.split(":", 2) for line in _text(_OWN_CGROUPS).splitlines()]
    paths = {controller: path for _, controllers, path in memberships for controller in controllers.split(",")}
    for controller, hierarchy in _HIERARCHIES.items():
        own = Path(paths.get(controller, "").lstrip("/"))
        for group in (own, *own.parents):
            folder = _CGROUP_ROOT / hierarchy.folder / group
            if (limit := _text(folder / hierarchy.limit).strip()).isdigit():
                figures = dict(line.split()[:2] for line in _text(folder / "memory.stat").splitlines())
                yield int(limit) - int(figures.get(hierarchy.held, own_bytes))


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text()
    return ""


class TooLargeError(InputError):
    """A job that cannot fit in memory; ``fraction`` of it would."""

    fraction = 1.0


def require_memory(needed: float, job: str, cure: str = "") -> None:
    if needed > _TRIFLE and needed > (available := available_bytes()):
        error = TooLargeError(
            f"{job} needs about {needed / _GB:.3g} GB and {available / _GB:.3g} GB are available. {cure}".strip()
        )
        error.fraction = available / needed
        raise error

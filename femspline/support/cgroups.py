"""The limits that a container or a batch system sets through Linux's control groups."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")

# Each version's controller, its file with the limit, and the entry of memory.stat for what the kernel cannot take back.
_MEMORY_FILES = (("", "memory.max", "anon"), ("memory", "memory.limit_in_bytes", "total_rss"))
# Likewise, the files that hold the processor time that is allowed, and the period for which it is.
_QUOTA_FILES = (("", ("cpu.max",)), ("cpu", ("cpu.cfs_quota_us", "cpu.cfs_period_us")))


def memory_room(own_bytes: int) -> Iterator[int]:
    """Yield the bytes that each limited group still has. ``own_bytes`` stands in if a group hides its use."""
    for controller, limit_file, held in _MEMORY_FILES:
        for folder in _groups(controller):
            if (limit := _text(folder / limit_file).strip()).isdigit():
                figures = dict(line.split()[:2] for line in _text(folder / "memory.stat").splitlines())
                yield int(limit) - int(figures.get(held, own_bytes))


def core_quotas() -> Iterator[float]:
    """Yield the count of cores whose time each limited group may use."""
    for controller, files in _QUOTA_FILES:
        for folder in _groups(controller):
            words = " ".join(_text(folder / name) for name in files).split()
            if len(words) == 2 and all(word.isdigit() and int(word) for word in words):  # no limit is "max" or -1
                yield int(words[0]) / int(words[1])


def _groups(controller: str) -> list[Path]:
    """The process's group and each above it. A container limits the topmost, and Slurm a job's, a few levels up."""
    memberships = [line.split(":", 2) for line in _text(_OWN_CGROUPS).splitlines()]
    paths = {name: path for _, controllers, path in memberships for name in controllers.split(",")}
    own = Path(paths.get(controller, "").lstrip("/"))
    return [_CGROUP_ROOT / controller / group for group in (own, *own.parents)]


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text()
    return ""

"""One thread at a time in the NetCDF and HDF5 libraries, which crash the process otherwise."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ...support.forking import Lock
from ...support.signals import uninterrupted

if TYPE_CHECKING:
    import netCDF4

_lock = Lock()


@contextmanager
def netcdf_lock() -> Iterator[None]:
    """For calls through xarray, which takes its own lock around some of their steps only."""
    with _lock, uninterrupted():
        yield


@contextmanager
def opened_netcdf(source: bytes | Path) -> Iterator[netCDF4.Dataset]:
    """Open a file's content to read, or a path to add to.

    It is closed before the locks are given up: left to the garbage collector, it would be closed in any thread.
    xarray's lock keeps the user's own reading out. It is not re-entrant, so the block must not read through xarray.
    """
    import netCDF4
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    with netcdf_lock(), NETCDF4_PYTHON_LOCK:
        file = netCDF4.Dataset(source, "a") if isinstance(source, Path) else netCDF4.Dataset("memory", memory=source)
        with file:
            yield file

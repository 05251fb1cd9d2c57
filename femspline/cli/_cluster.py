"""Connecting to the Dask scheduler of ``--scheduler``."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

from ..support.errors import InputError
from ..support.extras import require_extra

_PATIENCE = 10  # seconds


@contextmanager
def connected(address: str | None) -> Iterator[None]:
    """Within the block its client is the current one. Without an address, nothing happens."""
    if address is None:
        yield
        return
    require_extra("distributed", "dask", "--scheduler")
    from distributed import Client
    from distributed.comm import resolve_address

    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler is empty. Give an address such as tcp://host:8786.")
    try:
        client = Client(resolve_address(address), timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with 'dask scheduler'."
        ) from None
    with client:
        try:
            yield
        except CancelledError:
            raise InputError(f"The Dask scheduler at {address} was lost, or cancelled the job.") from None

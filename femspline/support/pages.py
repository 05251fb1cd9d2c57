"""Keeping NumPy from asking for huge pages where they are slow.

A fit takes and frees gigabytes in short-lived arrays. Some virtual machines hand free huge pages back to their host
(Linux's free page reporting), and fetching them again can take twenty times as long as the same memory in small pages.
Other machines keep NumPy's default, and a user who has set ``NUMPY_MADVISE_HUGEPAGE`` keeps that choice.
"""

import os
from contextlib import AbstractContextManager, suppress
from functools import partial
from pathlib import Path

from .settings import Setting, Undo

_REPORTING_ORDER = Path("/sys/module/page_reporting/parameters/page_reporting_order")
_HUGE_ORDER = 9  # 2⁹ small pages; without reporting, the file has −1 or a greater order

_advice = Setting()


def small_pages_if_faster() -> AbstractContextManager[None]:
    return _advice.changed(_stop_advising)


def _stop_advising() -> Undo:
    from numpy._core import multiarray

    switch = getattr(multiarray, "_set_madvise_hugepage", None)  # private, so a later NumPy may lack it
    if switch is None or "NUMPY_MADVISE_HUGEPAGE" in os.environ or not _host_takes_huge_pages_back():
        return lambda: None
    before = switch(False)  # noqa: FBT003 (it takes no keywords)
    return partial(switch, before)


def _host_takes_huge_pages_back() -> bool:
    with suppress(OSError, ValueError):
        return 0 <= int(_REPORTING_ORDER.read_text()) <= _HUGE_ORDER
    return False

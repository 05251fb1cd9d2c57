"""Keeping NumPy from asking Linux for huge pages while we work.

A fit takes and frees gigabytes in short-lived arrays. Some virtual machines hand free huge pages back to their host,
and fetching them again can take twenty times as long as the same memory in small pages. Elsewhere, small pages cost
about half a second for each gigabyte. A user who has set ``NUMPY_MADVISE_HUGEPAGE`` keeps that choice.
"""

import os
from contextlib import AbstractContextManager
from functools import partial

from numpy._core import multiarray

from .settings import Setting, Undo

_advice = Setting()


def small_pages() -> AbstractContextManager[None]:
    return _advice.changed(_stop_advising)


def _stop_advising() -> Undo:
    switch = getattr(multiarray, "_set_madvise_hugepage", None)  # private, so a later NumPy may lack it
    if switch is None or "NUMPY_MADVISE_HUGEPAGE" in os.environ:
        return lambda: None
    before = switch(False)  # noqa: FBT003 (it takes no keywords)
    return partial(switch, before)

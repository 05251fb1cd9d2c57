"""CHOLMOD's supernodal factor, seen in place as NumPy arrays.

Neither binding hands out the supernodes, and both copy or consume the factor to export it. Reading the
``cholmod_factor`` structure, whose head is the same in SuiteSparse 4 to 7, avoids that.
"""

import ctypes
from typing import Any

import numpy as np

from ..support.arrays import Array
from ._supernodes import Supernodes

_SIZE = ctypes.c_size_t
_POINTER = ctypes.c_void_p
_INT64_INDICES = 2  # CHOLMOD_LONG


class CholmodFactor(ctypes.Structure):
    _fields_ = (
        *((name, _SIZE) for name in ("n", "minor")),
        *((name, _POINTER) for name in ("Perm", "ColCount", "IPerm")),
        ("nzmax", _SIZE),
        *((name, _POINTER) for name in ("p", "i", "x", "z", "nz", "next", "prev")),
        *((name, _SIZE) for name in ("nsuper", "ssize", "xsize", "maxcsize", "maxesize")),
        *((name, _POINTER) for name in ("super", "pi", "px", "s")),
        *((name, ctypes.c_int) for name in ("ordering", "is_ll", "is_super", "is_monotonic", "itype")),
    )


def read_header(address: int, size: int) -> CholmodFactor:
    header = CholmodFactor.from_address(address)
    if header.n != size or header.is_super != 1 or header.itype != _INT64_INDICES:
        raise RuntimeError("its CHOLMOD factor has an unknown layout")
    return header


def _view(address: int, length: int, kind: type[Any] = ctypes.c_int64) -> Array:
    return np.frombuffer((kind * length).from_address(address), dtype=kind)


def factor_supernodes(header: CholmodFactor) -> Supernodes:
    bounds = header.nsuper + 1
    return Supernodes(
        first=_view(header.super, bounds),
        row_start=_view(header.pi, bounds),
        value_start=_view(header.px, bounds),
        rows=_view(header.s, header.ssize),
    )


def factor_permutation(header: CholmodFactor) -> Array:
    return _view(header.Perm, header.n)


def factor_entries(header: CholmodFactor) -> Array:
    return _view(header.x, header.xsize, ctypes.c_double)

"""Sparse Cholesky factorisation: analyse a pattern once, then factor, solve and invert on it many times.

CHOLMOD does the numeric factorisation. The ordering (geometric nested dissection), the substitution and the
selected inversion are our own, and read its factor in place.
"""

from ._cholesky import Cholesky
from ._engines import available_engines, engine_name
from ._pattern import OrderedPattern
from ._thread_pools import serial_blas

# The released names. The other imports serve the layers above.
__all__ = ["Cholesky", "available_engines"]

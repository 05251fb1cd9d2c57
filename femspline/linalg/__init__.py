"""Sparse Cholesky factorisation: analyse a pattern once, then factor, solve and invert on it many times.

The ordering is geometric nested dissection. The numeric factorisation is an engine's: our own, or CHOLMOD. The
substitution and the selected inversion read any engine's supernodes in place.
"""

from ._cholesky import Cholesky
from ._engines import available_engines, engine_name
from ._pattern import OrderedPattern
from ._thread_pools import blas_within, serial_blas

# The released names. The other imports serve the layers above.
__all__ = ["Cholesky", "available_engines"]

"""Sparse Cholesky factorisation with nested-dissection ordering and selected inversion."""

from ._cholesky import Cholesky
from ._engines import available_engines

__all__ = ["Cholesky", "available_engines"]

"""Interpolating data that already lie on a grid: lattices of any dimension, rasters and xarray fields."""

from ._lattice import LatticeSimplex
from ._multilinear import LatticeMultilinear, lattice_spacing
from ._raster import Raster, RasterBesideTable
from ._sample_grid import sample_grid

"""The spline in space and time: a sum of processes, each a Matérn field on the mesh with a memory of its own.

The way of a fit: ``_search`` finds the processes on blocks of the data, ``_basis`` turns them into functions on the
mesh, ``_record`` puts the rows in order of time, ``_filter`` solves one window of them, and ``_windows`` cuts a long
record into windows and joins them. A fit leaves a ``Solution``, from which every answer is worked out.
"""

from ._cubes import Cube
from ._estimator import SpaceTimeSpline
from ._process import Process

# The released names. The other imports serve the layers above.
__all__ = ["Process", "SpaceTimeSpline"]
from ._steps import output_times

"""Barycentric weights in flat space: max-entropy ones for scattered data, and Wachspress's for convex cells."""

from ._maxent import TOLERANCE, capped_weights, maxent
from ._polycon import canonical_polycon
from ._wachspress import canonical, wachspress

"""Finding the data around a query, and laying them out flat in normal coordinates."""

from ._delaunay import DelaunayNeighbourhoods
from ._in_charts import ChartNeighbourhoods
from ._neighbourhoods import Neighbourhoods, report_outside, report_unreached
from ._unfolded import UnfoldedNeighbourhoods

"""What people write: tables cut into cells, and the numbers, angles, dates and units in them.

Nothing here knows a surface or a file format, and nothing here is released.
"""

from ._cells import is_number, split_cells
from ._clock import Clock, Duration, Times
from ._dates import DATE_ORDERS, MICROSECONDS, compact_dates, parse_dates
from ._delimited import split_delimited
from ._matching import ISO_DATE, Selection, matching, no_match
from ._numbers import BLANKS, decimal_marks, likely_code, looks_numeric, to_numbers
from ._units import cf_unit, is_radian, length_unit, metres_in, unit_in_heading

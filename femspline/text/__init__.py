"""What people write: tables cut into cells, and the numbers, angles, dates and units in them.

Nothing here knows a surface or a file format, and nothing here is released.
"""

from ._cells import is_number, split_cells
from ._classes import Classified, are_too_many_classes, class_name, classify, holds_classes, report_twins
from ._clock import Clock, Duration, Times
from ._codes import is_code, likely_codes, report_codes
from ._date_fields import DATE_ORDERS, MONTHS, century_note, month_numbers, with_century
from ._dates import MICROSECONDS, calendar_dates, compact_dates, later_by, parse_dates
from ._delimited import DelimitedText, split_delimited
from ._matching import ISO_DATE, Selection, matching, no_match
from ._numbers import BLANKS, LIMIT_MARK, decimal_marks, is_figure, looks_numeric, to_numbers
from ._quantity_names import angle_kind, component_axes, is_speed
from ._times_of_day import DAY, HOUR, seconds_of_day
from ._units import cf_unit, is_radian, length_unit, metres_in, unit_in_ending, unit_in_heading, well_log_unit

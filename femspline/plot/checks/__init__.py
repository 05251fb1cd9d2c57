"""The page that shows whether a fit can be trusted: one for numbers and one for classes, on a common layout."""

from ._class_page import HeldOutClasses, class_page
from ._layout import PageContent, Variogram
from ._number_page import HeldOutRows, number_page
from ._writing import CHECK_SUFFIXES, figure_markup, write_check

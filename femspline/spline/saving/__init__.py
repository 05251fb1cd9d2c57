"""A fitted spline as the plain data of a saved model, and the checks on such data when they are read back."""

from ._saved import check_anisotropies, restored_solution, solution_state, spline_parameters

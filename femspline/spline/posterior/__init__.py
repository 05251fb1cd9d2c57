"""Given a prior and data: the mean, variances, draws and likelihood. Nothing here knows the kinds of component."""

from ._coupled import CoupledPosterior
from ._data import Data
from ._joint import departures, sum_variances
from ._likelihood import Parameter, curvature, data_deviance, deviance, slope, smoothing_slope
from ._posterior import MIN_LEVERAGE_SLACK, LeftOut, Posterior, covariates_are_independent
from ._routes import ConditionLost, KernelRoute, NoInterpolant, SparseRoute, kernel_route_is_cheaper

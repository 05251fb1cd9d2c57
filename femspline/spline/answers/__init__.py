"""What follows from a fit beyond the field at points: draws, means, zones, volumes and the covariates' effects."""

from ._draws import conditional_draws
from ._effects import effect_table
from ._held_out import SplineTester, kind_predictions, trend_free
from ._integrals import Estimate, integral
from ._log_likelihood import Likelihood
from ._strain import StrainRate, strain_rate
from ._vector_solution import VectorSolution
from ._volumes import Volume, volume_in
from ._zones import zone_table

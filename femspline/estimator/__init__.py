"""What all estimators share: scikit-learn's protocol, the input check, and held-out testing.

``Estimator`` is the base class. It makes no grid, picture or file itself: it hands its fields to ``io``, its scene
to ``plot`` and its state to the archive. Only its methods, as the estimators inherit them, are released.
"""

from ._blanking import Answerable, Blanking, answerable, reach_on
from ._check_result import Check
from ._covariate_check import check_rasters, report_disagreement
from ._covariates import ModelCovariate, covariate_frame, covariate_function, models_in
from ._data_checks import (
    check_error_options,
    check_level,
    disagreeing_rows,
    mean_of_repeats,
    positions_on,
    report_distance,
    report_unknown_variance,
    row_order,
)
from ._estimator import Estimator, Prediction
from ._fields import (
    INTERVAL_ENDS,
    Fields,
    area_unit,
    check_field,
    column_names,
    derived_fields,
    derived_name,
    fields_at,
    model_attributes,
    named_fields,
    require_probability,
    slope_unit,
    turned_names,
    turned_vectors,
    volume_unit,
)
from ._map_folds import LEAST_BLOCKS_PER_FOLD, lie_on_contours, lie_on_lines, map_folds, matching_weights
from ._ranking import Ranking, advice, rank_methods
from ._sampling import map_nodes
from ._saving import Savable
from ._scenes import Subject, uncertain_nodes, value_layers
from ._scoring import NORMAL_95, Regressor, Scored, Scores, determination, fitted_copy, score_on
from ._splits import Split, Truth, fold_splits, truth_split
from ._testers import ClassPredictions, Predictions, Tester, standard_scores
from ._variograms import binned_pairs, in_bins, variogram_of
from ._words import (
    LITTLE_SKILL,
    NO_PATTERN,
    UNMEASURED,
    Description,
    along_surface,
    amounts,
    factors,
    length_in_words,
    rounded,
    with_unit,
)

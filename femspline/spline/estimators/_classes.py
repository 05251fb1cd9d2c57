"""Classes, such as rock or soil types."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...estimator import Description, Estimator, Fields, Subject, Tester, column_names
from ...fem import Anisotropy, Bedding
from ...io import SavedModel, State, require_shape
from ...plot import SceneOptions
from ...support.arrays import Array, finite_rows
from ...support.checks import as_weights
from ...support.errors import InputError, listed
from ...support.quiet import own_warnings_held_back
from ...surfaces import Mesh, MeshLike, Outlines, SurfaceLike
from ...text import are_too_many_classes, class_name, classify, report_twins
from ..covariates import Covariates, Encoded
from ..kinds import ClassProbabilities
from ._class_fit import ClassFit, Indicators, calibrated, relative_std
from ._class_tester import ClassTester
from ._summary import describe_structure

_MOST_CLASSES = 100  # each is a column of every solve
_LEAST_FOR_TWO_SCALES = 200  # rows
_LITTLE_GAIN = 0.95  # of the log loss that the shares alone give
_CLEAR_GAIN = 3.0  # of the summed log loss: one for each further parameter, and a margin


class ClassSpline(Estimator):
    """A map of classes, such as rock or soil types, with the probability of each at every point.

    Each class gets a field that is fitted to 1 where it was seen and to 0 elsewhere. All share one search and one
    factor. The fields become probabilities by a rule that is calibrated on sites that are left out in turn.

    Parameters
    ----------
    surface : Surface, trimesh.Trimesh or pyvista.PolyData
        Where the data lie.
    mesh, resolution, smoothing, tension, anisotropy, scales, basis : optional
        As for `Spline`.
    curves, mask, boundary, engine, verbose : optional
        As for `Spline`.
    n_jobs : int, optional
        The most cores to use, as for `Spline`.

    Attributes
    ----------
    classes_ : array
        The classes as they were given, sorted. A grid holds each one's place in it, from 0.
    cv_log_loss_, cv_accuracy_ : float
        With each site left out in turn: the mean of −ln of the true class's probability, and the share of rows whose
        likeliest class is the true one.

    Examples
    --------
    >>> import numpy as np
    >>> from femspline import Plane
    >>> points = np.random.default_rng(0).random((80, 2))
    >>> model = ClassSpline(Plane()).fit(points, np.where(points[:, 0] < 0.5, "clay", "sand"))
    >>> model.predict([[0.1, 0.5], [0.9, 0.5]]).tolist()
    ['clay', 'sand']
    """

    classes_: Array
    cv_log_loss_: float
    cv_accuracy_: float

    _saved_name = "ClassSpline"

    def __init__(
        self,
        surface: SurfaceLike,
        mesh: MeshLike | None = None,
        resolution: int | None = None,
        smoothing: float | str = "auto",
        tension: float | str = "auto",
        anisotropy: Anisotropy | Bedding | str | None = "auto",
        *,
        scales: str | int = "auto",
        basis: str = "auto",
        curves: Sequence[str] | None = None,
        mask: Outlines | None = None,
        boundary: str = "auto",
        engine: str | None = None,
        verbose: bool | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.surface = surface
        self.mesh = mesh
        self.resolution = resolution
        self.smoothing = smoothing
        self.tension = tension
        self.anisotropy = anisotropy
        self.scales = scales
        self.basis = basis
        self.curves = curves
        self.mask = mask
        self.boundary = boundary
        self.engine = engine
        self.verbose = verbose
        self.n_jobs = n_jobs

    def fit(
        self,
        points: ArrayLike,
        values: ArrayLike,
        covariates: Covariates | None = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Fit the classes that were seen at points.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates; (n, 3) on a mesh.
        values : (n,) array
            Each row's class: text, whole numbers or pandas categories.
        covariates, sample_weight : optional
            As for `Spline.fit`.

        Returns
        -------
        self
        """
        self._forget_fit()
        classes, codes = _classes_and_codes(values)
        points, numbers = self._begin_fit(points, codes)
        if not isinstance(self.scales, str | int):
            raise InputError("For classes, scales must be 'auto' or a count.")
        self.value_names_ = column_names(values, "class")
        self.classes_ = classes

        def fitted(scales: str | int) -> ClassFit:
            # A boundary between classes is a step, which no higher order suits.
            arguments = {**self.get_params(), "surface": self.surface_, "scales": scales}
            fields = Indicators(**arguments, order=2, error_bars="even")
            fields.fit(points, np.eye(len(classes))[codes], covariates=covariates, sample_weight=sample_weight)
            return calibrated(fields, codes)

        best = fitted(self.scales)
        is_open = self.scales == "auto" and self.smoothing in ("auto", "likelihood") and self.tension == "auto"
        if is_open and len(best.fields.scales_) == 1 and best.tested >= _LEAST_FOR_TWO_SCALES:
            # The likelihood of 0 and 1 as normal numbers often overlooks small patches within large provinces.
            with own_warnings_held_back():  # the first fit has given them
                richer = fitted(2)
            if (best.log_loss - richer.log_loss) * best.tested > _CLEAR_GAIN:
                best = richer
        self._fields, self._rule, self.cv_log_loss_, self.cv_accuracy_, _ = best
        return self._end_fit(points, numbers)

    def predict_proba(self, points: ArrayLike, covariates: Covariates | None = None) -> Array:
        """Give the probability of each class at points.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        covariates : optional
            As for `Spline.predict`.

        Returns
        -------
        (n, classes) array
            In the order of `classes_`. They are positive and sum to 1; NaN where the map is masked.
        """
        points = self._queries(points)
        with own_warnings_held_back("standard errors"):
            fields, variance = self._fields.mean_and_variance(points, covariates)
        return self._rule.of(fields, relative_std(self._fields, variance))

    def predict(self, points: ArrayLike, covariates: Covariates | None = None) -> Array:
        """Give the likeliest class at points.

        Parameters
        ----------
        points, covariates : optional
            As for `predict_proba`.

        Returns
        -------
        (n,) array
            Of `classes_`, with None where the map is masked.
        """
        chances = self.predict_proba(points, covariates)
        likeliest = self.classes_[chances.argmax(axis=1)]
        known = finite_rows(chances)
        return likeliest if known.all() else np.where(known, likeliest.astype(object), np.array(None))

    def score(self, points: ArrayLike, values: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Give the share of the points whose likeliest class is the true one.

        Parameters
        ----------
        points, values : arrays
            Points, and the true classes there.
        sample_weight : (n,) array, optional
            Each row's weight in the score.

        Returns
        -------
        float
        """
        predicted, truth = self.predict(points), np.ravel(np.asarray(values, object))
        if len(truth) != len(predicted):
            raise InputError(f"values must have one row for each of the {len(predicted)} points; got {len(truth)}.")
        _, codes = classify(np.concatenate([predicted.astype(object), truth]))
        weights = None if sample_weight is None else as_weights(sample_weight, len(truth))
        return float(np.average(np.equal(*np.split(codes, 2)), weights=weights))

    @property
    def class_names(self) -> list[str]:
        return [class_name(each) for each in self.classes_]

    @property
    def mesh_(self) -> Mesh:
        """The mesh that the fields live on, with any mask cut out."""
        self._require_fitted()
        return self._fields.mesh_

    @property
    def excluded_(self) -> Array:
        """The numbers of the rows that the mask, or a weight of zero, left out."""
        self._require_fitted()
        return self._fields.excluded_

    @property
    def fitted_covariates(self) -> dict[str, Array]:
        return self._fields.fitted_covariates

    @property
    def _takes_plain_numbers(self) -> bool:
        return False

    def __sklearn_tags__(self) -> Any:  # noqa: ANN401 (scikit-learn's)
        from sklearn.utils import ClassifierTags

        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = False
        return replace(tags, estimator_type="classifier", classifier_tags=ClassifierTags(), regressor_tags=None)

    def display_mesh(self) -> Mesh:
        return self.mesh_

    def vertex_fields(self, mesh: Mesh, *, return_std: bool, **options: object) -> Fields:
        options.setdefault("covariates", Encoded(self._fields.solution.observations.covariate_mean))
        with own_warnings_held_back("than any fold could test"):  # a default mesh reaches far beyond the data
            return super().vertex_fields(mesh, return_std=return_std, **options)

    def _subject(self, options: SceneOptions) -> Subject:
        solution = self._fields.solution
        is_at_mean = options.covariates is None and bool(self.fitted_covariates)
        covariates = Encoded(solution.observations.covariate_mean) if is_at_mean else options.covariates
        return Subject(
            self.values_[:, None],
            predict_options={} if covariates is None else {"covariates": covariates},
            note=" at mean covariates" * is_at_mean,
            mask=solution.mask,
            anisotropy_at=self._fields.anisotropy_at,
            is_curved=True,  # the boundaries run within the faces
        )

    def _describe(self) -> Description:
        counts = np.bincount(self.values_.astype(int), minlength=len(self.classes_))
        shares = self._rule.shares
        entropy = -shares @ np.log(shares)
        commonest = f"the commonest class is at {shares.max():.0%}"
        scores = {
            "classes": listed((f"{name} ({n:,})" for name, n in zip(self.class_names, counts, strict=True)), 20),
            "likeliest class": f"right at {self.cv_accuracy_:.0%} of the rows, leaving each site out; {commonest}",
            "log loss": f"{self.cv_log_loss_:.3f}; the classes' shares alone give {entropy:.3f}, and lower is better",
        }
        description = describe_structure(self._fields.solution)
        doubts = description.doubts or []
        if self.cv_log_loss_ > _LITTLE_GAIN * entropy:
            doubts.insert(0, "The classes show little pattern: the map tells hardly more than their shares do.")
        return Description(scores | description.findings, doubts or None, description.parameters)

    def _tester(self, column: int) -> Tester:
        return ClassTester(self, self.classes_, self._fields, self._rule)

    def _saved_parameters(self) -> State:
        saved = self._fields.parameters_to_save()
        return {name: saved[name] for name in self.get_params()}

    def _saved_state(self) -> State:
        return {
            **self._fields.state_to_save(),
            "classes": self.classes_.tolist(),
            "probabilities": self._rule._asdict(),
            "scores": (self.cv_log_loss_, self.cv_accuracy_),
        }

    def _restore(self, points: Array, values: Array, state: State) -> None:
        self.classes_ = _as_array(state["classes"])
        count = len(self.classes_)
        require_shape("the classes' numbers", values.astype(int), (len(points),), below=count)
        require_shape("the classes' shares", state["probabilities"]["shares"], (count,))
        indicators = np.eye(count)[values.astype(int)]
        saved = SavedModel("Spline", self.get_params(), points, indicators, self.class_names, [{}] * count, None, state)
        self._fields = Indicators.from_saved(saved)
        self.surface_ = self._fields.surface_
        self._rule = ClassProbabilities(**state["probabilities"])
        self.cv_log_loss_, self.cv_accuracy_ = state["scores"]
        self._end_fit(points, values)


def _classes_and_codes(values: ArrayLike) -> tuple[Array, Array]:
    if values is None:  # in the words that scikit-learn looks for
        raise InputError("ClassSpline requires y to be passed, but the target y is None.")
    cells = np.asarray(values).astype(object) if hasattr(values, "__array__") else np.asarray(values, object)
    if cells.ndim not in (1, 2) or cells.size != len(cells):
        raise InputError(f"values must be one column, with each row's class; got shape {cells.shape}.")
    names, codes = classify(cells.ravel())
    if (codes < 0).any():
        raise InputError(f"The rows {listed(np.flatnonzero(codes < 0))} have no class. Leave them out, or name one.")
    if len(names) < 2:
        raise InputError(
            f"A map of classes needs at least two, and the data have {'one class' if names else 'no row'}."
        )
    if are_too_many_classes(len(names), len(codes), _MOST_CLASSES):
        raise InputError(
            f"There are {len(names):,} classes in {len(codes):,} rows, such as {listed(names, 3)}. Merge them into "
            "fewer. If the values are continuous measurements, use Spline."
        )
    report_twins(names, "The column")
    return _as_array(list(cells.ravel()[np.unique(codes, return_index=True)[1]])), codes


def _as_array(classes: list[Any]) -> Array:
    """Numbers and truth values keep their type. Anything else, and any mixture, becomes text."""
    array = np.array(classes)
    return array if array.dtype.kind in "biuf" else np.array([class_name(each) for each in classes])

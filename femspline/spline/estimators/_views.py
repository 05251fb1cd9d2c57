"""What a fitted spline hands to grids and pictures."""

from dataclasses import replace
from typing import cast

from ...estimator import Fields, Subject, covariate_function, named_fields
from ...plot import SceneOptions
from ...support.quiet import own_warnings_held_back
from ...surfaces import Mesh
from ..covariates import Covariates, Encoded
from ._area_queries import AreaQueries


class SplineViews(AreaQueries):
    @property
    def period(self) -> float | None:
        return self._solution.kind.period

    @property
    def is_bounded(self) -> bool:
        return self._solution.kind.is_bounded

    @property
    def is_logarithmic(self) -> bool:
        return self._solution.kind.is_logarithmic

    def display_mesh(self) -> Mesh:
        return self.mesh_

    def vertex_fields(self, mesh: Mesh, *, return_std: bool, **options: object) -> Fields:
        at_mean = Encoded(self._solution.observations.covariate_mean)
        covariates = cast(Covariates | None, options.setdefault("covariates", at_mean))
        is_plain = mesh is self.mesh_ and options.keys() == {"covariates"} and not covariate_function(covariates)
        if not is_plain or (return_std and self.is_bounded):
            with own_warnings_held_back("than any fold could test"):  # a default mesh reaches far beyond the data
                return super().vertex_fields(mesh, return_std=return_std, **options)
        return named_fields(self.value_names_, *self._solution.at_vertices(covariates, return_std=return_std))

    def _subject(self, options: SceneOptions) -> Subject:
        solution = self._solution
        observations = solution.observations
        measured = self.values_.reshape(len(self.points_), -1)
        subject = Subject(
            measured,
            is_logarithmic=self.is_logarithmic,
            mask=solution.mask,
            anisotropy_at=self.anisotropy_at,
            is_curved=solution.element.is_curved,
        )
        if options.covariates is not None:
            return replace(subject, predict_options={"covariates": options.covariates})
        if not self.covariate_names_:
            return subject
        effect = observations.standardised(observations.covariates) @ solution.mean.coefficients
        return replace(
            subject,
            measured=solution.kind.without(measured, effect),
            predict_options={"covariates": Encoded(observations.covariate_mean)},
            note=" at mean covariates",
        )

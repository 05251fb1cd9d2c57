"""Handing a fitted model's state to the archive, and taking it back."""

from typing import ClassVar, Self

from numpy.typing import ArrayLike

from ..io import SavedModel, State, write_archive
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.sources import Source
from ._reports import Reporting


class Savable(Reporting):
    """A model that can be saved. By default a file holds the arguments and the data, and loading it fits again."""

    _saved_name: ClassVar[str]
    """The class's name in a file. A user's subclass has another, and could not be made again."""
    _saved_classes: ClassVar[tuple[type, ...]] = ()
    """Those of its own layer that its arguments may hold."""

    def save(self, path: Source) -> None:
        """Write the fitted model to one file, for `femspline.load`.

        Nothing is pickled, and the file opens in every later release.

        Parameters
        ----------
        path : str or path
            By custom it ends in ``.femspline``.
        """
        self._require_fitted()
        name = type(self).__name__
        if name != self._saved_name:
            raise InputError(f"Only femspline's own estimators can be saved, not a {name}.")
        saved = SavedModel(
            model=name,
            parameters=self._saved_parameters(),
            points=self.points_,
            values=self.values_,
            value_names=self.value_names_,
            value_attributes=self._value_attributes,
            point_names=self._point_names,
            state=self._saved_state(),
            keeps_row_order=self._keeps_row_order,
        )
        write_archive(path, saved, self._saved_classes)

    @classmethod
    def from_saved(cls, saved: SavedModel) -> Self:
        """The model that an archive holds. Not part of the released interface."""
        model = cls(**saved.parameters)
        model._own_arguments()
        model._restores_row_order = saved.keeps_row_order
        model._restore(saved.points, saved.values, saved.state)
        model._restores_row_order = False
        model.value_names_ = saved.value_names
        model._value_attributes = saved.value_attributes
        model._point_names = saved.point_names
        return model

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        raise NotImplementedError

    def _saved_parameters(self) -> State:
        """The fit's arguments, with nothing left in them that a file cannot hold."""
        return {**self._arguments, "surface": self.surface_}

    def _saved_state(self) -> State:
        """What a file needs beside the arguments and the data. Its keys are part of the file format."""
        return {}

    def _restore(self, points: Array, values: Array, state: State) -> None:
        self.fit(points, values)

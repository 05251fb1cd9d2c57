"""scikit-learn's conventions for parameters, without a dependency on it."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any, Self

from ..support.arguments import constructor_arguments
from ..support.errors import InputError, listed

if TYPE_CHECKING:
    from sklearn.utils import Tags

_SCIKIT_LEARNS_OWN = ("_parent_callback", "_skl", "_metadata")  # attributes that it sets on an estimator


class Parametrised:
    """A subclass keeps each constructor argument, unchanged, under its own name."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:  # noqa: FBT001, FBT002 (scikit-learn's signature)
        """Give the constructor's arguments.

        Parameters
        ----------
        deep : bool
            Ignored: no argument is an estimator.

        Returns
        -------
        dict
        """
        return constructor_arguments(self)

    def set_params(self, **parameters: object) -> Self:
        """Change constructor arguments. They take effect at the next fit.

        Parameters
        ----------
        **parameters
            The new values, by name.

        Returns
        -------
        self
        """
        if unknown := parameters.keys() - self.get_params().keys():
            raise InputError(
                f"{type(self).__name__} has no parameter {listed(unknown)}; it has {listed(self.get_params(), 20)}."
            )
        vars(self).update(parameters)
        return self

    def _forget_fit(self) -> None:
        """Whatever a fit leaves has a name that starts or ends with an underscore."""
        parameters = self.get_params()
        for name in list(vars(self)):
            is_fitted = name.endswith("_") or name.startswith("_")
            if is_fitted and name not in parameters and not name.startswith(_SCIKIT_LEARNS_OWN):
                delattr(self, name)

    def __sklearn_tags__(self) -> Tags:
        from sklearn.utils import RegressorTags, Tags, TargetTags, TransformerTags

        # It takes whatever has an attribute "transform" for a transformer, and demands the tags of one.
        transformer_tags = TransformerTags() if hasattr(self, "transform") else None
        return Tags("regressor", TargetTags(required=True, multi_output=True), transformer_tags, None, RegressorTags())

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        shown = {name: repr(value) for name, value in self.get_params().items()}
        arguments = (f"{name}={text}" for name, text in shown.items() if text != repr(defaults[name].default))
        return f"{type(self).__name__}({', '.join(arguments)})"

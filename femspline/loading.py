"""Opening a saved model, which takes knowing every estimator."""

from typing import Any

from .barycentric import Kerr, Linear, MaxEntropy
from .io import opened_archive
from .rbf import RBF, SphericalSpline
from .spacetime import Process, SpaceTimeSpline
from .spline import ClassSpline, Scale, Spline, VectorSpline
from .support.sources import Source

__all__ = ["load"]

_MODELS = {
    kind.__name__: kind
    for kind in (Spline, VectorSpline, ClassSpline, SpaceTimeSpline, MaxEntropy, Linear, RBF, SphericalSpline)
}


def load(path: Source) -> Any:  # noqa: ANN401 (the file decides which estimator, and so which methods)
    """Open a model that ``save`` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path
        The file. Nothing in it is run as code.

    Returns
    -------
    estimator
        Fitted. It predicts as it did, standard errors included.

    Examples
    --------
    >>> import tempfile
    >>> import femspline as fs
    >>> model = fs.Linear(fs.Plane()).fit([[0, 0], [1, 0], [0, 1]], [0, 4, 8])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model.save(f"{folder}/model.femspline")
    ...     fs.load(f"{folder}/model.femspline").predict([[0.25, 0.25]])
    array([3.])
    """
    with opened_archive(path, classes=(Kerr, Process, Scale)) as saved:
        return _MODELS[saved.model].from_saved(saved)

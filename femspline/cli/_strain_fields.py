"""The fields of --strain, and what a file says about each."""

from collections.abc import Iterator

from ..estimator import slope_unit
from ..spline import StrainRate, VectorSpline
from ..support.arrays import Array
from ..surfaces import Sphere
from ._console import say


def strain_fields(
    model: VectorSpline, points: Array, *, return_std: bool
) -> Iterator[tuple[str, Array, dict[str, str]]]:
    surface = model.surface_
    if isinstance(surface, Sphere) and surface.radius == 1:
        say(
            "Strain rates are per radian. For strain per unit of time, give --radius in the velocities' unit of length."
        )
    result = model.strain_rate(points, return_std=return_std)
    mean, std = result if return_std else (result, None)
    rate_unit = slope_unit(model.value_attributes[0].get("units"), surface)
    errors = None if std is None else _named(std, surface.axis_names)
    for name, (values, title) in _named(mean, surface.axis_names).items():
        unit = "degree" if name == "strain_azimuth" else rate_unit
        units = {"units": unit} if unit else {}
        period = {"period": "180"} if name == "strain_azimuth" else {}
        yield name, values, {"long_name": title, "ancillary_variables": f"{name}_std", **units, **period}
        if errors is not None:
            yield f"{name}_std", errors[name][0], {"long_name": f"standard error of {title}", **units}


def _named(strain: StrainRate, axes: tuple[str, str]) -> dict[str, tuple[Array, str]]:
    """Return each field of the strain, with its long name."""
    tensor = {
        f"strain_{axes[row]}_{axes[column]}": (
            strain.tensor[:, row, column],
            f"strain rate, {axes[row]}-{axes[column]}",
        )
        for row, column in ((0, 0), (0, 1), (1, 1))
    }
    return {
        "max_shear": (strain.max_shear, "maximum shear strain rate"),
        "divergence": (strain.divergence, "divergence"),
        "curl": (strain.curl, "curl, positive counterclockwise"),
        **tensor,
        "strain_greatest": (strain.rates[:, 0], "greatest principal strain rate"),
        "strain_least": (strain.rates[:, 1], "least principal strain rate"),
        "strain_azimuth": (strain.azimuths[:, 0], f"axis of the greatest strain rate, clockwise from {axes[1]}"),
    }

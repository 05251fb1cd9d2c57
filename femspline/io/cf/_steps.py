"""Cutting a data set down to one map: ragged layouts unfolded, and one step taken of each further dimension."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ...text import Selection, matching, no_match
from ._time_axes import as_times

if TYPE_CHECKING:
    import xarray

INSTANCE = "instance"  # in a variable's encoding: it describes a station or a trajectory, and not one observation


def unfolded(dataset: xarray.Dataset, source: str) -> xarray.Dataset:
    """In CF's ragged layouts, each observation gets the position and the labels of its station or trajectory."""
    import xarray

    for mark in ("instance_dimension", "sample_dimension"):  # profiles are first given their stations
        for name in [name for name, item in dataset.variables.items() if mark in item.attrs and item.ndim == 1]:
            link = dataset.variables[name]
            other = str(link.attrs[mark])
            if other not in dataset.sizes:
                raise InputError(f"In {source}, {name} refers to a dimension {other!r}, which is not there.")
            if mark == "sample_dimension":
                instances, samples = link.dims[0], other
                owner = _owners(np.nan_to_num(link.values).astype(int), dataset.sizes[other], f"{source}: {name}")
            else:
                instances, samples = other, link.dims[0]
                owner = np.nan_to_num(link.values, nan=-1).astype(int)
            if owner.max(initial=-1) >= dataset.sizes[instances]:
                raise InputError(
                    f"In {source}, {name} names a {instances} beyond the {dataset.sizes[instances]} there."
                )
            numbers = xarray.Variable(instances, np.arange(dataset.sizes[instances]))
            described = {instances: numbers} | {
                key: item for key, item in dataset.variables.items() if item.dims == (instances,) and key != name
            }
            repeated = {
                key: xarray.Variable(samples, item.values[owner]).where(xarray.Variable(samples, owner >= 0))
                for key, item in described.items()
            }
            for key, item in repeated.items():
                item.attrs = described[key].attrs
                item.encoding[INSTANCE] = True
            dataset = dataset.drop_dims(instances).drop_vars(name, errors="ignore").assign(repeated)
    return dataset


def _owners(counts: Array, size: int, what: str) -> Array:
    """−1 for the elements that are not written yet."""
    if counts.min(initial=0) < 0 or counts.sum() > size:
        raise InputError(f"{what} counts {counts.sum():,} observations, and there are {size:,}.")
    return np.concatenate([np.repeat(np.arange(len(counts)), counts), np.full(size - counts.sum(), -1)])


def at_steps(dataset: xarray.Dataset, select: Selection, source: str) -> xarray.Dataset:
    """With the selection's dimensions taken out, as are all of length one. Its other entries are left."""
    steps = {name: _step(dataset, name, wanted, source) for name, wanted in select.items() if name in dataset.sizes}
    dataset = dataset.isel(steps)
    return dataset.squeeze() if any(size > 1 for size in dataset.sizes.values()) else dataset


def _step(dataset: xarray.Dataset, dimension: str, wanted: object, source: str) -> int:
    """A whole number counts steps, from 0. Anything else is a value of the coordinate."""
    import pandas

    size = dataset.sizes[dimension]
    if isinstance(wanted, Integral) or (isinstance(wanted, str) and wanted.removeprefix("-").isdecimal()):
        if not -size <= int(wanted) < size:
            raise InputError(
                f"{source} has no {dimension}={wanted}; its dimensions are {dict(dataset.sizes)}. A whole number "
                f"counts steps from 0; for a value of the coordinate write {wanted}.0."
            )
        return int(wanted)
    labels = pandas.Series(as_times(dataset[dimension].variable).values)
    found = np.flatnonzero(matching(labels, wanted))
    if len(found) > 1:
        raise InputError(f"{source} has {len(found)} steps with {dimension}={wanted}. Give one, such as {found[0]}.")
    if not len(found):
        raise no_match(source, dimension, wanted, labels)
    return int(found[0])

"""Checks of the options and the times that estimates take."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.conversion import real_numbers


def require_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse an option that is none of its choices."""
    if not isinstance(value, Hashable) or value not in choices:
        raise DataError(f"{name} is {value!r}. Choose from {', '.join(map(repr, choices))}.")


def as_numbers(values: ArrayLike, name: str) -> Floats:
    """An array of numbers, which may be infinite but not NaN."""
    numbers = real_numbers(values, name)
    if np.isnan(numbers).any():
        raise DataError(f"{name} is NaN. Give a number; -inf or inf leaves an axis unrestricted.")
    return numbers


def as_widths(values: ArrayLike, name: str, axes: int) -> Floats:
    """A positive number for each of several axes, from one number or from that many."""
    widths = as_numbers(values, name)
    if widths.shape not in ((), (axes,)) or not (widths > 0).all():
        each = f", or one for each of the {axes} axes" if axes > 1 else ""
        raise DataError(f"{name} is {values!r}. Give a positive number{each}.")
    return np.full(axes, widths)


def common_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape to which the arguments of a query broadcast."""
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError as error:
        raise DataError(
            f"The times have shapes {shapes}, which do not broadcast. For a grid, give s[:, None]."
        ) from error

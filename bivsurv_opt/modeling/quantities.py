"""What functionals, smooth functions of them, quantiles and rank correlations have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from math import prod
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling import array_functions
from bivsurv_opt.modeling.forms import Form
from bivsurv_opt.modeling.rows import Rows
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Grid

SIGNS = {0: "=", 1: "≤", -1: "≥"}


class Quantity(ABC):
    """A number that a distribution determines, or an array of them.

    Comparing one by ``==``, ``<=`` or ``>=`` gives a constraint.
    """

    text: str

    __pandas_priority__ = 5000

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """As for a NumPy array."""

    @property
    @abstractmethod
    def key(self) -> Hashable:
        """What two quantities share if they are the same, though one was written out again."""

    @abstractmethod
    def under(self, distribution: Distribution) -> Floats:
        """Its value."""

    @abstractmethod
    def take(self, source: Ints) -> Any:
        """The entries at these flat positions, in an array of their shape."""

    @abstractmethod
    def compared(self, sense: int, other: Any) -> Rows:
        """The rows self = other (sense 0), self ≤ other (1) or self ≥ other (−1)."""

    @abstractmethod
    def within(self, label: Any) -> Any:
        """Take the same quantity in one group, and not in the pooled population.

        Parameters
        ----------
        label : str or number
            The group's label in the sample.

        Returns
        -------
        Functional
            A quantity of the same kind and shape.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Survival(365, 1095).within("A")
        S(365, 1095) within 'A'
        """

    def simplified(self, grid: Grid) -> Any:
        """The simplest thing that it equals under the margins that a problem fixes."""
        return self

    def tangent(self, distribution: Distribution) -> Form:
        """The linear form that agrees with it to first order around a distribution."""
        raise DataError(
            f"{self} jumps or is undefined at this fit, so the information gives it no "
            "standard error. Use bs.likelihood_ratio_interval or bs.bootstrap."
        )

    @property
    def ndim(self) -> int:
        """The number of dimensions."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of entries."""
        return prod(self.shape)

    def positions(self) -> Ints:
        """Each entry's flat position."""
        return np.arange(self.size).reshape(self.shape)

    def broadcast(self, shape: tuple[int, ...]) -> Any:
        """The same entries, repeated to fill `shape`."""
        return self if shape == self.shape else self.take(np.broadcast_to(self.positions(), shape))

    def reshape(self, *shape: Any) -> Any:
        """Arrange the same entries in another shape.

        Parameters
        ----------
        *shape : int or tuple of int
            The new shape, as in NumPy.

        Returns
        -------
        Functional
            A quantity of the same kind.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Survival([1, 2, 3, 4], 0).reshape(2, 2).shape
        (2, 2)
        """
        return self.take(self.positions().reshape(*shape))

    def ravel(self) -> Any:
        """Arrange the same entries in one row.

        Returns
        -------
        Functional
            A quantity of the same kind, with one dimension.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Survival([[1], [2]], [1, 2, 3]).ravel().shape
        (6,)
        """
        return self.reshape(-1)

    @property
    def T(self) -> Any:
        """The transpose."""
        return self.take(self.positions().T)

    def __getitem__(self, index: Any) -> Any:
        return self.take(np.asarray(self.positions()[index]))

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError(f"{self.text} is one number, so it has no length and no entries.")
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __bool__(self) -> bool:
        return True

    def __eq__(self, other: Any) -> Rows:  # type: ignore[override]
        return self.compared(0, self._matched(other))

    def __le__(self, other: Any) -> Rows:
        return self.compared(1, self._matched(other))

    def __ge__(self, other: Any) -> Rows:
        return self.compared(-1, self._matched(other))

    def _matched(self, other: Any) -> Any:
        """The other side of a comparison, unless a column would meet a row in every pair."""
        other = operand(other, self.shape)
        rows = prod(shared_shape(self.shape, other.shape))
        is_grid = isinstance(other, Quantity) and other.size != self.size
        if rows > max(self.size, other.size) and not is_grid:
            raise DataError(
                f"Comparing shapes {self.shape} and {other.shape} would compare each entry with "
                f"every other, in {rows:,} rows. To match them one to one, flatten the column with "
                "np.ravel. If you do mean every pair, use np.broadcast_to on one side."
            )
        return other

    def __lt__(self, other: Any) -> NoReturn:
        raise DataError("A strict inequality has no optimum on its edge. Use <= or >= instead.")

    __gt__ = __lt__
    __hash__ = object.__hash__

    def refuse(self, operation: str, in_cvxpy: str) -> NoReturn:
        """Explain that an operation does not apply to this quantity, and what to write instead."""
        raise DataError(
            f"{operation} is not linear or smooth for {self.text}. To constrain it, compare it "
            "with numbers. For bs.bootstrap, give a function of an estimate, as in lambda e: "
            "e.value(a) - e.value(b)."
        )

    def _refuse_arithmetic(self, *_: Any) -> Any:
        self.refuse("That arithmetic", "m[f] ** 2 <= m[g]")

    __add__ = __radd__ = __sub__ = __rsub__ = __neg__ = _refuse_arithmetic
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __matmul__ = __rmatmul__ = _refuse_arithmetic

    __pow__ = __rpow__ = entrywise = _refuse_arithmetic

    def __abs__(self) -> NoReturn:
        self.refuse("abs", "cp.abs(m[f]) <= 0.1")

    # NumPy turns to these, so that np.diff(f) and array * f give quantities and not arrays.
    __array_ufunc__ = array_functions.apply_operator
    __array_function__ = array_functions.apply_function
    __array__ = array_functions.as_objects

    def __repr__(self) -> str:
        return self.text


def require_quantity(value: Any) -> Quantity:
    """Refuse anything but a functional, a function of functionals, a quantile or a correlation."""
    if not isinstance(value, Quantity):
        raise DataError(f"Expected a functional such as bs.Survival(s, t), not {value!r}.")
    return value


def numbers(values: ArrayLike) -> Floats:
    """An array of floats."""
    if isinstance(values, Quantity):
        values.refuse("Using it in place of a number", "m[f] ** 2 <= m[g]")
    if hasattr(values, "is_dcp"):
        raise DataError(
            "A functional meets a CVXPY expression only inside a function of m, as in "
            "lambda m: m[f] <= expression."
        )
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(f"A functional takes numbers, not {values!r}.") from error


def finite(values: ArrayLike) -> Floats:
    """An array of finite floats."""
    array = numbers(values)
    if not np.isfinite(array).all():
        raise DataError(f"A functional's factors and constants must be finite, not {values!r}.")
    return array


def operand(value: Any, shape: tuple[int, ...]) -> Any:
    """A quantity or finite numbers, ready for arithmetic with an array of this shape."""
    if isinstance(value, Quantity):
        return value
    if isinstance(value, list | tuple) and any(isinstance(each, Quantity) for each in value):
        return np.stack(value)
    return lined_up(value, finite(value), shape)


def lined_up(given: Any, values: Floats, shape: tuple[int, ...]) -> Floats:
    """The values of a table's one column, turned to run along a vector or a column of this shape.

    NumPy would cross a one-column frame with a vector, and a Series with a column.
    """
    if hasattr(given, "columns") and values.shape[1:] == (1,) and len(shape) == 1:
        return values[:, 0]
    if hasattr(given, "to_frame") and shape == (*values.shape, 1):
        return values[:, None]
    return values


def shared_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape to which these broadcast."""
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError as error:
        raise DataError(f"Arrays of shapes {shapes} do not broadcast. Match them.") from error


def in_group(text: str, label: str) -> str:
    """A quantity's description, within one group."""
    is_compound = any(sign in text for sign in (" + ", " − ", " × ", " / "))
    return f"{f'({text})' if is_compound else text} within {label!r}"


def in_words(values: Floats) -> str:
    """One number, or how many there are."""
    return f"{values.item():g}" if values.size == 1 else f"[{values.size} values]"

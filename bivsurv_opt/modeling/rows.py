"""Linear constraints, and the rows that they come down to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.declarable import Declarable
from bivsurv_opt.modeling.forms import Form, combined, joined, quotient, value_of, within
from bivsurv_opt.modeling.traits import Traits, no_axis
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.terms import NO_TERMS, POOLED

SENSES = {"==": 0, "<=": 1, ">=": -1}


class Constraint(Declarable, ABC):
    """A constraint that is stated afresh for each sample's times.

    To write one, subclass this and define `rows`. It then has duals, can be made soft, and is
    imposed again on each resample.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> class BothAlive(bs.Constraint):
    ...     def rows(self, grid):
    ...         return bs.Survival(30, 30) >= 0.6
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).subject_to(BothAlive()).solve()
    >>> print(round(fit.survival(30, 30), 4))
    0.6
    """

    traits = Traits()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "rows" in vars(cls) and "traits" not in vars(cls):
            cls.traits = Traits()  # those of a base class describe the rows that it gave

    @abstractmethod
    def rows(self, grid: Grid) -> Rows:
        """State the constraint for one sample.

        Parameters
        ----------
        grid : Grid
            The times at which the sample's estimate can change.

        Returns
        -------
        Rows
            A comparison of functionals, usually at some of the grid's times.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> class SecondLastsLonger(bs.Constraint):
        ...     def rows(self, grid):
        ...         t = grid.times(1)
        ...         return (bs.Survival(t, -np.inf) <= bs.Survival(-np.inf, t)).labelled(time=t)
        >>> problem = bs.Campbell(bs.datasets.load_kidney())
        >>> problem.subject_to(order=SecondLastsLonger()).solve().duals["order"].index.name
        'time'
        """

    def soft(self, weight: float) -> Constraint:
        """Allow violations, at a cost in log-likelihood.

        Parameters
        ----------
        weight : float
            The cost of each unit by which each row is violated. For a ratio N / D compared with r
            the unit is that of N − r D, and for a quantile it is probability.

        Returns
        -------
        Constraint
            The soft constraint. Its duals lie within ± `weight`, so a weight above the hard
            constraint's dual changes nothing.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> problem = bs.Campbell(bs.datasets.load_kidney())
        >>> fit = problem.subject_to(high=(bs.Survival(30, 30) >= 0.9).soft(5)).solve()
        >>> print(round(fit.duals["high"], 3))
        -5.0
        """
        return Soft(self, weight)


class Rows(Constraint):
    """What comparing functionals gives: one row for each entry.

    A dual is the optimum's slope in the constant on the right. When both sides are functionals,
    that constant is added to the larger side of an inequality, or to the right of an equality.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> len(bs.Survival([30, 60], 30) >= [0.5, 0.4])
    2
    """

    traits = Traits(compares_lifetimes=False)

    @classmethod
    def comparing(cls, left: Any, sign: Literal["==", "<=", ">="], right: Any) -> Rows:
        """The rows that an operator gives, for code that holds the operator as text.

        Parameters
        ----------
        left, right : Functional
            The two sides.
        sign : {"==", "<=", ">="}
            How they compare.

        Returns
        -------
        Rows
            The same as ``left == right``, ``left <= right`` or ``left >= right``.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> Rows.comparing(bs.Survival(1, 2), "<=", bs.Survival(2, 1))
        S(1, 2) ≤ S(2, 1)
        """
        if sign not in SENSES:
            raise DataError(f"The sign is {sign!r}. Use '==', '<=' or '>='.")
        return left.compared(SENSES[sign], right)

    def rows(self, grid: Grid) -> Rows:
        return self

    @abstractmethod
    def labelled(self, **coordinates: ArrayLike) -> Rows:
        """Give each row a label, by which its dual and its activity are indexed.

        Parameters
        ----------
        **coordinates : array_like
            For each name, one value for each row.

        Returns
        -------
        Rows
            The same rows, with these labels.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> floor = (bs.Survival([30, 60], 30) >= [0.5, 0.4]).labelled(day=[30, 60])
        >>> fit = bs.Campbell(bs.datasets.load_kidney()).subject_to(floor=floor).solve()
        >>> fit.duals["floor"].index.tolist()
        [30, 60]
        """

    def __and__(self, other: Rows) -> Rows:
        """Both sets of rows as one constraint. They keep the labels that they share."""
        return as_one((self, other))

    @abstractmethod
    def __len__(self) -> int:
        """The number of rows."""

    def __bool__(self) -> bool:
        raise DataError(
            "A constraint is not true or false, so it cannot be chained as a <= f <= b. "
            "Write (a <= f) & (f <= b), or give the two sides as two constraints."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Rows, declarable=False):
    """The rows form ~ rhs, where `sense` is 0 for =, 1 for ≤ and −1 for ≥.

    Attributes:
        weight: The price of a violation, infinite for hard rows.
        implied: The rows that follow from the rest and Σ p = 1.
        denominator: D, if the user compared N / D with r. The form is then N − r D + r.
        quantile_axis: For each row, the axis of the quantile that it holds, or else 0.
        smooth: The smooth functions of which some rows are tangents, each with its first row.
        source: If there are any, the rows as they were stated, which know no point of expansion.
    """

    form: Form
    rhs: Floats
    sense: Ints
    text: str
    labels: dict[str, Any] = field(default_factory=dict)
    weight: float = np.inf
    implied: Bools | None = None
    denominator: Form | None = None
    quantile_axis: Ints | None = None
    smooth: tuple[tuple[int, Any], ...] = ()
    source: Rows | None = None

    @property
    def is_tangent(self) -> Bools | None:
        """Which rows are tangents of smooth functions, or None if all are linear."""
        if not self.smooth:
            return None
        chosen = np.zeros(len(self), bool)
        for first, function in self.smooth:
            chosen[first : first + function.size] = True
        return chosen

    def at(self, distribution: Distribution) -> Floats:
        """The true value of each row's left-hand side, even where the row is a tangent."""
        value = self.stated(distribution, np.zeros(len(self)))[0].copy()
        for first, function in self.smooth:
            value[first : first + function.size] = np.ravel(function.under(distribution))
        return value

    def within(self, label: str) -> Comparison:
        """The same rows in one group."""
        return replace(
            self,
            form=within(self.form, label),
            denominator=self.denominator and within(self.denominator, label),
            smooth=tuple((first, function.within(label)) for first, function in self.smooth),
        )

    def labelled(self, **coordinates: ArrayLike) -> Comparison:
        return replace(self, labels=labels_for(self.form.shape, coordinates))

    @property
    def coordinates(self) -> dict[str, Any]:
        """The labels, or else the rows' numbers. A single unlabelled row has neither."""
        return self.labels or ({"row": np.arange(len(self))} if self.form.shape else {})

    def stated(self, at: Distribution, dual: Floats) -> tuple[Floats, Floats]:
        """The rows' values and duals in the terms in which the user stated them."""
        value = value_of(self.form, at).ravel()
        if self.denominator is None:
            return value, dual
        below = value_of(self.denominator, at).ravel()
        # Raising r by one raises the right-hand side of N − r D ~ 0 by D.
        return quotient(value + self.rhs * (below - 1), below), dual * below

    def with_rhs(self, number: float) -> Comparison:
        """The rows with one number in place of each that the user stated."""
        rhs, form = np.full(len(self), number), self.form
        if self.quantile_axis is not None:
            rhs = np.where(self.quantile_axis > 0, self.rhs, rhs)
        if self.denominator is not None:
            change = rhs - self.rhs
            parts = joined(form, self.denominator, Form(NO_TERMS, change))
            same = sparse.eye_array(len(self))
            weights = sparse.hstack([same, sparse.diags_array(-change), same], "csr")
            form = combined(weights, parts).reshaped(form.shape)
        return replace(self, form=form, rhs=rhs, implied=None).timed(np.full(len(self), number))

    def timed(self, times: Floats) -> Comparison:
        """With each quantile's row on P(T > x) for ≤, or on P(T ≥ x) for ≥, at these times x."""
        if self.quantile_axis is None:
            return self
        edges = times - (self.sense < 0) * nudge(times)
        terms = self.form.terms
        is_moved = self.quantile_axis[terms.entry] == 1 + np.arange(len(terms.lower))[:, None]
        terms = replace(terms, lower=np.where(is_moved, edges[terms.entry], terms.lower))
        return replace(self, form=Form(terms, self.form.constant, self.form.integrals))

    def quantile_times(self, axis: int) -> Floats:
        """The times with which quantiles of one lifetime were compared."""
        if self.quantile_axis is None:
            return np.empty(0)
        terms = self.form.terms
        own = self.quantile_axis[terms.entry] == axis
        edges = terms.ends(max(axis, len(terms.lower)))[0][axis - 1, own]
        return edges + (self.sense[terms.entry[own]] < 0) * nudge(edges)

    def redundant(self) -> Bools:
        """The rows that a program can leave out."""
        if self.implied is None or self.weight < np.inf:
            return np.zeros(len(self), bool)
        return self.implied

    def __len__(self) -> int:
        return len(self.rhs)

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False, repr=False)
class JoinedRows(Rows, declarable=False):
    """Comparisons that are joined, of which some have their rows only once the grid is known."""

    parts: tuple[Rows, ...]
    labels: dict[str, Any] | None = None

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        named = (
            p.form.groups if isinstance(p, Comparison) else p.traits.groups for p in self.parts
        )
        groups = tuple(sorted({label for each in named for label in each or (POOLED,)}))
        return replace(Rows.traits, groups=groups)

    def rows(self, grid: Grid) -> Rows:
        rows = together(*(rows_of(part, grid) for part in self.parts))
        return rows if self.labels is None else replace(rows, labels=self.labels)

    def labelled(self, **coordinates: ArrayLike) -> JoinedRows:
        return replace(self, labels=labels_for((len(self),), coordinates))

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    def __repr__(self) -> str:
        return abridged([repr(part) for part in self.parts], " and ")


@dataclass(frozen=True, eq=False, repr=False)
class Soft(Constraint):
    """A constraint whose violations are priced instead of forbidden."""

    constraint: Constraint
    weight: float

    def __post_init__(self) -> None:
        if not isinstance(self.weight, Real) or not 0 < self.weight < np.inf:
            raise DataError(f"A soft weight must be positive and finite, not {self.weight!r}.")

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return _loosened(self.constraint)

    def rows(self, grid: Grid) -> Rows:
        return replace(rows_of(self.constraint, grid), weight=float(self.weight))

    def __repr__(self) -> str:
        return f"{self.constraint!r}, soft at {self.weight:g}"


@dataclass(frozen=True, eq=False, repr=False)
class WithRhs(Constraint):
    """A constraint with one number for the right-hand side of every row."""

    constraint: Constraint
    rhs: float

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return _loosened(self.constraint)

    def rows(self, grid: Grid) -> Rows:
        return rows_of(self.constraint, grid).with_rhs(self.rhs)

    def __repr__(self) -> str:
        return f"{self.constraint!r}, with right-hand side {self.rhs:g}"


class Relaxed(Soft, declarable=False):
    """A constraint made soft to find how far it is from being met.

    If it fixes a margin, other constraints that are stated in terms of that margin still see the
    fixed values, so that only this one is relaxed.
    """

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(_loosened(self.constraint), fixes=self.constraint.traits.fixes)


def _loosened(constraint: Constraint) -> Traits:
    """The traits that remain once a constraint's rows are softened or moved."""
    return replace(constraint.traits, mirrors_cells=False, confines=no_axis, fixes=no_axis)


def nudge(times: Floats) -> Floats:
    """A step from each time that is too short to matter, and too long to be a tie."""
    return np.maximum(1e-11 * np.abs(times), 1e-300)


def bare(constraint: Any) -> Any:
    """The constraint itself, or the one that it softens or moves."""
    while isinstance(constraint, Soft | WithRhs):
        constraint = constraint.constraint
    return constraint


def written(constraint: object) -> Comparison | None:
    """The comparison that a constraint is, or that it softens or moves."""
    rows = bare(constraint)
    return rows if isinstance(rows, Comparison) else None


def together(*given: Any) -> Comparison:
    """Comparisons as one. They keep the labels that they share."""
    parts: tuple[Comparison, ...] = _joinable(given, Comparison)
    firsts = accumulate(map(len, parts), initial=0)
    rows = Comparison(
        joined(*(part.form for part in parts)),
        np.concatenate([part.rhs for part in parts]),
        np.concatenate([part.sense for part in parts]),
        abridged([part.text for part in parts], " and "),
        shared_labels([part.labels for part in parts]),
        implied=np.concatenate([part.redundant() for part in parts]),
        smooth=tuple((a + b, f) for a, p in zip(firsts, parts, strict=False) for b, f in p.smooth),
    )
    if any(part.denominator is not None for part in parts):
        ones = (Form(NO_TERMS, np.ones(len(part))) for part in parts)
        below = (part.denominator or one for part, one in zip(parts, ones, strict=True))
        rows = replace(rows, denominator=joined(*below))
    if any(part.quantile_axis is not None for part in parts):
        axes = [
            np.zeros(len(p), int) if p.quantile_axis is None else p.quantile_axis for p in parts
        ]
        rows = replace(rows, quantile_axis=np.concatenate(axes))
    return rows


def as_one(listed: list[Any] | tuple[Any, ...]) -> Rows:
    """A list of comparisons, or of such lists, as one constraint."""
    if not listed:
        raise DataError("A list of comparisons is empty, so it constrains nothing. Leave it out.")
    parts = [as_one(part) if isinstance(part, list | tuple) else part for part in listed]
    if all(isinstance(part, Comparison) for part in _joinable(parts, Rows)):
        return together(*parts)
    each = (p.parts if isinstance(p, JoinedRows) and p.labels is None else (p,) for p in parts)
    return parts[0] if len(parts) == 1 else JoinedRows(tuple(chain.from_iterable(each)))


def _joinable(parts: Any, kind: type) -> Any:
    for part in parts:
        if not isinstance(part, kind):
            raise DataError(
                f"& and lists join comparisons of functionals, and {part!r} is not one. Give it a "
                "name of its own, and put .soft(weight) after the whole, as in (a & b).soft(10)."
            )
    return parts


def labels_for(shape: tuple[int, ...], coordinates: Mapping[str, ArrayLike]) -> dict[str, Any]:
    """Each coordinate with an entry for every row of this shape."""
    try:
        return {name: np.broadcast_to(at, shape).ravel() for name, at in coordinates.items()}
    except ValueError as error:
        raise DataError(f"The labels must broadcast to the rows' shape, {shape}.") from error


def shared_labels(each: list[dict[str, Any]]) -> dict[str, Any]:
    """The labels that all of these have, end to end."""
    names = [name for name in each[0] if all(name in labels for labels in each)]
    return {name: np.concatenate([np.ravel(labels[name]) for labels in each]) for name in names}


def abridged(texts: list[str], joint: str) -> str:
    """Descriptions in a row, without the middle of a long one."""
    return joint.join(texts if len(texts) <= 4 else [*texts[:2], "…", texts[-1]])


def rows_of(constraint: Constraint, grid: Grid) -> Comparison:
    """A constraint's rows, checked to be rows."""
    rows = constraint.rows(grid)
    source = constraint if isinstance(constraint, Rows) else rows
    if isinstance(rows, Rows) and not isinstance(rows, Comparison):
        rows = rows.rows(grid)
    if not isinstance(rows, Comparison):
        raise DataError(
            f"{type(constraint).__name__}.rows returned a {type(rows).__name__}. Return a "
            "comparison of functionals, and join several with &."
        )
    return replace(rows, source=source) if rows.smooth and rows.source is None else rows

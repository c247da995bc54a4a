"""The algebra of linear functions of a distribution, apart from how users write them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.declarable import Declarable
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.lifetimes import axis_index
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.matrix import Matrix, SparseMatrix
from bivsurv_opt.support.splines.dense import DenseMatrix
from bivsurv_opt.support.terms import POOLED, Terms, box_probabilities, in_block

ZERO = 1e-9  # a probability this small is what a solver leaves where there is none


@dataclass(frozen=True, eq=False)
class Integral:
    """A multiple of E g(T1, T2) for each entry, in one group or in the pooled population."""

    integrand: Callable[..., ArrayLike]
    scale: Floats
    group: str = POOLED

    def at(self, *times: Floats) -> Floats:
        """g at these points, which must be finite there."""
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.integrand(*times), dtype=float)
        except TypeError:
            _require_arguments(self.integrand, len(times))
            raise
        if not np.isfinite(values).all():
            raise DataError(
                "The function in Expectation is not finite everywhere that mass may lie. Censoring "
                "leaves mass at infinity, so restrict it, as in np.minimum(s, horizon)."
            )
        try:
            return np.broadcast_to(values, np.shape(times[0]))
        except ValueError:
            raise DataError(
                f"The function in Expectation must give one number for each point, but for "
                f"{np.size(times[0]):,} points it gave an array of shape {values.shape}. Use one "
                "Expectation for each component, and join them with np.stack."
            ) from None

    def size_at(self, *times: Floats) -> Floats:
        """|g|, whose mean is a scale for E g even where the values of g cancel."""
        return np.abs(self.at(*times))


def _require_arguments(g: Callable[..., Any], count: int) -> None:
    try:
        signature(g).bind(*range(count))
    except ValueError:  # a built-in function, which does not say what it takes
        return
    except TypeError:
        raise DataError(
            f"The function in Expectation must take one array for each of the {count} lifetimes, "
            f"as in lambda {', '.join(f't{k + 1}' for k in range(count))}: t1 < t2."
        ) from None


@dataclass(frozen=True)
class Capped(Declarable):
    """The function min(T, horizon) of one axis, or of the earliest time if the axis is None."""

    horizon: float
    axis: int | None

    def __call__(self, *times: Floats) -> Floats:
        if self.axis is None:
            return np.minimum(reduce(np.minimum, times), self.horizon)
        return np.minimum(times[axis_index(self.axis, len(times))], self.horizon)


@dataclass(frozen=True, eq=False)
class Form:
    """An array of sums of probabilities of boxes, expectations and a constant."""

    terms: Terms
    constant: Floats
    integrals: tuple[Integral, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    def reshaped(self, shape: tuple[int, ...]) -> Form:
        """The same entries in an array of another shape."""
        integrals = tuple(replace(part, scale=part.scale.reshape(shape)) for part in self.integrals)
        return Form(self.terms, self.constant.reshape(shape), integrals)

    @property
    def key(self) -> Hashable:
        """What two forms share if they are the same, though one was written out again."""
        terms = self.terms
        arrays = terms.entry, terms.scale, terms.lower, terms.upper, self.constant
        integrals = tuple((i.integrand, i.scale.tobytes(), i.group) for i in self.integrals)
        groups = None if terms.group is None else tuple(terms.group.tolist())
        return self.shape, *(array.tobytes() for array in arrays), integrals, groups

    @property
    def groups(self) -> set[str]:
        """The labels that it mentions, with `POOLED` if some part of it has none."""
        return {*self.terms.by_group(), *(part.group for part in self.integrals)}


def quotient(numerator: Floats, denominator: Floats) -> Floats:
    """One value over another: NaN if both are zero, and infinite if the denominator alone is."""
    is_zero = np.abs(denominator) <= ZERO
    undefined = np.where(np.abs(numerator) <= ZERO, np.nan, np.copysign(np.inf, numerator))
    return np.where(is_zero, undefined, numerator / np.where(is_zero, 1, denominator))


@dataclass(frozen=True, eq=False, kw_only=True)
class CellSums(Form):
    """`weights` @ the masses of an estimator's own fixed cells, for a row that names no times."""

    weights: Any


def value_of(form: Form, distribution: Distribution) -> Floats:
    """A form's value under a distribution."""
    if isinstance(form, CellSums):
        return form.weights @ distribution.cell_masses()

    of = partial(in_block, distribution)
    value, terms = form.constant, form.terms.on(distribution.axes)
    if terms.group is None:
        value = value + sum_of_boxes(Form(terms, value), distribution.survival)
    else:
        for label, own in terms.by_group().items():
            alone = Form(terms.taken(own, terms.entry[own], terms.scale[own]), form.constant)
            value = value + sum_of_boxes(alone, of(label).survival)
    return sum((part.scale * of(part.group).mean(part.at) for part in form.integrals), value)


def size_of(form: Form, distribution: Distribution) -> Floats:
    """For each entry, its largest multiple of a probability or of the mean size of an integrand."""
    size = np.zeros(form.constant.size)
    if isinstance(form, CellSums):
        return size + 1
    np.maximum.at(size, form.terms.entry, np.abs(form.terms.scale))
    for part in form.integrals:
        own = in_block(distribution, part.group)
        size = np.maximum(size, np.abs(np.ravel(part.scale)) * own.mean(part.size_at))
    return size


def within(form: Form, label: str) -> Form:
    """The same form in one group."""
    if named := sorted(form.groups - {POOLED}):
        raise DataError(
            f"This is within the group {named[0]!r} already, and cannot be within {label!r} too."
        )
    terms = replace(form.terms, group=np.full(len(form.terms.entry), label))
    return Form(terms, form.constant, tuple(replace(i, group=label) for i in form.integrals))


def parts_of(form: Form, shares: Mapping[str, float]) -> dict[str, Form]:
    """What each of these groups adds to a form, apart from its constant, as a plain form."""
    positions, mentioned, zero = form.terms.by_group(), form.groups, np.zeros(form.shape)
    for label in mentioned - {POOLED}:
        known_label(label, shares)
    return {
        label: Form(
            form.terms.part_of(label, share, positions),
            zero,
            tuple(
                Integral(part.integrand, part.scale * (share if part.group == POOLED else 1))
                for part in form.integrals
                if part.group in (label, POOLED)
            ),
        )
        for label, share in shares.items()
        if POOLED in mentioned or label in mentioned
    }


def sum_of_boxes(form: Form, survival: Callable[..., Floats]) -> Floats:
    """The value of a form's terms alone, under a survival function."""
    terms = form.terms
    probability = box_probabilities(terms.lower, terms.upper, survival)
    return sum_at(terms.entry, terms.scale * probability, form.constant.size).reshape(form.shape)


def coefficients(form: Form, support: Support) -> Matrix:
    """A form as a matrix on some cells, with a row for each entry and without its constant."""
    if isinstance(form, CellSums):
        units = np.broadcast_to(support.units, len(support))
        if isinstance(form.weights, np.ndarray):
            return DenseMatrix(form.weights * units)
        return SparseMatrix(form.weights @ sparse.diags_array(units))
    if form.terms.group is not None and not support.groups_of(np.empty(0, np.int64)):
        for label in form.groups - {POOLED}:
            known_label(label, ())
    size = form.constant.size
    boxes = support.sums(form.terms.on(support.axes), size)
    if not form.integrals:
        return boxes
    means = sparse.csr_array(np.array([_means(part, support) for part in form.integrals]))
    scales = sparse.csr_array(np.array([np.ravel(part.scale) for part in form.integrals]).T)
    require_memory(40 * scales.nnz * len(support), "The coefficients of the expectations")
    same = sparse.eye_array(size)
    return boxes.above(SparseMatrix(scales @ means)).combined(sparse.hstack([same, same]))


def _means(part: Integral, support: Support) -> Floats:
    is_pooled = part.group == POOLED
    return support.means(part.at) if is_pooled else support.means_within(part.group, part.at)


def taken(form: Form, source: Ints) -> Form:
    """The entries at these flat positions, in an array of their shape."""
    terms, flat = form.terms, source.ravel()
    order = np.argsort(terms.entry, kind="stable")
    counts = np.bincount(terms.entry, minlength=form.constant.size)
    entry = np.repeat(np.arange(len(flat)), counts[flat])
    within = np.arange(len(entry)) - np.searchsorted(entry, entry)
    chosen = order[(counts.cumsum() - counts)[flat][entry] + within]
    return Form(
        terms.taken(chosen, entry, terms.scale[chosen]),
        np.asarray(form.constant.ravel()[source]),
        tuple(replace(part, scale=part.scale.ravel()[source]) for part in form.integrals),
    )


def combined(weights: Any, form: Form) -> Form:
    """`weights` @ the flattened entries, for a dense or sparse matrix of weights."""
    integrals = (replace(part, scale=weights @ np.ravel(part.scale)) for part in form.integrals)
    return Form(form.terms.combined(weights), weights @ form.constant.ravel(), tuple(integrals))


def joined(*forms: Form) -> Form:
    """The entries of all these, end to end."""
    stops = np.cumsum([0, *(form.constant.size for form in forms)])
    terms, integrals = [], []
    for form, start, stop in zip(forms, stops, stops[1:], strict=False):
        terms.append(replace(form.terms, entry=form.terms.entry + start))
        padding = start, stops[-1] - stop
        integrals += [replace(i, scale=np.pad(np.ravel(i.scale), padding)) for i in form.integrals]
    constant = np.concatenate([form.constant.ravel() for form in forms])
    return Form(Terms.joined(*terms), constant, tuple(integrals))

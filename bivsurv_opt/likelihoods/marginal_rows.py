"""Constraints that speak of the margins alone, judged without any cell.

The unknowns are each margin's survival function at the times that the rows mention, so the linear
program is small and sparse however many cells there are. What no margins can meet, no
distribution can.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.likelihoods.conflicts import Misses
from bivsurv_opt.modeling.compiling import Compiled
from bivsurv_opt.modeling.each_group import stacked
from bivsurv_opt.modeling.forms import CellSums
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.rows import Comparison, together
from bivsurv_opt.modeling.traits import traits_of
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.solvers.progress import time_left
from bivsurv_opt.support.grid import Grid, Margin, finite_union
from bivsurv_opt.support.terms import Terms, in_block, pooled

MAGNIFIED = 1e3  # the curves are, so that HiGHS's tolerance is far below `NONE`
NONE = 1e-8

Curve = tuple[str, int]  # a group and an axis


@dataclass(frozen=True, eq=False)
class MarginalRows:
    """Each such constraint's rows, as a matrix on the curves' values, and its limits on them.

    Attributes:
        falls: The rows, each at least 0, by which no curve rises.
        limits: For a constraint that confines the mass to a margin's times, the least and the
            most that each value can then be.
    """

    rows: dict[str, tuple[Any, Comparison]]
    falls: Any
    limits: dict[str, Floats]
    ends: Floats

    @classmethod
    def of(cls, model: Model, compiled: Compiled) -> MarginalRows | None:
        """None unless some margin is fixed and an added constraint is on margins alone."""
        names, grid = compiled.names, compiled.refinement.grid
        if not model.cells.is_adaptable or model.added.keys().isdisjoint(names):
            return None
        if not (fixed := {name: held for name in names if (held := _confined(model, name))}):
            return None
        stated = compiled.refinement.rows | {
            n: _mirrored(model, grid) for n in model.mirroring if n in names
        }
        stated = {name: stated[name] for name in names if _is_marginal(stated.get(name))}
        if not any(name in model.added for name in stated):
            return None
        terms = {name: dict(_by_curve(rows, model)) for name, rows in stated.items()}
        times: dict[Curve, Floats] = {}
        for curve, own in (pair for each in terms.values() for pair in each.items()):
            times[curve] = finite_union(times.get(curve, np.empty(0)), own.lower, own.upper)
        # Each curve has a 1 before its first time, and a 0 after its last.
        stops = np.cumsum([0, *(len(at) + 2 for at in times.values())])
        starts, count = dict(zip(times, stops, strict=False)), stops[-1]
        ends = np.array([np.zeros(count), np.ones(count)])
        ends[0, stops[:-1]], ends[1, stops[1:] - 1] = 1, 0
        rows = {}
        for name, curves in terms.items():
            matrix = sparse.csr_array((len(stated[name]), count))
            for curve, own in curves.items():
                for sign, at in ((1, own.lower), (-1, own.upper)):
                    place = starts[curve] + count_up_to(times[curve], at) + (at == np.inf)
                    matrix += sparse.csr_array((sign * own.scale, (own.entry, place)), matrix.shape)
            rows[name] = matrix, stated[name]
        limits = {name: ends.copy() for name in fixed}
        for name, margins in fixed.items():
            for curve in margins.keys() & times.keys():
                span = slice(starts[curve] + 1, starts[curve] + 1 + len(times[curve]))
                limits[name][:, span] = _range_of(margins[curve], times[curve])
        same, inner = (
            sparse.eye_array(count, format="csr"),
            np.delete(np.arange(count), stops[1:] - 1),
        )
        return cls(rows, same[inner] - same[inner + 1], limits, ends)

    def fail(self, names: Collection[str]) -> bool:
        """Whether no margins meet all of these constraints."""
        excess = self._least(names, None)
        return excess is None or bool(np.abs(excess).sum() > NONE)

    def misses(self, names: Collection[str], name: str) -> Misses:
        """The least total miss of one of them, with which the others can be met."""
        others, rows = [each for each in names if each != name], self.rows[name][1]
        excess = None if others and self.fail(others) else self._least(names, name)
        return Misses() if excess is None else Misses.of(excess, rows.sense, rows.coordinates)

    def _least(self, names: Collection[str], priced: str | None) -> Floats | None:
        """The least misses of the rows of one constraint in its own units, or of all rows as
        probabilities. It is None if two fixed margins contradict each other outright."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        limits = np.array(
            [self.ends, *(at for n, at in self.limits.items() if n in names and n != priced)]
        )
        lower, upper = limits[:, 0].max(axis=0), limits[:, 1].min(axis=0)
        if (lower - upper).max() > NONE:
            return None
        matrix = sparse.vstack([self.rows[name][0] for name in names], "csr")
        stated = [self.rows[name][1] for name in names]
        unit = np.ravel(abs(matrix).max(axis=1).toarray())
        unit = np.where(unit > 0, unit, 1)
        rhs = np.concatenate([each.rhs - each.form.constant.ravel() for each in stated]) / unit
        sense = np.concatenate([each.sense for each in stated])
        is_priced = np.repeat([priced in (None, name) for name in names], list(map(len, stated)))
        prices = np.ones(len(unit)) if priced is None else unit[is_priced]
        slacks = sparse.eye_array(len(rhs), format="csc")[:, is_priced]
        whole = sparse.block_array(
            [[sparse.diags_array(1 / unit) @ matrix, slacks, -slacks], [self.falls, None, None]]
        )
        still, misses = np.zeros(self.falls.shape[0]), np.zeros(2 * len(prices))
        result = milp(
            np.r_[0 * lower, np.tile(prices / prices.max(), 2)],
            constraints=LinearConstraint(
                whole,
                np.r_[np.where(sense > 0, -np.inf, MAGNIFIED * rhs), still],
                np.r_[np.where(sense < 0, np.inf, MAGNIFIED * rhs), still + np.inf],
            ),
            bounds=Bounds(
                np.r_[MAGNIFIED * np.minimum(lower, upper), misses],
                np.r_[MAGNIFIED * upper, misses + np.inf],
            ),
            options={"time_limit": max(time_left(), 0.0)},
        )
        if not result.success:
            raise ConvergenceError(f"A linear program over the margins failed: {result.message}")
        short, over = result.x[len(lower) :].reshape(2, -1) / MAGNIFIED
        return np.where(np.abs(over - short) > 1e-3 * NONE, over - short, 0) * prices


def _confined(model: Model, name: str) -> dict[Curve, Margin]:
    confines = traits_of(model.constraints[name]).confines
    return {
        (label, axis): margin
        for label, block in model.blocks.items()
        if name in block.own or name not in model.own
        for axis, margin in confines(in_block(model.grid, label)).items()
    }


def _mirrored(model: Model, grid: Grid) -> Comparison:
    """What `Exchangeable` asks of the margins. Each of its rows moves mass between two of these."""
    rows = {}
    for label in model.blocks:
        edges = np.r_[-np.inf, in_block(grid, label).pooled_times(), np.inf]
        first, *others = (marginal(axis, edges[:-1], edges[1:]) for axis in grid.axes)
        each = [((first - other) / 2 == 0).labelled(time=edges[1:]) for other in others]
        rows[label] = together(*each)
    return pooled(rows, stacked)


def _is_limited(terms: Terms) -> Any:
    return (terms.lower > -np.inf) | (terms.upper < np.inf)


def _is_marginal(rows: Comparison | None) -> bool:
    if (
        rows is None
        or rows.weight < np.inf
        or rows.form.integrals
        or isinstance(rows.form, CellSums)
    ):
        return False
    return len(rows) > 0 and bool((_is_limited(rows.form.terms).sum(axis=0) <= 1).all())


def _by_curve(rows: Comparison, model: Model) -> Iterator[tuple[Curve, Terms]]:
    """The terms on each curve, with the ends of that axis alone."""
    for label, terms in ((label, form.terms) for label, form in model.split(rows.form).items()):
        axis_of = _is_limited(terms).argmax(axis=0)
        for axis in np.unique(axis_of):
            own = axis_of == axis
            ends = terms.lower[axis, own], terms.upper[axis, own]
            yield (label, int(axis)), Terms(terms.entry[own], terms.scale[own], *ends)


def _range_of(margin: Margin, times: Floats) -> Floats:
    """The least and the most that P(T > t) can be, as mass may lie anywhere in an interval."""
    most = margin.survival(times)
    line = np.minimum(count_up_to(margin.times, times), len(margin.times) - 1)
    is_inside = (just_after(margin.left[line]) < times) & (times < margin.times[line])
    return np.array([np.maximum(most - is_inside * margin.mass[line], 0), most])

"""The kind of cell that `Sieve` uses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import prod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.kinds import CellKind, Demands, Support
from bivsurv_opt.support.matrix import Matrix, SparseMatrix
from bivsurv_opt.support.neighbours import differences_by_rank
from bivsurv_opt.support.splines.basis import Basis
from bivsurv_opt.support.splines.boxes import RankedBoxes
from bivsurv_opt.support.splines.dense import MOST_STORED, DenseMatrix
from bivsurv_opt.support.splines.early import early_knots
from bivsurv_opt.support.splines.means import cell_means
from bivsurv_opt.support.splines.mixture import SplineMixture
from bivsurv_opt.support.splines.rows import SplineRows
from bivsurv_opt.support.splines.triples import TripleMixture, triple_means, triple_rows
from bivsurv_opt.support.terms import Integrand, Terms

MOST_WRITTEN = 2**21  # coefficients of a constraint, up to which they are simply stored
LEAST_FINER, MOST_FINER = 8, {2: 24, 3: 10}  # equally spaced splines, by the number of lifetimes
IDLE = 1e-9  # relative: how long before a margin's first time an idle time lies
NEGLIGIBLE = 1e-10  # the share of a time scale that goes to a time at which no event was seen


class Knots(NamedTuple):
    """K, and the knots that are not equally spaced, as `Basis` takes them."""

    size: int
    early: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class SplineCells(CellKind):
    """Products of one of K distributions from each axis's `Basis`, for one sample.

    Its `chosen` values are the `size` and the `early` knots of the bases, each axis's `lone_last`,
    and any `reach`: times beyond those of the margins at which mass may lie too.

    Attributes:
        margins: The margin of each axis, counted from 0.
        size: K for equally spaced knots, or a function that chooses the knots when they are first
            needed.
        has_free_margins: Whether the margins serve only as time scales.
    """

    is_smooth: ClassVar[bool] = True

    sample: Sample
    margins: Callable[[int], Margin]
    size: int | Callable[[RankedBoxes], Knots]
    has_free_margins: bool = False

    @property
    def knots(self) -> Knots:
        """The knots, as they were given or chosen."""
        if not (callable(self.size) or self.chosen.get("is_revised")):
            if self.chosen.get("size") != self.size or self.chosen.get("early"):
                self.chosen.pop("lone_last", None)  # which belongs to other knots
            self.chosen.update(size=self.size, early=[])
        elif callable(self.size) and "size" not in self.chosen:
            knots = self.size(self._boxes)
            self.chosen.update(size=knots.size, early=list(knots.early))
        return Knots(self.chosen["size"], tuple(self.chosen.get("early", ())))

    @property
    def side(self) -> int:
        """K."""
        return self.knots.size + self._most_further

    @property
    def reach(self) -> list[list[float | None]]:
        """For each axis, any time before its margin's first and any after its last."""
        return self.chosen.get("reach") or [[None, None]] * self.sample.lifetimes

    @property
    def _most_further(self) -> int:
        return max(2 - ends.count(None) for ends in self.reach)

    @cached_property
    def _further(self) -> list[tuple[float | None, float | None]]:
        """`reach`, with an idle time for an axis that has fewer further times than another.

        Every axis has K distributions. Without that time, the axis would get one more spline, and
        a fit under a constraint could have a higher likelihood than the fit without it.
        """
        further = []
        for axis, (first, last) in enumerate(self.reach):
            if first is None and (last is not None) < self._most_further:
                start = float(self.margins(axis).times[0])
                first = start - IDLE * (abs(start) or 1) if start < np.inf else None
            further.append((first, last))
        return further

    @cached_property
    def _scales(self) -> list[Margin]:
        return [_extended(self.margins(axis), *ends) for axis, ends in enumerate(self._further)]

    @cached_property
    def _boxes(self) -> RankedBoxes:
        return RankedBoxes.of(self.sample, self._scales.__getitem__)

    @cached_property
    def _support(self) -> SplineSupport:
        early, side = self.knots.early, self.side
        lone = self.chosen.get("lone_last") or [None] * self.sample.lifetimes
        bases = tuple(
            # A resample may lack the tail of the sample whose choices it has adopted.
            Basis(
                scale,
                side,
                early,
                lone_last=later is not None or (last and bool(scale.times[-1] == np.inf)),
                lone_first=sooner is not None,
            )
            for scale, last, (sooner, later) in zip(self._scales, lone, self._further, strict=True)
        )
        if not self.chosen.get("lone_last"):
            self.chosen["lone_last"] = [basis.has_lone_last for basis in bases]
        return (SplineSupport if len(bases) == 2 else TripleSupport)(bases, self._ranked)

    def _ranked(self) -> RankedBoxes:
        return self._boxes

    def lay(self, sample: Sample, demands: Demands) -> SplineSupport:
        return self._support

    def plain_count(self, sample: Sample) -> int:
        return int(self.knots.size**sample.lifetimes)

    def basis(self, axis: int) -> Basis:
        """The splines of one axis, counted from 0."""
        return self._support.bases[axis]

    def finer(self) -> dict[str, Any] | None:
        """The choices for half as many splines again, with early knots. Independence has none."""
        most, equal = MOST_FINER[self.sample.lifetimes], self.knots.size - len(self.knots.early)
        if equal == 1:
            return None
        size = max(min(max(equal * 3 // 2, LEAST_FINER), most), equal)
        early: tuple[float, ...] = ()
        if self.sample.lifetimes == 2:
            early = early_knots([Basis(scale, size) for scale in self._scales], self._boxes)
        if size == equal and len(early) <= len(self.knots.early):
            return dict(self.chosen)
        choices = {"size": size + len(early), "early": list(early), "lone_last": None}
        return {**self.chosen, **choices, "is_revised": True}

    def facts(self) -> dict[str, str]:
        how = "chosen from the data" if callable(self.size) else "as given"
        if early := len(self.knots.early):
            how += f", with {early} extra knot{'s' * (early > 1)} for the earliest events"
        whose = "Turnbull's" if self.sample.kind == "interval" else "Kaplan–Meier's"
        margins = f"the margins fixed at {whose}"
        if self.has_free_margins:
            margins = f"free margins on the time scales of {whose}"
        return {
            "Splines": f"K = {self.side} on each axis, {how}",
            "Optimal for": f"this K, with {margins}",
        }


def _extended(margin: Margin, first: float | None, last: float | None) -> Margin:
    """A margin with further times before and after its own, whose masses are negligible."""
    if first is None and last is None:
        return margin
    before, after = ([] if time is None else [float(time)] for time in (first, last))
    left = np.r_[before, margin.left, [margin.times[-1] if t == np.inf else t for t in after]]
    mass = np.r_[[NEGLIGIBLE] * len(before), margin.mass, [NEGLIGIBLE] * len(after)]
    return Margin(left, np.r_[before, margin.times, after], mass / mass.sum())


@dataclass(frozen=True, eq=False)
class SplineSupport(Support):
    """Cell k K + l is the product of distribution k of the first basis and l of the second."""

    bases: tuple[Basis, ...]
    boxes: Callable[[], RankedBoxes]

    def __len__(self) -> int:
        return self.bases[0].size ** self.axes

    @property
    def axes(self) -> int:
        return len(self.bases)

    @cached_property
    def observed(self) -> Matrix:  # type: ignore[override]
        """Each box's probability over that under independence, which would be as small as 1/n².
        The solvers' tolerances take a row to be of the order of one."""
        lower, upper = self.boxes().lower, self.boxes().upper
        if lower.shape[1] * len(self) <= MOST_STORED:
            first, second = map(Basis.chances, self.bases, lower, upper)
            products = np.einsum("tk,tl->tkl", first / self._if_independent[:, None], second)
            return DenseMatrix(products.reshape(len(first), -1))
        rows = SplineRows.of_boxes(self.bases, lower, upper)
        return replace(rows, scale=1 / self._if_independent[rows.entry])

    @cached_property
    def _if_independent(self) -> Floats:
        ends = zip(self.bases, self.boxes().lower, self.boxes().upper, strict=True)
        first, *others = (basis.below[upper] - basis.below[lower] for basis, lower, upper in ends)
        if not min(each.min() for each in (first, *others)) > 0:
            raise DataError(
                "The weights differ so much that some observation's share of a margin rounds to "
                "zero. Leave out the rows of negligible weight."
            )
        return prod(others, start=first)

    @property
    def shares(self) -> Floats:  # type: ignore[override]
        return self._if_independent[self.box_of]

    @property
    def weights(self) -> Floats:  # type: ignore[override]
        return self.boxes().weights

    @property
    def box_of(self) -> Ints:  # type: ignore[override]
        return self.boxes().box_of

    def total(self) -> Matrix:
        return DenseMatrix(np.ones((1, len(self))))

    def sums(self, terms: Terms, size: int) -> Matrix:
        lower, upper = (
            np.array([basis.positions(at) for basis, at in zip(self.bases, ends, strict=True)])
            for ends in (terms.lower, terms.upper)
        )
        each = np.arange(len(terms.entry))
        weights = sparse.csr_array((terms.scale, (terms.entry, each)), (size, len(each)))
        rows = self._rows(lower, upper).combined(weights)
        is_small = max(size, len(each)) * len(self) <= MOST_WRITTEN
        if not is_small:
            return rows
        dense = rows.to_dense()
        dense[np.abs(dense) < 1e-13 * rows.row_units()[:, None]] = 0  # where the terms cancel
        return SparseMatrix(dense)

    def truncation_rows(self, lower: Floats, upper: Floats) -> Matrix:
        ends = [
            (basis.positions(lower[axis]), basis.positions(upper[axis]))
            for axis, basis in enumerate(self.bases)
        ]
        if lower.shape[1] * len(self) > MOST_STORED:
            return self._rows(*np.swapaxes(ends, 0, 1))
        first, second = (basis.chances(*at) for basis, at in zip(self.bases, ends, strict=True))
        return DenseMatrix(np.einsum("tk,tl->tkl", first, second).reshape(len(first), -1))

    def _rows(self, lower: Ints, upper: Ints) -> Matrix:
        return SplineRows.of_boxes(self.bases, lower, upper)

    def means(self, g: Integrand) -> Floats:
        return cell_means(self.bases, g).ravel()

    def regions(self) -> tuple[Floats, Floats]:
        ends = zip(*(basis.regions() for basis in self.bases), strict=True)
        lower, upper = (np.reshape(np.meshgrid(*at, indexing="ij"), (self.axes, -1)) for at in ends)
        return lower, upper

    def distribution(self, mass: Floats) -> SplineMixture:
        return SplineMixture(self.bases, mass.reshape(self.bases[0].size, -1))

    def differences(self) -> Any:
        """Of the masses that the splines would have if all had one area, as under independence."""
        places = np.indices([basis.size for basis in self.bases]).reshape(len(self.bases), -1)
        return differences_by_rank(places) @ sparse.diags_array(
            1 / (len(self) * self.first_masses())
        )

    def first_masses(self) -> Floats:
        """Independence."""
        return reduce(np.outer, (basis.weights for basis in self.bases)).ravel()

    def masses_near(self, distribution: Distribution) -> Floats:
        if isinstance(distribution, SplineMixture) and distribution.mass.size == len(self):
            return distribution.mass.flatten()
        edges = (np.append(-np.inf, basis.margin.times)[basis.edges()] for basis in self.bases)
        table = distribution.survival(*np.ix_(*edges))
        for axis in reversed(range(self.axes)):
            table = -np.diff(table, axis=axis)
        return np.maximum(table, 0).ravel()


class TripleSupport(SplineSupport):
    """The same for three lifetimes, in the order of a K × K × K table."""

    @cached_property
    def observed(self) -> Matrix:  # type: ignore[override]
        rows = triple_rows(self.bases, self.boxes().lower, self.boxes().upper)
        return replace(rows, factors=rows.factors / np.cbrt(self._if_independent)[:, None])

    def _rows(self, lower: Ints, upper: Ints) -> Matrix:
        return triple_rows(self.bases, lower, upper)

    def means(self, g: Integrand) -> Floats:
        return triple_means(self.bases, g).ravel()

    def distribution(self, mass: Floats) -> TripleMixture:
        return TripleMixture(self.bases, mass.reshape((self.bases[0].size,) * 3))

"""How far the duals of one program may move while they stay optimal, in the user's units."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import ConvergenceError, DataError
from bivsurv_opt.estimates.activity import Activity
from bivsurv_opt.estimates.component import Component, Solved
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.program import Linear
from bivsurv_opt.solvers.perturbing import one_sided_duals
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof.dual_face import DualFace, held_cells, rows_without_slack
from bivsurv_opt.solvers.proof.jacobians import jacobian
from bivsurv_opt.solvers.solving import EmptyBox, solve_program
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.mirrors import Mirrors

EXACT = 1e-7  # a certificate's error, up to which its point shows which cells have mass
SAME = 1e-5  # for each observation and unit of probability: duals closer than this are one


class DualRanges:
    """The least and the greatest optimal dual of the rows that a component reports."""

    def __init__(self, component: Component) -> None:
        self.reported, self.exact = component, _solved_exactly(component)
        self.program, self.point = self.exact.compiled.program, self.exact.point
        self.tight = rows_without_slack(self.program, self.point)

    def of_rows(self, name: str) -> Floats:
        """The two ends for each row, as an array of 2 × rows."""
        reported = self.reported.activities[name]
        if name not in self.exact.compiled.names:  # then every row has slack
            return np.array([reported.dual, reported.dual])
        own = self.exact.activity(name)
        place = _places(reported, own)
        ends = np.full((2, len(place)), np.nan)
        for row in (place >= 0).nonzero()[0]:
            ends[:, row] = self._of_row(name, own, place[row])
        ends[np.abs(ends) * reported.scale < 1e-10 * self.program.total] = 0
        # The reported dual is optimal too, within the tolerance of the solver that found it.
        is_unique = ends[1] - ends[0] <= SAME * self.program.total / reported.scale
        ends = np.array([np.minimum(ends[0], reported.dual), np.maximum(ends[1], reported.dual)])
        return np.where(is_unique, reported.dual, ends)

    def example(self, name: str) -> tuple[Activity, int, Floats, Floats] | None:
        """None if the duals are found to be unique. Otherwise the constraint's activity, a row
        whose dual is not unique, the range of that dual, and the range of the sum of all.

        It takes a few linear programs, however many rows there are. The duals of a CVXPY part
        with a kink are held at the solver's values.
        """
        if name not in self.exact.compiled.names or not len(self._face.moving):
            return None
        own, slopes = self.exact.activity(name), self._slopes(name)
        size = own.scale / self.program.total
        # A set is a single point if it has no width in a random direction.
        direction = (size * np.random.default_rng(0).uniform(1, 2, len(size))) @ slopes
        first, second = (self._face.least(sign * direction)[1] for sign in (1, -1))
        width = np.abs(slopes @ (first - second)) * size
        if not (is_open := width > SAME).any():
            return None
        row = int(np.where(is_open, np.abs(own.dual) * size + 1e-9 * width, -1).argmax())
        dual, total = self._range(slopes[[row]].toarray()[0]), self._range(slopes.sum(axis=0))
        return own, row, own.dual[row] + dual, own.dual.sum() + total

    def _range(self, direction: Floats) -> Floats:
        return np.array([self._face.least(direction)[0], -self._face.least(-direction)[0]])

    def _of_row(self, name: str, own: Activity, row: int) -> Floats:
        if all(rows is not None for rows in self._jacobians.values()):
            return own.dual[row] + self._range(self._slopes(name)[[row]].toarray()[0])
        if name in self.exact.model.mirroring:
            raise DataError(
                f"The slopes of {name!r} cannot be found beside a CVXPY part that has a kink or "
                "variables of its own. Give it rows with .soft(weight) and a large weight."
            )
        if name in self._jacobians:
            if not self._active(name)[row]:
                return np.zeros(2)
            return one_sided_duals(self.program, self.point, row, name, own.scale[row])
        slopes = self._slopes(name)[[row]].tocoo()
        if not slopes.nnz:
            return np.full(2, own.dual[row])
        duals = one_sided_duals(self.program, self.point, self.tight[slopes.col[0]])
        return np.sort(duals / self.program.total * slopes.data[0])

    def _active(self, name: str) -> Any:
        return self.exact.activity(name).active(self.exact.tolerance, self.program.total)

    @cached_property
    def _jacobians(self) -> dict[str, tuple[Ints, Floats] | None]:
        """For each nonlinear part, its active rows and their gradients; None if it has a kink."""
        found: dict[str, tuple[Ints, Floats] | None] = {}
        for part in self.program.nonlinear.parts if self.program.nonlinear else ():
            rows = self._active(part.name).nonzero()[0] if part.sides else np.empty(0, np.int64)
            gradients = jacobian(self.program, self.point, part, rows)
            found[part.name] = None if gradients is None else (rows, gradients)
        return found

    @cached_property
    def _tangents(self) -> dict[str, tuple[Ints, Floats, Floats]]:
        """The smooth nonlinear rows that are active, their gradients, and the units of those."""
        known = {name: each for name, each in self._jacobians.items() if each and len(each[0])}
        units = {name: np.abs(each[1]).max(axis=1) for name, each in known.items()}
        return {name: (*known[name], np.where(unit > 0, unit, 1)) for name, unit in units.items()}

    def _rows_on_cells(self, linear: Linear, nonlinear: Nonlinear | None) -> Matrix:
        """The linear rows with no slack, and below them the tangents."""
        rows = linear.matrix.rows(self.tight)
        if nonlinear is None or not self._tangents:
            return rows
        gradients = np.vstack([each / unit[:, None] for _, each, unit in self._tangents.values()])
        return rows.above(nonlinear.matrix.combined(sparse.csr_array(gradients)))

    @cached_property
    def _face(self) -> DualFace:
        program, linear = self.program, self.program.linear
        limits = [(np.array([linear.lowest, linear.highest]) - linear.signed(self.point.duals))]
        limits[0] = limits[0][:, self.tight]
        for name, (rows, _, unit) in self._tangents.items():
            own = self.exact.activity(name)
            signs = np.where([own.sense > 0, own.sense < 0], 0, [[-np.inf], [np.inf]])
            limits.append((signs - np.clip(own.dual, *signs))[:, rows] * unit)
        room = -self.exact.prices()[1] / program.total
        matrix = self._rows_on_cells(linear, program.nonlinear)
        held = held_cells(program, self.point, room)
        return DualFace(matrix, np.hstack(limits) / program.total, room, held)

    def _slopes(self, name: str) -> Any:
        """The sparse matrix that turns a change on the face into one of a constraint's duals."""
        known = vars(self).setdefault("_known_slopes", {})
        if name not in known:
            is_mirroring = name in self.exact.model.mirroring
            slopes = self._of_mirrored_cells() if is_mirroring else self._of_own_rows(name)
            known[name] = sparse.csr_array(slopes * self.program.total)
        return known[name]

    def _of_own_rows(self, name: str) -> Any:
        compiled, count = self.exact.compiled, len(self.exact.activity(name).rhs)
        rows = columns = np.empty(0, np.int64)
        unit: Floats = np.empty(0)
        if name in compiled.families:
            family, span = compiled.families[name], compiled.spans()[name]
            columns = np.arange(*self.tight.searchsorted([span.start, span.stop]))
            rows = family.kept[self.tight[columns] - span.start]
            unit = family.unit[rows]
        start = len(self.tight)
        for other, (active, _, own_unit) in self._tangents.items():
            if other == name:
                rows, columns, unit = active, start + np.arange(len(active)), own_unit
            start += len(active)
        factor: Floats = np.ones(count)
        if (stated := self.exact.rows(name)) is not None:
            factor = stated.stated(self.exact.maximiser, factor)[1]
        return sparse.csr_array((factor[rows] / unit, (rows, columns)), (count, start))

    def _of_mirrored_cells(self) -> Floats:
        """Such a dual is a cell's price less the mean price of its mirror images."""
        compiled, nonlinear = self.exact.compiled, self.program.nonlinear
        support, total = compiled.support, self.program.linear.rows(np.zeros(1, np.int64))
        linear = Linear.stacked(total, *(f.linear(Mirrors()) for f in compiled.families.values()))
        matrix = self._rows_on_cells(linear, nonlinear and Nonlinear.of(nonlinear.parts, support))
        cells = support.mirrors.pairs(self.point.mass)[0]
        slopes = np.zeros((len(cells), matrix.size))
        for column in self._face.moving:
            row = matrix.row(int(column))
            slopes[:, column] = ((support.mirrors.even(row) - row) / support.units)[cells]
        return np.where(np.abs(slopes) > 1e-12, slopes, 0)


def _solved_exactly(component: Component) -> Component:
    """The component, or else its problem solved again by the default solver.

    That is needed if the solver was a rough one, or if a constraint that was never imposed is just
    at its limit, since the program then lacks rows that bound the slopes.
    """
    model, compiled, limits = component.model, component.compiled, component.tolerance
    is_needed = {
        name: name in compiled.names or each.active(limits, model.sample.n).any()
        for name, each in component.activities.items()
    }
    names = [name for name, needed in is_needed.items() if needed]
    is_whole = len(names) == len(compiled.names) or not compiled.is_refinable
    if is_whole and (component.certificate.error <= EXACT or not compiled.is_refinable):
        return component
    compiled = compiled if is_whole else compile_model(model, names)
    start = compiled.support.masses_near(component.maximiser) + compiled.support.first_masses() / 20
    try:
        found = solve_program(compiled.program, start / start.sum(), "auto", None, Progress())
    except EmptyBox:
        raise ConvergenceError("The active rows leave an observation no cell.") from None
    if found.certificate.holds:
        point = replace(found.point, mass=compiled.support.mirrors.even(found.point.mass))
        return Component(model, Solved(compiled, point), found.solver, found.certificate)
    if is_whole:
        return component
    raise ConvergenceError("The solver stalled on the program with every active row imposed.")


def _places(reported: Activity, own: Activity) -> Ints:
    """Where each reported row is among those of the exact solve, or −1."""
    if not reported.labels or reported.index().equals(own.index()):
        return np.arange(len(reported.rhs))
    place = {at: row for row, at in enumerate(own.index())}
    return np.array([place.get(at, -1) for at in reported.index()], np.int64)

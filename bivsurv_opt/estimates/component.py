"""The solution of one program, read in the user's terms."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.estimates.activity import Activity
from bivsurv_opt.modeling.compiling import PORTIONS, Compiled, regulariser_on
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.expressions.trees import Values
from bivsurv_opt.modeling.forms import value_of
from bivsurv_opt.modeling.late_entry import entry_tangent, log_chances_of_entry
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.point import Point
from bivsurv_opt.modeling.refinement import Refinement, refine
from bivsurv_opt.modeling.rows import Comparison
from bivsurv_opt.modeling.traits import traits_of
from bivsurv_opt.samples.lifetimes import time_names
from bivsurv_opt.solvers.nonlinear.value_function import value_function_of
from bivsurv_opt.solvers.progress import Step
from bivsurv_opt.solvers.proof.certificate import Certificate
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import DiscreteDistribution, Distribution
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.mirrors import Mirrors
from bivsurv_opt.support.terms import in_block


class Proof(Protocol):
    """A program and a solver's point. One that comes from a file makes them only when asked."""

    @property
    def compiled(self) -> Compiled: ...

    @property
    def point(self) -> Point: ...


class Solved(NamedTuple):
    """The proof that a solve gives."""

    compiled: Compiled
    point: Point


@dataclass(frozen=True, eq=False)
class Figures:
    """What a program says of each of its blocks.

    Attributes:
        total_mass: The dual of the block's own Σ p = 1.
        cells: How many cells it has.
        portion: The total of their masses in the program.
    """

    log_likelihood: Floats
    total_mass: Floats
    cells: Ints
    portion: Floats


def tolerance_of(certificate: Certificate) -> float:
    """How near to its limit a row must be to count as active."""
    return max(1e-7, min(100 * certificate.error, 1e-4))


@dataclass(eq=False)
class Component:
    """The optimum of some blocks that were solved together, or of one that was solved alone.

    The program imposes some of the model's constraints, and its point meets the others unasked.
    Each result is worked out when it is first needed, unless a saved fit has stated it.

    Attributes:
        relaxed: The optimum before any added constraint, for the next solve to reuse.
    """

    model: Model
    proof: Proof
    solver: str
    certificate: Certificate
    warnings: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
    relaxed: Component | None = None

    @property
    def compiled(self) -> Compiled:
        return self.proof.compiled

    @property
    def point(self) -> Point:
        return self.proof.point

    @cached_property
    def maximiser(self) -> Distribution:
        """The distribution of the point."""
        return self.compiled.support.distribution(self.point.mass)

    @cached_property
    def estimate(self) -> Distribution:
        """What the estimator makes of the maximiser, which is usually just that."""
        return self.model.cells.finished(self.maximiser, bool(self.model.constraints))

    @cached_property
    def held(self) -> int:
        """How many regions have mass, or how many cells if the estimate lists no regions."""
        if isinstance(self.estimate, DiscreteDistribution):
            return len(self.estimate.atoms.mass)
        return int(np.count_nonzero(self.point.mass))

    @property
    def tolerance(self) -> float:
        return tolerance_of(self.certificate)

    @cached_property
    def activities(self) -> dict[str, Activity]:
        """The state of every constraint."""
        activities = {name: self.activity(name) for name in self.model.constraints}
        limits = self.tolerance, self.model.sample.n
        # An interior method leaves a trace of dual on a row that has room.
        return {
            name: replace(each, dual=np.where(each.active(*limits), each.dual, 0.0))
            for name, each in activities.items()
        }

    @cached_property
    def probability(self) -> Floats:
        """The probability of each distinct box."""
        return self.compiled.program.observed.forward(self.point.mass)

    @cached_property
    def log_likelihood(self) -> float:
        """That of the data alone. The program's constant holds part of any entropy too."""
        program = self.compiled.program
        constant = program.constant + program.entropy * np.log(len(self.model.blocks))
        with np.errstate(all="ignore"):
            boxes = program.weights @ np.log(self.probability) + constant
        return float(boxes - self._of_entry.sum())

    @cached_property
    def _of_entry(self) -> Floats:
        if self.model.sample.entry is None:
            return np.zeros(len(self.model.blocks))
        return log_chances_of_entry(self.model, self.maximiser)

    @cached_property
    def figures(self) -> Figures:
        support, boxes, count = self.compiled.support, self.model.boxes, len(self.model.blocks)
        likelihoods = np.array([self.log_likelihood])
        if boxes.group is not None and count > 1:
            with np.errstate(all="ignore"):
                # A box and its mirror image have one probability, so the rows' own boxes will do.
                terms = boxes.weights * np.log(self.probability[self.box_of()] * support.shares)
            likelihoods = sum_at(boxes.group, terms, count) - self._of_entry
        levels = self.prices()[0] + np.append(0, self.row_duals.get(PORTIONS, []))
        levels = levels * support.portions - self.compiled.program.entropy * np.log(count) / count
        return Figures(likelihoods, levels, np.diff(support.starts), support.portions)

    @cached_property
    def row_duals(self) -> dict[str, Floats]:
        """The duals of each imposed constraint's rows, in the user's units."""
        compiled = self.compiled
        signed = compiled.program.linear.signed(self.point.duals)
        duals = {
            name: compiled.families[name].duals(signed[span])
            for name, span in compiled.spans().items()
        }
        return duals | dict(self.point.minorant.duals if self.point.minorant else {})

    @cached_property
    def _for_all(self) -> Refinement:
        return refine(self.model, self.model.constraints)

    def refinement_for(self, names: list[str]) -> Refinement | None:
        """The refinement for these constraints, if checking them has made it already."""
        return self._for_all if len(names) == len(self.model.constraints) else None

    def rows(self, name: str) -> Comparison | None:
        """A linear constraint's rows, as they were imposed or else checked."""
        return self.refinement_of(name).rows.get(name)

    def refinement_of(self, name: str) -> Refinement:
        """The refinement under which a constraint was imposed, or else checked."""
        return self.compiled.refinement if name in self.compiled.names else self._for_all

    def activity(self, name: str) -> Activity:
        """The state of one constraint."""
        constraint, dual = self.model.constraints[name], self.row_duals.get(name)
        if (rows := self.rows(name)) is not None:
            return Activity.of_rows(rows, self.maximiser, dual)
        if not isinstance(constraint, Traced):
            return self._symmetry()
        return Activity.of_expressions(constraint, *self.values_in(constraint), dual)

    def values_in(self, part: Traced) -> tuple[Values, Values]:
        """The values of a CVXPY part's variables, and their units."""
        support, minorant = self.compiled.support, self.point.minorant
        mass, is_imposed = (
            self.point.mass,
            part.penalty is not None or part.name in self.compiled.names,
        )
        if part.mass is not None and not is_imposed and self.model.cells.is_adaptable:
            support = self.model.lay(self._for_all.demands)
            mass = support.masses_near(self.maximiser)
        nonlinear = Nonlinear.of([part], support)
        if part.mass is None and part.functionals:  # the cells may not be cut for these
            values = np.concatenate(
                [value_of(f, self.maximiser).ravel() for _, f in part.functionals]
            )
            sums: Floats = (values - nonlinear.constant) / nonlinear.unit
        else:
            sums = nonlinear.matrix.forward(mass)
        own = {
            k: minorant.own[k] for each in part.own if minorant and (k := each.id) in minorant.own
        }
        if len(own) < len(part.own):
            value_function = value_function_of(
                nonlinear, self.compiled.program.total, len(support.weights), mass
            )
            own = dict(value_function.own_at(sums, 0 * sums))
        return nonlinear.values(sums, own), nonlinear.units(own)

    def unmet(self, tolerance: float) -> list[str]:
        """The constraints that were not imposed and do not hold."""
        names = [name for name in self.model.constraints if name not in self.compiled.names]
        return [name for name in names if not self._holds(name, tolerance)]

    def _holds(self, name: str, tolerance: float) -> bool:
        if not self._keeps_to_lines(name):
            return False
        activity = self.activity(name)
        noise = len(self.point.duals) * max(self.certificate.violation, 0)
        return activity.is_met(tolerance) and not activity.adds_up(tolerance, noise)

    def _keeps_to_lines(self, name: str) -> bool:
        if not self.model.cells.is_adaptable:
            return True
        confines = traits_of(self.model.constraints[name]).confines
        return all(
            np.isin(in_block(self.maximiser, label).atoms.right[axis], margin.times).all()
            for label in self.model.blocks
            for axis, margin in confines(in_block(self.model.grid, label)).items()
        )

    def box_of(self) -> Ints:
        """Each observation's box."""
        return self.compiled.support.box_of[: len(self.model.sample)]

    @cached_property
    def multipliers(self) -> Floats:
        """Each observation's share of its box's y, which is w / P(box) at the optimum."""
        box = self.box_of()
        return (
            self.model.boxes.weights
            * (self.point.multipliers / self.compiled.program.weights)[box]
            / self.compiled.support.shares
        )

    def prices(self) -> tuple[float, Floats]:
        """The dual of Σ p = 1, and each cell's reduced cost."""
        program, point = self.compiled.program, self.point
        prices = program.reduced_costs(point)
        if program.entropy:
            held = point.mass > 0
            level = point.mass[held] @ (
                prices[held] - program.entropy * (1 + np.log(point.mass[held]))
            )
            return float(point.duals[0] + level), np.zeros(len(prices))
        return float(point.duals[0] + prices.max()), prices - prices.max()

    def _symmetry(self) -> Activity:
        """The rows of `Exchangeable` that have mass.

        A dual is a cell's price in the problem without symmetry, less the mean price of all its
        mirror images.
        """
        support, mass, prices = self.compiled.support, self.point.mass, self._unmirrored_prices()
        cells, references = support.mirrors.pairs(mass)
        corners = support.held_corners(mass)[:, (mass > 0).nonzero()[0].searchsorted(cells)]
        labels = support.groups_of(cells) | dict(
            zip(time_names(len(corners)), corners, strict=True)
        )
        dual = ((prices - support.mirrors.even(prices)) / support.units)[cells]
        difference, zeros = mass[cells] - mass[references], np.zeros(len(cells))
        return Activity(difference, zeros, zeros.astype(int), dual, labels, unit=zeros + 1)

    def _unmirrored_prices(self) -> Floats:
        """The Lagrangian's slope in each cell's mass, with no term replaced by a mean of images."""
        program, point, support = self.compiled.program, self.point, copy(self.compiled.support)
        vars(support)["mirrors"] = Mirrors()
        prices = support.observed.adjoint(
            sum_at(self.box_of(), self.multipliers * support.shares, len(support.weights))
        )
        for name, family in self.compiled.families.items():
            prices -= family.matrix.adjoint(self.row_duals[name])
        terms = (
            program.nonlinear and Nonlinear.of(program.nonlinear.parts, support),
            program.regulariser and regulariser_on(self.model, support),
            entry_tangent(self.model, support),
        )
        return sum((term.gradient(point) for term in terms if term), prices)

    @cached_property
    def reduced_costs(self) -> Atoms:
        """Every cell's region, with its reduced cost in place of a mass."""
        support = self.compiled.support
        require_memory(800 * len(support), "A table of every cell")
        return Atoms(*support.regions(), self.prices()[1])

    def for_model(self, model: Model) -> Component:
        """The same point as one of a model with more constraints."""
        other = Component(model, self.proof, self.solver, self.certificate, self.warnings)
        other.maximiser = self.maximiser
        return other

"""Where each block's grid must be cut, so that reducing it loses nothing for the constraints."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import prod
from typing import Any

import numpy as np

from bivsurv_opt.modeling.cuts import all_times, edges_of, mean_cuts, own_times, stretch_ends, union
from bivsurv_opt.modeling.each_group import stacked
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.expressions.view import trace
from bivsurv_opt.modeling.forms import Form
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Roughness, is_in_force
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows, bare, rows_of
from bivsurv_opt.modeling.traits import traits_of
from bivsurv_opt.support.grid import NO_CUTS, Grid, Times, finite_union, with_cuts
from bivsurv_opt.support.kinds import Demands, Support
from bivsurv_opt.support.limits import require_cells
from bivsurv_opt.support.terms import in_block, pooled

Cuts = dict[str, Times]  # by block
MeanCuts = Callable[[Any, Grid, Times, bool], Times]


@dataclass(frozen=True, eq=False)
class Refinement:
    """The rows of the linear constraints, and what they and the CVXPY parts ask of the cells.

    Attributes:
        block_rows: For a constraint that holds in each block alone, its rows in each.
        sees_cells: Whether the cells are whole cells of a grid, because a part looks at them.
    """

    grid: Grid
    rows: dict[str, Comparison]
    block_rows: dict[str, dict[str, Comparison]]
    demands: Demands
    sees_cells: bool


def refine(
    model: Model, names: Iterable[str], asked: Sequence[Form] = (), of_mean: MeanCuts = mean_cuts
) -> Refinement:
    """Refine for these constraints and all penalties, and for the range of any `asked` forms."""
    stated = _Stated(traced(model), tuple(names), asked)
    grid = stated.model.grid
    joint, own = stated.rows_on(grid)
    cuts = stated.with_means(stated.forms(joint, own), of_mean)
    # A family that holds "for every t" must hold at the times that other constraints bring. Its
    # own rows may carry those on to another axis or group, and so to the next family.
    for _ in range(len(cuts) * grid.sample.lifetimes if stated.families else 0):
        if (finer := stated.finer(grid, cuts)) is None:
            break
        grid, (joint, own) = finer, stated.rows_on(finer)
        cuts = stated.edges(stated.forms(joint, own), cuts)
    rows = joint | {name: pooled(each, stacked) for name, each in own.items()}
    demands = {label: stated.demands(label, in_block(grid, label), cuts[label]) for label in cuts}
    whole = pooled(demands, lambda each: Demands(union(*cuts.values()), groups=each))
    return Refinement(grid, rows, own, whole, any(map(stated.sees_cells, cuts)))


class _Stated:
    """Some of a model's constraints, sorted into those of each block and those that join blocks."""

    def __init__(self, model: Model, names: tuple[str, ...], asked: Sequence[Form]) -> None:
        self.model, self.asked = model, asked
        self.joint = {name: model.constraints[name] for name in names if name in model.joining}
        self.parts = {label: traced(model.part(label)) for label in model.blocks}
        self.own = {
            label: {name: part.constraints[name] for name in names if name in part.constraints}
            for label, part in self.parts.items()
        }
        self.joint_code = model.traced_parts(self.joint) if model.joining else []
        self.code = {label: self.parts[label].traced_parts(own) for label, own in self.own.items()}
        self.is_mirrored = any(name in model.mirroring for name in names)
        self.families = {
            name: traits_of(each)
            for name in names
            if isinstance(each := model.constraints[name], Constraint)
            and not isinstance(bare(each), Rows)
        }

    def rows_on(self, grid: Grid) -> tuple[dict[str, Comparison], dict[str, dict[str, Comparison]]]:
        """The rows of the constraints that join blocks, and those of the others in each block."""
        joint = {n: rows_of(c, grid) for n, c in self.joint.items() if isinstance(c, Constraint)}
        own: dict[str, dict[str, Comparison]] = {}
        for label, constraints in self.own.items():
            for name, each in constraints.items():
                if isinstance(each, Constraint) and name not in self.parts[label].mirroring:
                    own.setdefault(name, {})[label] = rows_of(each, in_block(grid, label))
        return joint, own

    def forms(
        self, joint: Mapping[str, Comparison], own: Mapping[str, Mapping[str, Comparison]]
    ) -> dict[str, list[Form]]:
        """Every form that the cells of each block must be cut for. Fixed cells are cut for none."""
        forms = {
            label: [rows[label].form for rows in own.values() if label in rows]
            + _functionals(self.code[label])
            for label, part in self.parts.items()
            if part.cells.is_adaptable
        }
        shared = *(rows.form for rows in joint.values()), *_functionals(self.joint_code)
        for form in (*shared, *self.asked) if forms else ():
            for label, share in self.model.split(form).items():
                forms.get(label, []).append(share)
        return forms

    def edges(self, forms: Mapping[str, list[Form]], cuts: Cuts) -> Cuts:
        """These cuts, with the ends of the forms' boxes."""
        count = self.model.sample.lifetimes
        return {
            label: union(own, *(edges_of(form, count) for form in forms.get(label, ())))
            for label, own in cuts.items()
        }

    def with_means(self, forms: Mapping[str, list[Form]], of_mean: MeanCuts) -> Cuts:
        """The cuts that the forms need, which for an expectation are more than edges."""
        cuts = self.edges(forms, {label: self._lines(label) for label in self.parts})
        means = {
            label: [part.integrand for form in own for part in form.integrals]
            for label, own in forms.items()
        }
        if not any(means.values()):
            return cuts
        grids = {label: in_block(self.model.grid, label) for label in cuts}
        ends = {label: stretch_ends(grid, cuts[label]) for label, grid in grids.items()}
        if not self.families.keys().isdisjoint(self.joint):  # the groups' curves are compared
            ends = dict.fromkeys(ends, union(*ends.values()))
        are_compared = any(traits.compares_lifetimes for traits in self.families.values())
        for label, integrands in means.items():
            own = (of_mean(g, grids[label], ends[label], are_compared) for g in integrands)
            cuts[label] = union(cuts[label], *own)
        return cuts

    def _shows_masses(self, label: str) -> bool:
        return any(part.mass is not None for part in (*self.joint_code, *self.code[label]))

    def _is_rough(self) -> bool:
        return any(
            type(each) is Roughness and each.weight for each in self.model.penalties.values()
        )

    def sees_cells(self, label: str) -> bool:
        """Whether a block's cells are whole cells of a grid, and not maximal intersections."""
        is_fixed = not self.parts[label].cells.is_adaptable
        return is_fixed or self._shows_masses(label) or self._is_rough()

    def _lines(self, label: str) -> Times:
        part = self.parts[label]
        if not (part.cells.is_adaptable and self.sees_cells(label)):
            return NO_CUTS
        return every_line(part) if self._shows_masses(label) else own_times(part.grid)

    def finer(self, grid: Grid, cuts: Cuts) -> Grid | None:
        """The grid with every time at which a margin may step, or None if it has them all."""
        grids = {label: in_block(grid, label) for label in cuts}
        if self.is_mirrored:
            both = {g: finite_union(grids[g].pooled_times(), *own) for g, own in cuts.items()}
            cuts = {label: (times,) * grid.sample.lifetimes for label, times in both.items()}
        steps = union(*cuts.values(), self.model.cells.steps()) if self.joint else NO_CUTS
        if not (
            _lacks(grid, steps) or any(_lacks(grids[label], own) for label, own in cuts.items())
        ):
            return None
        finer = {label: with_cuts(grids[label], own, {}) for label, own in cuts.items()}
        return pooled(finer, lambda each: with_cuts(grid, steps, each))

    def demands(self, label: str, grid: Grid, cuts: Times) -> Demands:
        """What one block's constraints ask of its cells."""
        if not self.parts[label].cells.is_adaptable:
            return Demands()
        confined = [traits_of(each).confines(grid) for each in self.own[label].values()]
        axes = range(grid.sample.lifetimes)
        lines = tuple(tuple(each[axis] for each in confined if axis in each) for axis in axes)
        is_mirrored = any(name in self.parts[label].mirroring for name in self.own[label])
        if is_mirrored and self.sees_cells(label):
            cuts = (finite_union(grid.pooled_times(), *cuts),) * len(axes)
        return Demands(cuts, lines, is_mirrored)


def _functionals(parts: Iterable[Traced]) -> list[Form]:
    return [form for part in parts for _, form in part.functionals]


def _lacks(grid: Grid, times: Times) -> bool:
    """Whether any of these times is not yet one of its axis's."""
    known = ((grid.times(axis), at) for axis, at in zip(grid.axes, times, strict=False) if len(at))
    return any(len(np.setdiff1d(at, own)) for own, at in known)


def every_line(model: Model) -> Times:
    """The cuts that part the cells of `m.mass`. A margin of the estimator's own keeps its lines."""
    grid = model.grid
    confined = {axis for each in model.own.values() for axis in traits_of(each).confines(grid)}
    pairs = enumerate(zip(own_times(grid), all_times(grid), strict=True))
    lines = tuple(own if axis in confined else shared for axis, (own, shared) in pairs)
    require_cells(10 * prod(len(each) + 1 for each in lines))
    return lines


def own_support(model: Model) -> tuple[Support, bool]:
    """The cells with no added constraint, and whether they are whole cells of a grid."""
    refinement = refine(alone := replace(model, added={}), model.own)
    return alone.lay(refinement.demands), refinement.sees_cells


def traced(model: Model) -> Model:
    """The model with each CVXPY part called, once and for all."""
    if not any(map(_is_untraced, (*model.constraints.values(), *model.penalties.values()))):
        return model

    @cache
    def lay() -> Support:
        linear = {name: each for name, each in model.own.items() if isinstance(each, Constraint)}
        return own_support(replace(_owning(model, linear), penalties={"": Traced(mass=True)}))[0]

    def called(parts: Mapping[str, Any], are_penalties: bool) -> dict[str, Any]:
        return {
            name: trace(name, part, are_penalties, lay) if _is_untraced(part) else part
            for name, part in parts.items()
        }

    own, added = called(model.own, False), called(model.added, False)
    return replace(_owning(model, own), added=added, penalties=called(model.penalties, True))


def _owning(model: Model, own: Mapping[str, Any]) -> Model:
    whole = replace(model.whole, own=own)
    blocks = {label: whole if each is model.whole else each for label, each in model.blocks.items()}
    return replace(model, blocks=blocks, whole=whole)


def _is_untraced(part: Any) -> bool:
    is_built_in = isinstance(part, Constraint) or type(part) is Roughness
    return callable(part) and not is_built_in and is_in_force(part)

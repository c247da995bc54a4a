"""From a stated problem to its program."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.modeling import raw
from bivsurv_opt.modeling.families import Family, mirrored_rows
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Entropy, is_in_force
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.modeling.refinement import Refinement, refine
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.sample import AXES, Sample
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.grid import Grid, Margin, finite_union
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.layout import Layout


@dataclass(frozen=True, eq=False)
class Support:
    """A problem's cells. Under `Exchangeable`, `mirror` gives each cell's mirror image."""

    layout: Layout
    cells: Cells
    mirror: Ints | None

    @cached_property
    def extents(self) -> tuple[Floats, Floats]:
        """The lower and upper ends of the cells on a grid that is cut at every line."""
        axes = zip(self.layout.axes, self.cells.index, strict=True)
        return np.array([axis.extents(lines)[0] for axis, lines in axes]), self.layout.points(
            self.cells
        )


@dataclass(frozen=True, eq=False)
class Compiled:
    """A program, with what is needed to read its solution in the user's terms.

    Attributes:
        names: The constraints that it imposes.
        families: The rows of each linear one, in the order of the program's rows.
    """

    names: tuple[str, ...]
    refinement: Refinement
    support: Support
    families: dict[str, Family]
    program: Program

    def spans(self) -> dict[str, slice]:
        """Where each family's rows are among the program's."""
        stops = np.cumsum([1, *(len(family.kept) for family in self.families.values())])
        return {name: slice(stops[k], stops[k + 1]) for k, name in enumerate(self.families)}


def compile_model(
    model: Model, names: Iterable[str], refinement: Refinement | None = None
) -> Compiled:
    """The program with these constraints and all penalties, on a grid refined for them."""
    names = tuple(names)
    refinement = refinement or refine(model, names)
    support = support_of(model, names, refinement)
    layout, cells = support.layout, support.cells
    stated, families, curved = model.constraints, {}, []
    for name in names:
        constraint = stated[name]
        if name in refinement.rows:
            families[name] = Family.of_rows(refinement.rows[name], layout, cells)
        elif not isinstance(constraint, Constraint):
            if family := Family.of_raw(name, constraint, cells, *support.extents):
                families[name] = family
            else:
                curved.append(
                    raw.CurvedPart(name, constraint, False, *support.extents, support.mirror)
                )
    entropy = 0.0
    for name, penalty in model.penalties.items():
        if isinstance(penalty, Entropy):
            entropy += penalty.weight
        elif callable(penalty) and is_in_force(penalty):
            curved.append(raw.CurvedPart(name, penalty, True, *support.extents, support.mirror))
    total = Linear.equalities(Incidence.of_boxes(cells, layout.whole()), np.ones(1))
    rows = [mirrored_rows(family.linear(), support.mirror) for family in families.values()]
    observed = Incidence.of_boxes(cells, layout.boxes)
    program = Program(
        observed, layout.weights, Linear.stacked(total, *rows), entropy, tuple(curved)
    )
    return Compiled(names, refinement, support, families, program)


def support_of(model: Model, names: tuple[str, ...], refinement: Refinement) -> Support:
    """Lay the observations on the refined grid, and let the estimator choose its cells."""
    hard = [c for name in names if isinstance(c := model.constraints[name], Constraint)]
    lines = confined_lines(model, hard, refinement.grid)
    if not any(constraint._symmetrises for constraint in hard):
        layout = Layout.of(model._observed, refinement.cuts, lines)
        return Support(layout, model._cells(layout, layout.boxes), None)
    pooled = finite_union(*refinement.cuts), refinement.grid.pooled_times()
    cuts = pooled[refinement.sees_cells]
    layout = Layout.of(
        _with_mirror_images(model._observed), (cuts, cuts), [_shared(lines)] * len(AXES)
    )
    cells = model._cells(layout, layout.boxes[np.unique(layout.box_of[: len(model.sample)])])
    cells = cells.take(cells.find(cells.index[::-1])[1].nonzero()[0])
    return Support(layout, cells, cells.find(cells.index[::-1])[0])


def confined_lines(model: Model, constraints: list[Constraint], grid: Grid) -> list[Margin | None]:
    """For each axis, the only lines that the estimator and these constraints allow."""
    confined = [constraint._lines(grid) for constraint in constraints]
    return [_shared([model._lines(axis), *(each.get(axis) for each in confined)]) for axis in AXES]


def _shared(confinements: list[Margin | None]) -> Margin | None:
    shared = None
    for lines in filter(None, confinements):
        if shared is not None and shared is not lines:
            both = np.isin(lines.times, shared.times)
            lines = Margin(lines.left[both], lines.times[both], lines.mass[both])
        shared = lines
    return shared


def _with_mirror_images(sample: Sample) -> Sample:
    left, right = (np.hstack((ends, ends[::-1])) for ends in (sample.left, sample.right))
    return replace(sample, left=left, right=right, weights=np.tile(sample.weights / 2, 2))

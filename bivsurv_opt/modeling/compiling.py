"""From a stated problem to its program."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import singledispatch

import numpy as np

from bivsurv_opt.modeling import raw
from bivsurv_opt.modeling.families import Family
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Entropy, is_in_force
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.modeling.refinement import Refinement, demands_of, refine
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.support.kinds import Support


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


@singledispatch
def compile_model(
    model: Model, names: Iterable[str], refinement: Refinement | None = None
) -> Compiled:
    """The program with these constraints and all penalties, on a grid refined for them."""
    names = tuple(names)
    refinement = refinement or refine(model, names)
    support = support_of(model, names, refinement)
    stated, families, curved = model.constraints, {}, []
    for name in names:
        constraint = stated[name]
        if name in refinement.rows:
            families[name] = Family.of_rows(refinement.rows[name], support)
        elif not isinstance(constraint, Constraint):
            if family := Family.of_raw(name, constraint, support):
                families[name] = family
            else:
                curved.append(raw.CurvedPart(name, constraint, False, support))
    entropy = 0.0
    for name, penalty in model.penalties.items():
        if isinstance(penalty, Entropy):
            entropy += penalty.weight
        elif callable(penalty) and is_in_force(penalty):
            curved.append(raw.CurvedPart(name, penalty, True, support))
    total = Linear.equalities(support.total(), np.ones(1))
    linear = Linear.stacked(total, *(family.linear(support.ties) for family in families.values()))
    program = Program(support.observed, support.weights, linear, entropy, tuple(curved))
    constant = float((model.boxes.weights * np.log(support.shares)).sum())
    program = replace(program, constant=constant) if constant else program
    return Compiled(names, refinement, support, families, program)


def support_of(model: Model, names: tuple[str, ...], refinement: Refinement) -> Support:
    """The estimator's cells, as these constraints need them."""
    return model.cells.lay(model.boxes, demands_of(model, names, refinement))

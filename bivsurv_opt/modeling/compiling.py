"""From a stated problem to its program."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bivsurv_opt.errors import LimitError
from bivsurv_opt.modeling.aggregation import aggregation_of
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.families import Family
from bivsurv_opt.modeling.late_entry import UNOBSERVABLE, entry_tangent, unobservable
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Entropy, Roughness
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.modeling.refinement import Refinement, own_support, refine, traced
from bivsurv_opt.modeling.regulariser import Regulariser
from bivsurv_opt.modeling.terms import CellEntropy
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.support.matrix import SparseMatrix

MOST_NONLINEAR_CELLS = 200_000
PORTIONS = "total_mass"  # the rows that fix each group's total, under a name that is reserved


@dataclass(frozen=True, eq=False)
class Compiled:
    """A program, with what is needed to read its solution in the user's terms.

    Attributes:
        names: The constraints that it imposes.
        families: The rows of each linear one, in the order of the program's rows.
        is_refinable: Whether the same problem can be stated on finer cells.
    """

    names: tuple[str, ...]
    refinement: Refinement
    support: Support
    families: dict[str, Family]
    program: Program
    is_refinable: bool = True

    def spans(self) -> dict[str, slice]:
        """Where each family's rows are among the program's."""
        stops = np.cumsum([1, *(len(family.kept) for family in self.families.values())])
        return {name: slice(stops[k], stops[k + 1]) for k, name in enumerate(self.families)}


def compile_model(
    model: Model,
    names: Iterable[str],
    refinement: Refinement | None = None,
    support: Support | None = None,
) -> Compiled:
    """The program with these constraints and all penalties, on a grid refined for them.

    The cells do not depend on the point of expansion, so the `support` of another point will do.
    """
    model, names = traced(model), tuple(names)
    refinement = refinement or refine(model, names)
    support = model.lay(refinement.demands) if support is None else support
    parts, families = {part.name: part for part in model.traced_parts(names)}, {}
    for name in names:
        if name in refinement.rows:
            families[name] = Family.of_rows(refinement.rows[name], support)
        elif name in parts and parts[name].is_linear:
            families[name] = Family.of_expressions(parts.pop(name), support)
    entropy, regulariser = _built_in_penalties(model, support)
    constant = float((model.boxes.weights * np.log(support.shares)).sum())
    if (count := len(model.blocks)) > 1:
        families[PORTIONS] = _portions(support)
        # With p = G q in each of G groups, Σ p log p = G (Σ q log q + log G).
        entropy, constant = entropy * count, constant - entropy * count * np.log(count)
    if row := unobservable(model, support):
        families[UNOBSERVABLE] = row
    total = Linear.equalities(support.total(), np.ones(1))
    linear = Linear.stacked(
        total, *(family.linear(support.mirrors) for family in families.values())
    )
    terms = (
        CellEntropy(entropy) if entropy else None,
        regulariser,
        entry_tangent(model, support),
        _nonlinear([*parts.values()], support),
    )
    program = Program(support.observed, support.weights, linear, constant=constant).plus(*terms)
    return Compiled(names, refinement, support, families, program)


def _portions(support: Support) -> Family:
    """The rows that fix the total mass of every group but the first, which has what is left."""
    rest = np.arange(len(support.portions) - 1)
    totals = support.totals().rows(rest + 1)
    return Family(totals, np.zeros(len(rest)), support.portions[1:], 0 * rest, np.inf, rest)


def regulariser_on(model: Model, support: Support, is_own: bool = False) -> Regulariser:
    """The built-in penalties, on the cells that they have with no added constraint. With
    `is_own`, the support's cells are taken to be those."""
    entropy = sum(each.weight for each in model.penalties.values() if isinstance(each, Entropy))
    rough = [each.weight for each in model.penalties.values() if type(each) is Roughness]
    is_fixed = is_own or not model.cells.is_adaptable
    base, is_whole = (support, True) if is_fixed else own_support(model)
    aggregation = aggregation_of(base, support, has_gaps=not is_whole)
    aggregation = support.mirrors.rows(SparseMatrix(aggregation)).to_sparse()
    steps = base.differences() if rough else sparse.csr_array((0, len(base)))
    return Regulariser(
        aggregation, support.units - aggregation.sum(axis=0), steps, entropy, sum(rough)
    )


def _built_in_penalties(model: Model, support: Support) -> tuple[float, Regulariser | None]:
    """The weight of an entropy of the cells themselves, which is the quick case, and the rest."""
    if not any(isinstance(p, Entropy | Roughness) and p.weight for p in model.penalties.values()):
        return 0.0, None
    regulariser = regulariser_on(model, support)
    entropy = regulariser.entropy if regulariser.is_of_cells else 0.0
    regulariser = replace(regulariser, entropy=regulariser.entropy - entropy)
    return entropy, regulariser if regulariser.entropy or regulariser.roughness else None


def _nonlinear(parts: list[Traced], support: Support) -> Nonlinear | None:
    if not parts:
        return None
    for part in parts:
        if part.mass is not None and len(support) > MOST_NONLINEAR_CELLS:
            raise LimitError(
                f"{part.name!r} is nonlinear in m.mass, so a conic solver must see all "
                f"{len(support):,} cells at once, and the limit is {MOST_NONLINEAR_CELLS:,}. "
                "State it with m[functional], which has no such limit; or use bs.Entropy, "
                "bs.Roughness or bs.Sieve; or coarsen the sample."
            )
    return Nonlinear.of(parts, support).mirrored(support.mirrors)

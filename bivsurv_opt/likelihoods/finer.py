"""A less smooth version of a fit, whose distance from the fit shows what smoothing has cost."""

from __future__ import annotations

from typing import Any

from bivsurv_opt.likelihoods.pinning import Choices
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.support.terms import in_block


def finer_problem(problem: Problem) -> Problem | None:
    """The same problem on finer cells, or None if its cells do not smooth.

    It is the problem itself if the cells are as fine as they can be.
    """
    cells: dict[str, Any] = {label: block.cells for label, block in problem.model.blocks.items()}
    finer = {label: own.finer() if own.is_smooth else None for label, own in cells.items()}
    if not any(finer.values()):
        return None
    if all(choices in (None, cells[label].chosen) for label, choices in finer.items()):
        return problem
    other = problem.with_sample(problem.sample)
    for label, block in other.model.blocks.items():
        block.margins.known.update(problem.model.blocks[label].margins.known)
        in_block(other.model.cells, label).adopt(finer[label] or cells[label].chosen)
    return Choices.of(other).pin(other)

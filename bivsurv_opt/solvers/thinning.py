"""A few cells that stand for many, while a start is being found.

Neighbouring cells lie in nearly the same boxes, so a sample of them gives the boxes nearly the
same probabilities. Only starts are found this way: the solvers price every cell.
"""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.support.matrix import Matrix

EVEN = 0.5  # of the mean mass, added to each cell's chance so that light cells can still grow


def thinned(matrix: Matrix, mass: Floats, draws: int) -> tuple[Ints, Floats]:
    """At most about so many cells, and masses for them that match these in expectation.

    A row that the draws miss keeps all of its cells. The rows must have no negative entry.
    """
    chance = mass + EVEN * mass.mean()
    least, drawn = chance.sum() / draws, np.empty(len(mass))
    # The seed only has to be always the same.
    _draw(chance, least, np.random.default_rng(0).random(draws + 2), drawn)
    if (missed := matrix.forward(drawn) < 0.5 * least).any():
        drawn = np.where(matrix.adjoint(1.0 * missed) > 1e-9, chance, drawn)
    kept = (drawn > 0).nonzero()[0]
    return kept, np.maximum(mass[kept] * drawn[kept] / chance[kept], 1e-30)


@kernel
def _draw(mass: Floats, least: float, uniform: Floats, drawn: Floats) -> None:
    """Keep the cells of at least this mass, and one from each such share of the others."""
    running, count, due = 0.0, 0, uniform[0] * least
    for cell in range(len(mass)):
        is_heavy = mass[cell] >= least
        drawn[cell] = mass[cell] if is_heavy else 0.0
        running += 0.0 if is_heavy else mass[cell]
        while running > due and count + 1 < len(uniform):
            count += 1
            drawn[cell], due = drawn[cell] + least, (count + uniform[count]) * least

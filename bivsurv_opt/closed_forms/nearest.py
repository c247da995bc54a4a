"""The proper distribution nearest to an estimate that has negative mass.

S[a, b] is the sum of the masses p[i, j] with i ≥ a and j ≥ b, so the problem is least squares
over the simplex. Its solution has few cells, and is found by an active-set method in the manner
of Lawson and Hanson: add cells whose gradient is low, solve on those held, drop what goes negative.
"""

from dataclasses import dataclass

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.closed_forms.surface import require_cells
from bivsurv_opt.errors import ConvergenceError, DataError
from bivsurv_opt.estimates.atoms import ROUNDING, Atoms
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples.sample import Sample

MAX_CELLS = 500_000

_GAP_PER_CELL = 1e-13
_MAX_ROUNDS = 1000


def nearest_distribution(estimate: Estimate) -> Estimate:
    """The distribution whose S is nearest to the estimate's, in least squares over its grid.

    The grid is −inf and every time at which the estimate may step, on both axes. The projection
    is unique, and is no further than the estimate from any distribution on that grid. Half its
    sum of squares is checked to be within 1e-13 a cell of the least. A proper estimate is
    returned as it is.

    Raises:
        LimitError: If the grid has more than 500,000 cells.
        ConvergenceError: If that check fails.

    >>> import bivsurv_opt as bs
    >>> sample = Sample.right_censored([1, 2, 3], [1, 1, 1], [2, 1, 3], [1, 0, 1])
    >>> proper = nearest_distribution(bs.dabrowska(sample))
    >>> print(f"{proper.negative_mass} {proper.survival(1, 2):.4f}")
    0.0 0.5833
    """
    if not isinstance(estimate, Estimate):
        raise DataError(
            f"nearest_distribution needs an Estimate, not a {type(estimate).__name__}. "
            "Give one such as bs.dabrowska(sample)."
        )
    if not estimate.negative_mass:
        return estimate
    require_cells(estimate, MAX_CELLS, "Use tsai_leurgans_crowley or Repaired, which are proper")
    atoms = Atoms.from_grid(estimate._cuts, _project(estimate._tabulated()))
    return _Projection(estimate.sample, f"nearest_{estimate.method}", atoms)


@dataclass(frozen=True, eq=False, repr=False)
class _Projection(Estimate):
    sample: Sample
    method: str
    _projected: Atoms

    @property
    def _atoms(self) -> Atoms:
        return self._projected


def _project(target: Floats) -> Floats:
    """The masses whose survival table is nearest to the target."""
    pull, mass = _adjoint(target), np.zeros(target.shape)
    mass[-1, -1] = 1
    for _ in range(_MAX_ROUNDS):
        gradient = _adjoint(_survival(mass) - target)
        # By convexity no distribution improves on this one by more than the least reduced cost.
        reduced = gradient - (gradient * mass).sum()
        tolerance = _GAP_PER_CELL * target.size
        if reduced.min() >= -tolerance:
            return mass
        cells = np.nonzero((mass > 0) | ((reduced < -tolerance) & _local_minima(reduced)))
        mass[cells] = _descend(cells, pull[cells], mass[cells], reduced[cells])
    raise ConvergenceError(
        f"The projection is still {-reduced.min():.2g} from optimal after {_MAX_ROUNDS:,} rounds. "
        "Round the times, which shrinks the grid."
    )


def _descend(cells: tuple[Ints, ...], pull: Floats, mass: Floats, reduced: Floats) -> Floats:
    """Better masses on these cells, which are the best for those that stay positive."""
    i, j = (index + 1.0 for index in cells)
    gram = np.minimum.outer(i, i) * np.minimum.outer(j, j)
    # Dropping every negative mass at once nearly always descends, and takes few solves.
    trial = _solve_on(np.ones(len(mass), bool), gram, pull)
    while (trial < 0).any():
        trial = _solve_on(trial > 0, gram, pull)
    step = trial - mass
    if step @ (reduced + gram @ step / 2) < 0:
        return trial
    held = np.ones(len(mass), bool)
    while ((trial := _solve_on(held, gram, pull)) < 0).any():
        room = np.divide(mass, mass - trial, out=np.full(len(mass), np.inf), where=trial < 0)
        held &= room > room.min()
        mass = np.where(held, mass + room.min() * (trial - mass), 0.0)
    return trial


def _solve_on(held: Bools, gram: Floats, pull: Floats) -> Floats:
    """The least-squares masses that sum to 1 on the held cells, whatever their signs."""
    from scipy.linalg import cho_factor, cho_solve

    factor = cho_factor(gram[np.ix_(held, held)], overwrite_a=True, check_finite=False)
    free, shift = cho_solve(factor, np.column_stack([pull[held], np.ones(held.sum())])).T
    mass = np.zeros(len(pull))
    mass[held] = free + shift * (1 - free.sum()) / shift.sum()
    return np.where(np.abs(mass) > ROUNDING, mass, 0.0)


def _survival(mass: Floats) -> Floats:
    return mass[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]


def _adjoint(table: Floats) -> Floats:
    return table.cumsum(axis=0).cumsum(axis=1)


def _local_minima(table: Floats) -> Bools:
    from scipy.ndimage import minimum_filter

    return table == minimum_filter(table, size=3, mode="nearest")

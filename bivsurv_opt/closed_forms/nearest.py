"""The proper distribution nearest to an estimate that has negative mass.

S[a, b] is the sum of the masses p[i, j] with i ≥ a and j ≥ b, so the problem is least squares over
the simplex. Its solution has mass on few cells, and is found by an active-set method in the manner
of Lawson and Hanson. Each round adds the cells with the most negative reduced cost, solves the
least-squares problem on the active cells, and drops those whose mass would be negative.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.closed_forms.surface import require_cells
from bivsurv_opt.errors import ConvergenceError, DataError
from bivsurv_opt.estimates.estimate import Estimate, Plain
from bivsurv_opt.samples.lifetimes import require_pair
from bivsurv_opt.support.atoms import ROUNDING, Atoms
from bivsurv_opt.support.distribution import DiscreteDistribution
from bivsurv_opt.support.groups.pooled import Pooled

MAX_CELLS = 300_000

_GAP_PER_CELL = 1e-13
_MAX_ROUNDS = 1000


def nearest_distribution(estimate: Estimate) -> Estimate:
    """Turn an estimate with negative mass into the nearest proper distribution.

    Nearness is the sum of squared differences in S over the estimate's grid. On each axis, that
    grid is −inf and every time at which the estimate may step.

    Parameters
    ----------
    estimate : Estimate
        An estimate of two lifetimes, such as `dabrowska` gives.

    Returns
    -------
    Estimate
        The nearest distribution on the grid. An estimate that is already proper is unchanged.

    Raises
    ------
    LimitError
        If the grid has more than 300,000 cells.
    ConvergenceError
        If the result cannot be shown to be the nearest.

    Notes
    -----
    The result is unique, and is no further than the estimate from any distribution on the grid.
    Half its sum of squares is checked to exceed the least possible by at most 1e-13 for each cell.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.Sample.right_censored([1, 2, 3], [1, 1, 1], [2, 1, 3], [1, 0, 1])
    >>> proper = bs.nearest_distribution(bs.dabrowska(sample))
    >>> print(f"{proper.negative_mass} {proper.survival(1, 2):.4f}")
    0.0 0.5833
    """
    if not isinstance(estimate, Estimate):
        raise DataError(
            f"nearest_distribution needs an Estimate, not a {type(estimate).__name__}. "
            "Give one such as bs.dabrowska(sample)."
        )
    require_pair("nearest_distribution", estimate.sample.lifetimes)
    if not estimate.negative_mass:
        return estimate
    if estimate.groups:
        parts = {g: nearest_distribution(estimate[g]).distribution for g in estimate.groups}
        pooled = Pooled(parts, estimate.sample.shares)
        return Plain(estimate.sample, f"nearest_{estimate.method}", pooled)
    surface, cure = estimate.distribution, "Use bs.Sieve, which is proper at any size"
    require_cells(surface, estimate.method, MAX_CELLS, cure)
    atoms = Atoms.from_grid(surface.cuts, _project(surface.tabulated()))
    return Plain(estimate.sample, f"nearest_{estimate.method}", DiscreteDistribution(atoms))


def _project(target: Floats) -> Floats:
    """The masses whose survival table is nearest to the target."""
    pull, mass = _adjoint(target), np.zeros(target.shape)
    mass[-1, -1] = 1
    for _ in range(_MAX_ROUNDS):
        gradient = _adjoint(beyond(mass) - target)
        # By convexity no distribution improves on this one by more than the least reduced cost.
        reduced = gradient - (gradient * mass).sum()
        tolerance = _GAP_PER_CELL * target.size
        if reduced.min() >= -tolerance:
            return mass
        cells = np.nonzero((mass > 0) | _entering(reduced, tolerance, int((mass > 0).sum())))
        mass[cells] = _descend(cells, pull[cells], mass[cells], reduced[cells])
    raise ConvergenceError(
        f"nearest_distribution is still {-reduced.min():.2g} from its minimum after "
        f"{_MAX_ROUNDS:,} iterations. Round the times, which shrinks the grid."
    )


def _entering(reduced: Floats, tolerance: float, held: int) -> Bools:
    """The cells to add: the lowest local minima of the reduced cost, and only a few of them."""
    from scipy.ndimage import minimum_filter

    chosen = (reduced < -tolerance) & (reduced == minimum_filter(reduced, size=3, mode="nearest"))
    return chosen & (reduced <= np.sort(reduced[chosen])[: 50 + held // 2][-1])


def _descend(cells: tuple[Ints, ...], pull: Floats, mass: Floats, reduced: Floats) -> Floats:
    """Masses on these cells that lower the objective, and are optimal on those left positive."""
    i, j = (index + 1.0 for index in cells)
    gram = np.minimum.outer(i, i) * np.minimum.outer(j, j)
    solve = _solver(gram, pull)
    # Dropping many cells at once, newcomers first, nearly always descends, and takes few solves.
    dropped = np.zeros(len(mass), bool)
    while (spent := ((trial := solve(dropped)) <= 0) & ~dropped).any():
        newcomers = spent & (mass == 0)
        dropped |= newcomers if newcomers.any() else spent
    step = trial - mass
    if step @ (reduced + gram @ step / 2) < 0:
        return trial
    # Otherwise walk towards each solution only until a mass reaches 0, which must descend.
    dropped[:] = False
    while (negative := (trial := solve(dropped)) < 0).any():
        room = np.divide(mass, mass - trial, out=np.full(len(mass), np.inf), where=negative)
        dropped |= room == room.min()
        mass = np.where(dropped, 0.0, mass + room.min() * (trial - mass))
    return trial


def _solver(gram: Floats, pull: Floats) -> Callable[[Bools], Floats]:
    """A function from dropped cells to the least-squares masses of the rest, which sum to 1.

    Each dropped cell is one more equality, so a single factorisation serves every call.
    """
    from scipy.linalg import cho_factor, cho_solve

    factor = cho_factor(gram, check_finite=False)
    inverse = partial(cho_solve, factor, check_finite=False)
    free, shift = inverse(pull), inverse(np.ones(len(pull)))
    responses, known = np.empty(gram.shape), np.zeros(len(pull), bool)

    def solve(dropped: Bools) -> Floats:
        new = np.flatnonzero(dropped & ~known)
        responses[new], known[new] = inverse(np.equal.outer(new, np.arange(len(pull))).T).T, True
        moves = np.vstack([shift, responses[dropped]])
        effects = np.column_stack([moves.sum(axis=1), moves[:, dropped]])
        mass = free + np.linalg.solve(effects, np.append(1 - free.sum(), -free[dropped])) @ moves
        return np.where(dropped | (np.abs(mass) <= ROUNDING * len(mass)), 0.0, mass)

    return solve


def beyond(mass: Floats) -> Floats:
    return mass[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]


def _adjoint(table: Floats) -> Floats:
    return table.cumsum(axis=0).cumsum(axis=1)

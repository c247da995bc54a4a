"""What a constraint says of itself, so that no other module needs a list of classes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bivsurv_opt.arrays import Floats
from bivsurv_opt.support.grid import Grid, Margin
from bivsurv_opt.support.terms import POOLED


def no_axis(grid: Grid) -> dict[int, Any]:
    """The trait of a constraint that neither confines nor fixes any margin."""
    return {}


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The defaults are right for any linear constraint. Each other value allows a shortcut.

    Attributes:
        formula: The constraint as mathematics, for `print(problem)`.
        groups: The groups that it speaks of, with `POOLED` for the whole population. An empty
            tuple says that it holds in each group alone. With None, its rows are read to find out.
        on_margins: Whether it concerns the margins alone, and so holds under every copula or none.
        compares_lifetimes: Whether its rows may compare lifetimes at times that the grid gives.
            The axes must then share their cuts.
        mirrors_cells: Whether a grid meets it by giving each cell the mass of its mirror image.
        is_relaxable: If False, the cells mean nothing without it, so a conflict is never its fault.
        needs_diagonal: Whether it needs cells that end at the diagonal, on one time scale for both
            lifetimes.
        on_pairs_of_times: Whether it has a row for each pair of times.
        orders_groups: The earlier group and the axis (None for all), if it orders two groups.
        confines: Gives the only times at which it allows mass, for axes counted from 0.
        fixes: Gives the times at which it fixes P(T > t) and the values there, for such axes.
    """

    formula: str = ""
    groups: tuple[str, ...] | None = None
    on_margins: bool = False
    compares_lifetimes: bool = True
    mirrors_cells: bool = False
    is_relaxable: bool = True
    needs_diagonal: bool = False
    on_pairs_of_times: bool = False
    orders_groups: tuple[str, int | None] | None = None
    confines: Callable[[Grid], Mapping[int, Margin]] = no_axis
    fixes: Callable[[Grid], Mapping[int, tuple[Floats, Floats]]] = no_axis


OF_ONE_MARGIN = Traits(groups=(), on_margins=True, compares_lifetimes=False)
OF_CVXPY = Traits(groups=(POOLED,), compares_lifetimes=False)


def traits_of(part: object) -> Traits:
    """The traits of a constraint, or of a function that returns CVXPY constraints."""
    traits = getattr(part, "traits", None)
    return traits if isinstance(traits, Traits) else OF_CVXPY

"""How large a grid of three or more lifetimes may be."""

from math import prod

from bivsurv_opt.errors import LimitError

MOST_CROSSINGS = 10**10
MOST_CELLS = 2 * 10**7
MOST_WORK = 3 * 10**8

CURE = (
    "For three lifetimes, bs.Sieve (--method sieve) takes any number of rows. Or coarsen the times "
    "first, as in sample.coarsen(bins=10) or --coarsen 10, or fit fewer lifetimes at once."
)


def require_crossings(shape: tuple[int, ...]) -> None:
    """Refuse a grid too large to sweep."""
    if prod(shape) > MOST_CROSSINGS:
        sides = " × ".join(f"{lines:,}" for lines in shape)
        raise LimitError(
            f"The grid has {sides} distinct times, and the limit for three or more lifetimes is "
            f"{MOST_CROSSINGS:,} crossings. {CURE}"
        )


def require_few_cells(count: int) -> None:
    """Refuse more cells than a solve can price."""
    if count > MOST_CELLS:
        raise LimitError(
            f"Mass may lie on more than {MOST_CELLS:,} cells, which is the limit for three or more "
            f"lifetimes. {CURE}"
        )


def require_quick_products(work: float) -> None:
    """Refuse a matrix if one product with it would take too many additions."""
    if work > MOST_WORK:
        raise LimitError(
            f"Pricing the cells once would take {work:.2g} additions, and the limit for three or "
            f"more lifetimes is {MOST_WORK:.0g}. {CURE}"
        )

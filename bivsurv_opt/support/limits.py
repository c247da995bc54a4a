"""How large a problem may be. Each size is checked before its memory is taken."""

from bivsurv_opt.errors import LimitError

BYTES_PER_ROW = 600  # of a family with a row for each pair of times
MEMORY_LIMIT = 8 * 2**30
BYTES_PER_CELL = 80  # its two indices, and the masses and prices that a solve keeps for it
MAX_CELLS = MEMORY_LIMIT // BYTES_PER_CELL
MAX_GRID = 4 * 10**9  # crossings of lines that finding the cells may have to visit

COARSEN = (
    "For two continuous lifetimes, bs.Sieve (--method sieve) takes millions of pairs. Or coarsen "
    "the times first, as in sample.coarsen(bins=200) or --coarsen 200, which biases S downwards."
)


def require_cells(count: int) -> None:
    """Refuse more cells than fit in `MEMORY_LIMIT`."""
    if count > MAX_CELLS:
        raise LimitError(
            f"The problem has more than {MAX_CELLS:,} cells, which would take over "
            f"{MEMORY_LIMIT / 2**30:g} GiB. {COARSEN}"
        )


def require_grid(shape: tuple[int, int]) -> None:
    """Refuse a grid too large to sweep."""
    if shape[0] * shape[1] > MAX_GRID:
        raise LimitError(
            f"The grid has {shape[0]:,} × {shape[1]:,} distinct times, and the limit is "
            f"{MAX_GRID:,} crossings. {COARSEN}"
        )


def require_memory(size: float, purpose: str, cure: str = COARSEN) -> None:
    """Refuse an allocation of more than `MEMORY_LIMIT` bytes."""
    if size > MEMORY_LIMIT:
        raise LimitError(
            f"{purpose} would take {size / 2**30:.3g} GiB, and the limit is "
            f"{MEMORY_LIMIT / 2**30:g} GiB. {cure}"
        )

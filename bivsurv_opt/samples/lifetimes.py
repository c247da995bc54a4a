"""How many lifetimes a sample may have, and how users number them."""

from itertools import combinations
from typing import Any

from bivsurv_opt.errors import DataError

ORDINALS = (
    "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth",
)  # fmt: skip
MOST_LIFETIMES = len(ORDINALS)  # a box has 2^d corners


def axis_index(axis: Any, lifetimes: int = MOST_LIFETIMES) -> int:
    """The position of the axis that users count from 1."""
    if axis not in range(1, lifetimes + 1):
        further = f", and so on up to {lifetimes}" * (lifetimes > 2)
        raise DataError(
            f"The axis is {axis!r}. Use 1 for the first time or 2 for the second{further}."
        )
    return int(axis) - 1


def pair_indices(first: Any, second: Any, lifetimes: int = MOST_LIFETIMES) -> tuple[int, int]:
    """The positions of two different axes."""
    indices = axis_index(first, lifetimes), axis_index(second, lifetimes)
    if first == second:
        raise DataError(f"Lifetime {first} is given twice. Give two different ones.")
    return indices


def pairs_among(lifetimes: int) -> list[tuple[int, int]]:
    """Every two axes, counted from 1."""
    return list(combinations(range(1, lifetimes + 1), 2))


def time_names(lifetimes: int) -> list[str]:
    """What tables call the times at which a joint function is asked for."""
    return ["s", "t"] if lifetimes == 2 else [f"t{axis + 1}" for axis in range(lifetimes)]


def require_pair(user: str, lifetimes: int, cure: str = "Give it estimate.pair(i, j)") -> None:
    """Refuse three or more lifetimes."""
    if lifetimes > 2:
        raise DataError(f"{user} exists only for two lifetimes, and there are {lifetimes}. {cure}.")


def require_one_each(user: str, given: int, lifetimes: int) -> None:
    """Refuse any number of times but one for each lifetime."""
    if given != lifetimes:
        cure = (
            "-inf leaves a lifetime out of a survival function, and inf out of a cdf"
            if given < lifetimes
            else f"To read more, give lifetimes={given} (--lifetimes {given})"
        )
        raise DataError(
            f"{user} takes one time for each of the {lifetimes} lifetimes, not {given}. {cure}."
        )

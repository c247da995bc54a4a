"""Finding the header among the first rows, under any title."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bivsurv_opt.reading.names import plain, usual_role
from bivsurv_opt.reading.options import Options

SEARCHED_ROWS = 100

_NUMBER = re.compile(r"[-+]?[\d.,]+")


class Likeness(NamedTuple):
    """How much a row looks like the header; the fields are in order of importance."""

    is_evident: bool  # known names, no numbers, and no # before them
    known_names: int
    has_no_numbers: bool
    is_no_comment: bool
    fits_next_row: bool
    filled_cells: int


def find_header(rows: Sequence[Sequence[str]], options: Options) -> tuple[int, Likeness]:
    """The position of the first row that looks most like a header, and how much it does."""
    named = {plain(part) for name in options.named_columns() for part in (name, *name.split(","))}
    followers = [*rows[1:], rows[-1]]
    scores = [_likeness(row, after, named) for row, after in zip(rows, followers, strict=True)]
    return scores.index(max(scores)), max(scores)


def _likeness(row: Sequence[str], after: Sequence[str], named: set[str]) -> Likeness:
    filled = [cell.strip() for cell in row if cell.strip()]
    words = [cell for cell in filled if not _NUMBER.fullmatch(cell)]
    names = set(map(plain, words)) if len(filled) > 1 else set()
    known = sum(name in named or usual_role(name) is not None for name in names | named & {*filled})
    # One known word is no evidence: "event" and "left" occur in data too.
    known = known if known > 1 and len(after) > 1 else 0
    has_no_numbers = len(words) == len(filled) > 1
    # A first column may be called # itself.
    is_no_comment = not (filled and filled[0].startswith("#") and filled[0] != "#")
    return Likeness(
        is_evident=known > 0 and has_no_numbers and is_no_comment,
        known_names=known,
        has_no_numbers=has_no_numbers,
        is_no_comment=is_no_comment,
        fits_next_row=len(row) == len(after) > 1,
        filled_cells=len(filled),
    )

"""The report's tables, each of which knows how wide it must be."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bivsurv_opt.estimates.summary_text import censoring_by_lifetime
from bivsurv_opt.presentation.measured import Measured
from bivsurv_opt.presentation.wording import as_text, printable
from bivsurv_opt.samples.sample import Sample

WIDTHS = range(20, 121, 4)  # in digits; the style sheet has a rule for each
LONGEST_WORD = 18  # that is never broken
PADDING, BOLD, SMALL = 2.5, 1.15, 0.8  # about a cell; of a heading's letter; of an interval's

_NUMBER = re.compile(r"[-+]?([\d,.]+(e[-+]?\d+)?|inf)")


@dataclass(frozen=True)
class Cell:
    """Some text, with an interval under it if it is an estimate that has one."""

    text: str
    interval: str = ""

    @property
    def longest_word(self) -> int:
        return max(map(len, printable(self.text).split()), default=0)

    @property
    def is_long(self) -> bool:
        return self.longest_word > LONGEST_WORD

    @property
    def width(self) -> float:
        return max(min(self.longest_word, LONGEST_WORD), SMALL * len(self.interval))


@dataclass(frozen=True)
class Column:
    heading: Cell
    cells: list[Cell]
    is_shaded: bool = False

    @cached_property
    def is_numeric(self) -> bool:
        return any(cell.interval or _NUMBER.fullmatch(cell.text) for cell in self.cells)

    @property
    def width(self) -> float:
        """Room for its longest word, and for a sentence to run to no more than three lines."""
        needs = [max(cell.width, min(len(cell.text) / 3, LONGEST_WORD)) for cell in self.cells]
        return max([BOLD * self.heading.width, *needs]) + PADDING


@dataclass(frozen=True)
class Table:
    """With less room than its `width`, the page sets each row as a card, so that none is cut."""

    columns: list[Column]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Table:
        """A frame's columns as text."""
        return cls([headed(str(name), texts) for name, texts in as_text(frame).items()])

    @classmethod
    def of_patterns(cls, sample: Sample) -> Table:
        """How many rows have each kind of censoring, under the lifetimes' own names."""
        if sample.lifetimes > 2:
            counts = censoring_by_lifetime(sample)
            texts = (map("{:,.10g}".format, own) for _, own in counts.items())
            return cls([headed("lifetime", sample.names), *map(headed, counts.columns, texts)])
        patterns = sample.patterns()
        cells = [*zip(*patterns.index, strict=True), [f"{count:,.10g}" for count in patterns]]
        return cls([*map(headed, (*sample.names, "n"), cells)])

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def width(self) -> int:
        need = sum(column.width for column in self.columns)
        return next((width for width in WIDTHS if width >= need), WIDTHS[-1])


def fixed(value: float) -> str:
    """A probability or a correlation."""
    return f"{value:z.3f}"


def _between(ends: list[str]) -> str:
    """An interval, unless both of its ends are the same words."""
    is_wordy = len(set(ends)) == 1 and not _NUMBER.fullmatch(ends[0])
    return "" if is_wordy else " to ".join(ends)


def headed(heading: str, texts: Iterable[str]) -> Column:
    """A column of plain text."""
    return Column(Cell(heading), [*map(Cell, texts)])


def estimates(
    heading: str, measured: Measured, form: Callable[[float], str] = fixed, is_shaded: bool = False
) -> Column:
    """A column of estimates, each over its interval if it has one."""
    rows = zip(*map(np.atleast_1d, (measured.value, *measured.ends)), strict=True)
    cells = [Cell(form(value), _between([*map(form, ends)])) for value, *ends in rows]
    return Column(Cell(heading), cells, is_shaded)

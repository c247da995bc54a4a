"""The report's tables, each of which knows how wide it must be."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from bivsurv_opt.analysis.panels import Panel, p_value_text
from bivsurv_opt.analysis.rows import Hypothesis
from bivsurv_opt.analysis.summary import statistic_text
from bivsurv_opt.estimates.summary_text import censoring_by_lifetime
from bivsurv_opt.presentation.wording import as_text, printable
from bivsurv_opt.samples.sample import Sample

WIDTHS = range(20, 121, 4)  # in digits; the style sheet has a rule for each
MOST_ABREAST = 4  # groups and differences in one table
LONGEST_WORD = 18  # that is never broken
BRIEF = 9  # letters in a text that stays on one line
PADDING, BOLD, SMALL = 2.5, 1.15, 0.8  # about a cell; of a heading's letter; of an interval's

_NUMBER = re.compile(r"(< )?[-+]?([\d,.]+(e[-+]?\d+)?|inf)")


@dataclass(frozen=True)
class Cell:
    """Some text, with an interval under it if it is an estimate that has one."""

    text: str
    interval: str = ""

    @property
    def longest_word(self) -> int:
        return max(map(len, printable(self.text).split()), default=0)

    @property
    def is_brief(self) -> bool:
        return len(self.text) <= BRIEF

    @property
    def is_long(self) -> bool:
        return self.longest_word > LONGEST_WORD

    @property
    def width(self) -> float:
        unbroken = len(self.text) if self.is_brief else self.longest_word
        return max(min(unbroken, LONGEST_WORD), SMALL * len(self.interval))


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


def headed(heading: str, texts: Iterable[str]) -> Column:
    """A column of plain text."""
    return Column(Cell(heading), [*map(Cell, texts)])


def tables_of(panel: Panel) -> list[Table]:
    """A panel in as many tables as its groups need, with the differences after the groups."""
    runs = [panel.columns]
    if len(panel.columns) > MOST_ABREAST:
        kinds = ([c for c in panel.columns if c.is_difference == kind] for kind in (False, True))
        runs = [c[k : k + MOST_ABREAST] for c in kinds for k in range(0, len(c), MOST_ABREAST)]
    tables = []
    for run in runs:
        rows = [k for k in range(len(panel.labels)) if any(c.figures[k].text for c in run)]
        columns = [headed("", (panel.labels[k] for k in rows))]
        for heading, figures, is_difference in run:
            own = (figures[k] for k in rows)  # whose lists of counts may break at each stroke
            cells = [Cell(text.replace("/", " / "), " to ".join(ends)) for text, ends in own]
            columns.append(Column(Cell(heading), cells, is_difference))
        tables.append(Table(columns))
    return tables


def table_of_tests(tests: Sequence[Hypothesis]) -> Table:
    """Each null hypothesis with its test."""
    return Table(
        [
            headed("Null hypothesis", (each.hypothesis for each in tests)),
            headed("Test", (each.method for each in tests)),
            headed("Statistic", map(statistic_text, tests)),
            headed("p-value", (p_value_text(each.p_value) for each in tests)),
        ]
    )

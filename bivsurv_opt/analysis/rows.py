"""The rows of an analysis's two tables, and the place in which they are gathered."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bivsurv_opt.analysis.contrasts import Key
from bivsurv_opt.analysis.curves import Band
from bivsurv_opt.analysis.intervals import Interval
from bivsurv_opt.inference.significance import Significance


class Row(NamedTuple):
    """One estimate. `lifetime` counts from 1, and is None for a joint quantity."""

    quantity: str
    lifetime: int | None
    group: Key
    time: float | None
    estimate: float
    lower: float
    upper: float
    method: str
    is_constrained: bool = False


class Hypothesis(NamedTuple):
    """One null hypothesis, and its test."""

    hypothesis: str
    lifetime: int | None
    statistic: float
    df: int | None
    p_value: float
    method: str


@dataclass(eq=False)
class Answers:
    """All that has been found so far.

    Attributes:
        bands: The curves to draw, by label, axis and whether they are constrained.
        notes: What a reader needs in order to understand the rows.
    """

    rows: list[Row] = field(default_factory=list)
    tests: list[Hypothesis] = field(default_factory=list)
    bands: dict[tuple[Key, int, bool], Band] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(
        self,
        quantity: str,
        axis: int | None,
        key: Key,
        times: Sequence[float | None],
        values: Interval,
        method: str,
        is_constrained: bool = False,
    ) -> None:
        """Add a row for each time at which the estimate is defined. `axis` counts from 0."""
        lifetime = None if axis is None else axis + 1
        columns = (np.broadcast_to(each, len(times)).tolist() for each in values)
        for time, estimate, lower, upper in zip(times, *columns, strict=True):
            if not np.isnan(estimate):
                ends = estimate, lower, upper
                self.rows.append(Row(quantity, lifetime, key, time, *ends, method, is_constrained))

    def add_test(self, null: str, axis: int | None, test: Significance | None, method: str) -> None:
        """Add a test, or a note if the data could not support it."""
        if test is None:
            self.notes.append(f"There are too few events to test that {null}.")
        else:
            lifetime = None if axis is None else axis + 1
            self.tests.append(
                Hypothesis(null, lifetime, test.statistic, test.df, test.p_value, method)
            )

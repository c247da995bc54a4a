"""An analysis's rows, arranged in the small tables that both the text and the page show."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from bivsurv_opt.analysis.contrasts import Contrast, Key
from bivsurv_opt.analysis.joint import has_states
from bivsurv_opt.analysis.names import curve_names
from bivsurv_opt.analysis.questions import Questions, Strata
from bivsurv_opt.analysis.rows import Answers, Row
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples.lifetimes import pairs_among

STATES = {
    "well": "Well",
    "ill": "Alive after progression",
    "dead": "Dead",
}
INCIDENCES = {"progressed": "Progressed", "died_without_progression": "Died without progression"}
TOGETHER = {
    "joint_survival": "Joint survival",
    "casewise_concordance": "Casewise concordance",
    "cross_ratio": "Cross-ratio",
}
ABREAST = {"cross_ratio": "Cross-ratio since the row above"}  # as a column's heading
COUNTS = ("n", "events", "progressions", "at_risk")


class Figure(NamedTuple):
    """An estimate as text, and the ends of its interval if it has one."""

    text: str = ""
    ends: tuple[str, ...] = ()


class Column(NamedTuple):
    heading: str
    figures: list[Figure]
    is_difference: bool = False


class Panel(NamedTuple):
    """A small table. `topic` is "survival", "states" or "dependence"."""

    topic: str
    heading: str
    labels: list[str]
    columns: list[Column]


class _Line(NamedTuple):
    """What a table's row, or its column, says about the rows of the analysis that it shows."""

    heading: str
    says: dict[str, Any]
    is_difference: bool = False


@dataclass(frozen=True, eq=False)
class Panels:
    """The tables of an analysis, in the order in which they are read."""

    estimate: Estimate
    asked: Questions
    answers: Answers

    def __iter__(self) -> Iterator[Panel]:
        for strata in self.asked.strata:
            yield from self._of_survival(strata)
        yield self._panel("dependence", "Dependence", self._taus, self._groups)
        has_groups = bool(self.estimate.groups)
        if has_states(self.estimate):
            yield self._over_time("states", "States", STATES)
            yield self._over_time("states", "Cumulative incidence", INCIDENCES)
            after = self._at_times("Survival at", "survival_after_progression", self.asked.waits)
            yield self._panel("states", "From the date of progression", after, self._groups)
        elif has_groups or len(self.asked.axes) > 1:
            yield self._over_time("dependence", "Both together", TOGETHER)

    def _of_survival(self, strata: Strata) -> Iterator[Panel]:
        names, by = curve_names(self.estimate), f" by {strata.by}" if strata.by else ""
        lifetimes = [_Line(name, {"lifetime": k}) for k, name in enumerate(names, 1)]
        less = _Line(" - ".join(names[::-1]), {"lifetime": None, "is_members": True}, True)
        if None in strata.parts:
            yield self._panel("survival", "Survival", self._summary, [*lifetimes, less])
            return
        for name, says, is_difference in [*lifetimes, less]:
            heading = name.capitalize() if has_states(self.estimate) else f"Survival: {name}"
            heading = f"Difference: {name}" if is_difference else heading + by
            rows = [line._replace(says=line.says | says) for line in self._summary]
            yield self._panel("survival", heading, rows, _of_keys(strata.keys))

    @cached_property
    def _summary(self) -> list[_Line]:
        horizon = self.asked.horizon
        mean = {"quantity": "restricted_mean", "time": horizon}
        return [
            _Line("Observations", {"quantity": "n"}),
            _Line("Events", {"quantity": "events"}),
            _Line("Progressions before death", {"quantity": "progressions"}),
            _Line("Median", {"quantity": "median"}),
            _Line(f"Restricted mean to {time_text(horizon)}", mean),
            *self._at_times("Survival at", "survival"),
            _Line("At risk at those times", {"quantity": "at_risk"}),
        ]

    @cached_property
    def _groups(self) -> list[_Line]:
        return _of_keys(self.asked.groups.keys)

    @cached_property
    def _taus(self) -> list[_Line]:
        sample = self.estimate.sample
        if sample.lifetimes == 2:
            return [_Line("Kendall's tau", {"quantity": "kendall_tau"})]
        return [
            _Line(
                f"Kendall's tau, {sample.names[i - 1]} and {sample.names[j - 1]}",
                {"quantity": f"kendall_tau_{i}_{j}"},
            )
            for i, j in pairs_among(sample.lifetimes)
        ]

    def _at_times(self, words: str, quantity: str, own: tuple[float, ...] = ()) -> list[_Line]:
        times = own or self.asked.times
        texts = [f"{words} {time_text(time)}" for time in times]
        if quantity == "cross_ratio":
            windows = (f"{time_text(a)} to {time_text(b)}" for a, b in pairwise(times))
            texts = [f"Cross-ratio, {each}" for each in (f"up to {time_text(times[0])}", *windows)]
        return [
            _Line(text, {"quantity": quantity, "time": time})
            for text, time in zip(texts, times, strict=True)
        ]

    def _over_time(self, topic: str, heading: str, quantities: dict[str, str]) -> Panel:
        """With groups, a column for each; and otherwise a column for each quantity."""
        if self.estimate.groups:
            rows = (self._at_times(f"{words} at", name) for name, words in quantities.items())
            return self._panel(topic, heading, [r for each in rows for r in each], self._groups)
        times = [_Line(f"At {time_text(time)}", {"time": time}) for time in self.asked.times]
        columns = [_Line(ABREAST.get(q, text), {"quantity": q}) for q, text in quantities.items()]
        return self._panel(topic, heading, times, columns)

    def _panel(self, topic: str, heading: str, rows: list[_Line], lines: list[_Line]) -> Panel:
        """Rows and columns with nothing in them are left out."""
        columns = []
        for line in lines:
            for is_constrained in (False, True):
                says: Any = line.says | {"is_constrained": is_constrained}
                figures = [self._figure(**(row.says | says)) for row in rows]
                title = ", ".join(filter(None, [line.heading, "constrained" * is_constrained]))
                if any(figure.text for figure in figures):
                    columns.append(Column(title, figures, line.is_difference))
        kept = [k for k in range(len(rows)) if any(each.figures[k].text for each in columns)]
        shown = [each._replace(figures=[each.figures[k] for k in kept]) for each in columns]
        return Panel(topic, heading, [rows[k].heading for k in kept], shown)

    @cached_property
    def _index(self) -> dict[tuple[Any, ...], dict[float | None, Row]]:
        index: dict[tuple[Any, ...], dict[float | None, Row]] = defaultdict(dict)
        for row in self.answers.rows:
            index[row.quantity, row.lifetime, row.group, row.is_constrained][row.time] = row
        return dict(index)

    def _figure(
        self,
        quantity: str,
        is_constrained: bool,
        lifetime: int | None = None,
        group: Key = None,
        time: float | None = None,
        is_members: bool = False,
    ) -> Figure:
        if quantity == "n":  # which the first lifetime's table gives, if there are several parts
            lifetime = None if lifetime == 1 and group is not None else 0
        name = f"{quantity}_difference" if is_members else quantity
        rows = self._index.get((name, lifetime, group, is_constrained), {})
        if quantity in COUNTS:
            form = ",.10g" if len(rows) == 1 else ".10g"
            return Figure("/".join(format(row.estimate, form) for row in rows.values()))
        if (row := rows.get(time)) is None:
            return Figure()
        texts = [self._number(quantity, each) for each in (row.estimate, row.lower, row.upper)]
        is_unknown = math.isnan(row.lower) or math.isnan(row.upper) or row.lower == math.inf
        return Figure(texts[0], () if is_unknown else tuple(texts[1:]))

    def _number(self, quantity: str, value: float) -> str:
        if quantity not in ("median", "restricted_mean"):
            return f"{value:z.2f}" if quantity == "cross_ratio" else f"{value:z.3f}"
        return NOT_REACHED if value == math.inf else f"{value:z.{self._decimals}f}"

    @cached_property
    def _decimals(self) -> int:
        """For a time: enough to show a thousandth of the horizon, or so."""
        size = abs(self.asked.horizon) / 3 or 1
        return min(max(2 - math.floor(math.log10(size)), 0), 15)


NOT_REACHED = "not reached"


def _of_keys(keys: Iterable[Key]) -> list[_Line]:
    return [_Line(_heading(key), {"group": key}, isinstance(key, Contrast)) for key in keys]


def _heading(key: Key) -> str:
    """A label or a difference, in which a range such as "age ≤ 56" has brackets."""
    if not isinstance(key, Contrast):
        return "estimate" if key is None else key
    return " - ".join(f"({each})" if re.search(" [<≤>=] ", each) else each for each in key)


def time_text(time: float) -> str:
    """A time with all the digits that a user would type."""
    return f"{time:z.12g}"


def p_value_text(p_value: float) -> str:
    """A p-value as journals print it.

    >>> p_value_text(0.00291), p_value_text(0.25), p_value_text(3e-7)
    ('0.0029', '0.25', '< 0.0001')
    """
    return "< 0.0001" if p_value < 1e-4 else f"{p_value:#.2g}"

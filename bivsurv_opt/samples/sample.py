"""A sample of censored pairs, or of more lifetimes than two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bivsurv_opt.arrays import Bools, Floats, Ints, frozen
from bivsurv_opt.errors import DataError
from bivsurv_opt.markup import facts_table
from bivsurv_opt.samples import checks, ends, row_table
from bivsurv_opt.samples import entry as late_entry
from bivsurv_opt.samples.coarsening import widen
from bivsurv_opt.samples.groups import group_codes, known_label, named
from bivsurv_opt.samples.lifetimes import pair_indices
from bivsurv_opt.samples.row_table import BOOKKEEPING, LABEL, TIMES, on_axes, rows_at
from bivsurv_opt.samples.times import merge_near_ties

AXES = (0, 1)

Kind = Literal["right", "interval", "covariate"]
Closed = Literal["right", "both"]
Columns = Sequence[Any]  # one for each lifetime

KIND_IN_WORDS = {
    "right": "right-censored pairs",
    "interval": "interval-censored pairs",
    "covariate": "lifetimes with a covariate",
}


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Observations that each place a pair in a box: a point, a ray, a quadrant or a rectangle.

    Build one with `right_censored`, `interval_censored`, `with_covariate` or `bs.read`. For three
    or more lifetimes, use `from_times`, `from_intervals` or ``bs.read(..., lifetimes=d)``; each
    array that is 2 × n below is then d × n.

    Attributes:
        kind: ``"right"``, ``"interval"`` or ``"covariate"``.
        left: Lower ends, 2 × n. For right-censored data these are the observed times.
        right: Upper ends, 2 × n: equal to `left` at an exact time, infinite if right-censored.
        weights: The number of copies of each row, all positive.
        rows: Each row's position in the input. Rows of weight zero occur no times, so they
            are not kept.
        closed: Whether an interval is (left, right] or [left, right].
        censor: The censoring times, 2 × n, where they are known for every row.
        levels: The sorted values of a covariate of labels or vectors. The second axis then
            holds positions among them.
        names: What to call each axis.
        notes: How the data were read, in words.
        value_labels: For each component of a covariate that a statistics package labelled, the
            code that each label stands for. The second axis holds the codes.
        groups: The labels of the groups, as text and in order; none unless groups were given.
        group: Each row's position among them.
        entry: The entry times, 2 × n, if some rows enter late. They are −inf on an axis that is
            watched from its start.
    """

    kind: Kind
    left: Floats = field(metadata=TIMES)
    right: Floats = field(metadata=TIMES)
    weights: Floats = field(metadata=BOOKKEEPING)
    rows: Ints = field(metadata=BOOKKEEPING)
    closed: Closed = "right"
    censor: Floats | None = field(default=None, metadata=TIMES)
    levels: NDArray[Any] | None = None
    names: tuple[str, ...] = ("time1", "time2")
    notes: tuple[str, ...] = ()
    value_labels: tuple[dict[str, Any], ...] = ()
    groups: tuple[str, ...] = ()
    group: Ints | None = field(default=None, metadata=LABEL)
    entry: Floats | None = field(default=None, metadata=TIMES)

    def __post_init__(self) -> None:
        object.__setattr__(self, "value_labels", tuple(self.value_labels))
        object.__setattr__(self, "groups", tuple(self.groups))
        for array in (*row_table.columns(self).values(), self.levels):
            if array is not None:
                frozen(array)

    @classmethod
    def right_censored(
        cls,
        time1: ArrayLike,
        event1: ArrayLike,
        time2: ArrayLike,
        event2: ArrayLike,
        weights: ArrayLike | None = None,
        censor1: ArrayLike | None = None,
        censor2: ArrayLike | None = None,
        group: ArrayLike | None = None,
        entry1: ArrayLike | None = None,
        entry2: ArrayLike | None = None,
    ) -> Sample:
        """Pairs in which each time is an event (1) or censored (0). Censored at c means T > c.

        `censor1` and `censor2` are the censoring times of all rows, events included. Only
        `reduced_sample` needs them. `group` is each row's arm or stratum. `entry1` and `entry2`
        are the times from which each member was watched: a pair is in the sample only if both
        members outlast them.

        >>> Sample.right_censored([1, 2], [1, 0], [3, 4], [1, 1])
        <Sample: 2 right-censored pairs>
        """
        censor = None if censor1 is None and censor2 is None else [censor1, censor2]
        entry = [entry1, entry2]
        return cls._of_times([time1, time2], [event1, event2], censor, weights, group, entry)

    @classmethod
    def interval_censored(
        cls,
        left1: ArrayLike,
        right1: ArrayLike,
        left2: ArrayLike,
        right2: ArrayLike,
        closed: Closed = "right",
        weights: ArrayLike | None = None,
        group: ArrayLike | None = None,
        entry1: ArrayLike | None = None,
        entry2: ArrayLike | None = None,
    ) -> Sample:
        """Pairs in which each time lies in (left, right], or in [left, right] if `closed` is both.

        Equal ends are an exact time. An infinite end is open, and so is one empty (NaN) end.
        Entry times are as in `right_censored`. An interval that begins before its entry begins
        there instead, since the subject was seen alive then.

        >>> Sample.interval_censored([0, 2], [1, np.inf], [1, 1], [1, 3])
        <Sample: 2 interval-censored pairs>
        """
        entry = [entry1, entry2]
        return cls._of_intervals([left1, left2], [right1, right2], closed, weights, group, entry)

    @classmethod
    def from_times(
        cls,
        time: ArrayLike,
        event: ArrayLike,
        weights: ArrayLike | None = None,
        censor: ArrayLike | None = None,
        group: ArrayLike | None = None,
    ) -> Sample:
        """`right_censored` for any number d of lifetimes, from arrays or frames that are n × d.

        >>> Sample.from_times([[1, 2, 3], [2, 2, 5]], [[1, 1, 0], [1, 0, 1]])
        <Sample: 2 right-censored sets of 3 lifetimes>
        """
        known = {} if censor is None else {"censor": censor}
        times, events, *limits = ends.columns_of(time=time, event=event, **known)
        return cls._of_times(times, events, limits[0] if limits else None, weights, group)

    @classmethod
    def from_intervals(
        cls,
        left: ArrayLike,
        right: ArrayLike,
        closed: Closed = "right",
        weights: ArrayLike | None = None,
        group: ArrayLike | None = None,
    ) -> Sample:
        """`interval_censored` for any number d of lifetimes, from arrays or frames that are n × d.

        >>> Sample.from_intervals([[0, 2, 1]], [[1, np.inf, 1]]).lifetimes
        3
        """
        lower, upper = ends.columns_of(left=left, right=right)
        return cls._of_intervals(lower, upper, closed, weights, group)

    @classmethod
    def _of_times(
        cls,
        time: Columns,
        event: Columns,
        censor: Columns | None,
        weights: Any,
        group: Any,
        entry: Columns = (),
    ) -> Sample:
        given, entries = ends.numbered(time=time, event=event), ends.numbered(entry=entry)
        given |= ends.numbered(censor=censor or ())
        checks.same_order(**given, **entries, weights=weights, group=group)
        left, right, limits = ends.of_times(time, event, censor)
        return cls._counted("right", left, right, weights, group, entries, censor=limits)

    @classmethod
    def _of_intervals(
        cls,
        left: Columns,
        right: Columns,
        closed: Closed,
        weights: Any,
        group: Any,
        entry: Columns = (),
    ) -> Sample:
        if closed not in ("right", "both"):
            raise DataError(f"closed is {closed!r}. Use 'right' for (l, r] or 'both' for [l, r].")
        given, entries = ends.numbered(left=left, right=right), ends.numbered(entry=entry)
        checks.same_order(**given, **entries, weights=weights, group=group)
        lower, upper = ends.of_intervals(left, right)
        return cls._counted("interval", lower, upper, weights, group, entries, closed=closed)

    @classmethod
    def with_covariate(
        cls,
        time: ArrayLike,
        event: ArrayLike,
        covariate: ArrayLike,
        weights: ArrayLike | None = None,
        group: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Sample:
        """A right-censored lifetime and a covariate: n numbers, n labels or an n × p array.

        `entry` is the time from which each subject was watched.

        >>> Sample.with_covariate([1, 2], [1, 0], ["a", "b"])
        <Sample: 2 lifetimes with a covariate>
        """
        checks.same_order(
            time=time, event=event, covariate=covariate, weights=weights, group=group, entry=entry
        )
        times, events = checks.lifetime(time, event)
        values, levels = checks.covariate_codes(covariate)
        checks.same_length(time=times, covariate=values)
        left = np.array([merge_near_ties(times), merge_near_ties(values)])
        right = np.array([np.where(events, left[0], np.inf), left[1]])
        names, entries = ("time", "covariate"), {"entry": entry, "": None}
        return cls._counted(
            "covariate", left, right, weights, group, entries, levels=levels, names=names
        )

    @classmethod
    def _counted(
        cls,
        kind: Kind,
        left: Floats,
        right: Floats,
        weights: ArrayLike | None,
        group: ArrayLike | None,
        entries: dict[str, Any],
        **fields: Any,
    ) -> Sample:
        counts = checks.frequencies(weights, left.shape[1])
        entry = late_entry.entry_times(list(entries.values()), list(entries), len(counts))
        if entry is not None:
            is_open = kind == "interval" and fields["closed"] == "right"
            left = late_entry.after_entry(left, right, entry, list(entries), is_open)
        fields.setdefault("names", tuple(f"time{axis + 1}" for axis in range(len(left))))
        if group is not None:
            fields["group"], fields["groups"] = group_codes(group)
            checks.same_length(times=counts, group=fields["group"])
        sample = cls(kind, left, right, counts, np.arange(len(counts)), entry=entry, **fields)
        return sample if counts.all() else sample.reweighted(counts)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def lifetimes(self) -> int:
        """The number of axes, of which a covariate is one."""
        return len(self.left)

    def pair(self, first: int, second: int) -> Sample:
        """Two of the lifetimes, counted from 1, as a sample of pairs."""
        axes = list(pair_indices(first, second, self.lifetimes))
        if self.kind == "covariate" and axes != [0, 1]:
            raise DataError("A lifetime comes before its covariate. The only pair is (1, 2).")
        return on_axes(self, axes)

    def given(self, *ages: float) -> Sample:
        """The sample of those in whom every lifetime exceeds an age.

        With late entry, little is known about ages at which few are at risk. Estimates from this
        sample describe the population that reaches the given ages, and need no earlier ones. Rows
        that are not followed past those ages are left out, and a note says how many.

        Parameters
        ----------
        *ages : float
            One age for each lifetime, or one for all of them.

        Returns
        -------
        Sample
            The rows that remain. Those that entered earlier now enter at the given ages.

        Examples
        --------
        >>> couples = Sample.right_censored(
        ...     [58, 71, 80], [1, 1, 0], [70, 75, 77], [0, 1, 0],
        ...     entry1=[55, 57, 66], entry2=[54, 61, 63],
        ... )
        >>> couples.given(60, 60).entry
        array([[60., 66.],
               [61., 63.]])
        """
        count = 1 if self.kind == "covariate" else self.lifetimes
        asked = checks.numbers(list(ages), "The ages")
        if len(asked) not in (1, count) or not (asked < np.inf).all():
            raise DataError(f"given takes one finite age for each of the {count} lifetimes.")
        limits = np.full(self.lifetimes, -np.inf)
        limits[:count] = asked
        is_open = ~self.exact & (self.closed == "right")
        rows = late_entry.outlasting(self.left, self.right, is_open, limits).nonzero()[0]
        kept = self.taken(rows, self.weights[rows])
        note = (
            f"Estimates are conditional on {late_entry.population_in_words(self.names, limits)}. "
            f"Observations that were not followed so far, and are left out: {self.n - kept.n:,}."
        )
        entry = None if kept.entry is None else np.maximum(kept.entry, limits[:, None])
        return replace(kept, entry=entry, notes=(*self.notes, note))

    def population(self) -> str:
        """The population that estimates from this sample describe, if some rows enter late.

        Returns
        -------
        str
            A sentence, which is empty for a sample without entry times.

        Examples
        --------
        >>> Sample.with_covariate([70, 82], [1, 0], [0, 1], entry=[65, 71]).population()
        'Entry is late, so estimates describe those with time > 65, the earliest entry.'
        """
        if self.entry is None:
            return ""
        if not (words := late_entry.population_in_words(self.names, self.entry.min(axis=1))):
            return "Some enter late and others at the start, so estimates describe everyone."
        return f"Entry is late, so estimates describe those with {words}, the earliest entry."

    @cached_property
    def n(self) -> int | float:
        """The number of observations: the sum of the weights."""
        total = float(self.weights.sum())
        return int(total) if total.is_integer() else total

    @cached_property
    def exact(self) -> Bools:
        """Which times were observed exactly, 2 × n: the event flags of right-censored data."""
        return frozen(self.left == self.right)

    def reweighted(self, weights: ArrayLike) -> Sample:
        """The same rows with other frequencies, as resampling needs."""
        counts = checks.frequencies(weights, len(self))
        kept = np.flatnonzero(counts)
        return self.taken(kept, counts[kept])

    def taken(self, positions: Ints, weights: Floats) -> Sample:
        """The rows at these positions, with these weights. A group that is left empty goes."""
        groups, group = self.groups, None
        if self.group is not None:
            is_present = np.bincount(group := self.group[positions], minlength=len(groups)) > 0
            groups, group = tuple(compress(groups, is_present)), is_present.cumsum()[group] - 1
        return rows_at(self, positions, weights=weights, groups=groups, group=group)

    @cached_property
    def members(self) -> dict[str, Ints]:
        """The positions of each group's rows."""
        if self.group is None:
            return {}
        order = np.argsort(self.group.astype(np.int16), kind="stable")
        parts = np.split(frozen(order), np.bincount(self.group).cumsum()[:-1])
        return dict(zip(self.groups, parts, strict=True))

    @cached_property
    def shares(self) -> dict[str, float]:
        """Each group's share of the observations."""
        return {label: self.within(label).n / self.n for label in self.groups}

    @cached_property
    def _parts(self) -> dict[str, Sample]:
        return {
            label: rows_at(self, rows, groups=(), group=None)
            for label, rows in self.members.items()
        }

    def within(self, label: Any) -> Sample:
        """One group's rows, as a sample without groups.

        >>> arms = Sample.right_censored([1, 2], [1, 0], [3, 4], [1, 1], group=["A", "B"])
        >>> arms.groups, arms.within("A")
        (('A', 'B'), <Sample: 1 right-censored pairs>)
        """
        return self._parts[known_label(label, self._parts)]

    def in_words(self) -> str:
        """How many observations of what kind, in how many groups."""
        count = len(self.groups)
        groups = f" in {count:,} group{'s' * (count > 1)}" if count else ""
        return f"{self.n:,} {self.kind_in_words()}{groups}"

    def kind_in_words(self) -> str:
        """What its observations are."""
        unit = "pairs" if self.lifetimes == 2 else f"sets of {self.lifetimes} lifetimes"
        return KIND_IN_WORDS[self.kind].replace("pairs", unit)

    def coarsen(self, width: ArrayLike | None = None, *, bins: int | None = None) -> Sample:
        """Widen every observation to the nearest cut points outside it, which shrinks the grid.

        The cuts are the multiples of `width` (one number, or one for each axis), or `bins`
        quantiles of each axis's times. An exact time t becomes the interval between cuts that
        holds it, so nothing false is asserted. The result is interval-censored, except that a
        lifetime with a covariate keeps its kind: events move to the end of their interval.

        Keep the intervals narrow. A censored row loses the part of an interval that it was seen
        to survive, while an event in that part is kept, so wide ones bias S downwards.

        >>> Sample.right_censored([1.2], [1], [3.7], [0]).coarsen(1).to_frame()
           left1  right1  left2  right2  weight
        0    1.0     2.0    3.0     inf     1.0
        """
        opened = ~self.exact & (self.closed == "right")
        left, right = widen(self.left, self.right, opened, self.weights, width, bins)
        left = left if self.entry is None else np.maximum(left, self.entry)
        notes = (*self.notes, "The times were coarsened to intervals.")
        if self.kind == "covariate":
            left[0] = np.where(self.exact[0], right[0], left[0])
            left[1] = right[1] = self.left[1]
            return replace(self, left=left, right=right, notes=notes)
        return replace(
            self, kind="interval", left=left, right=right, closed="right", censor=None, notes=notes
        )

    def patterns(self) -> pd.Series:
        """The number of observations in each censoring pattern that occurs."""
        words = np.array(["exact", "right-censored", "left-censored", "interval-censored"])
        codes = np.select([self.exact, self.right == np.inf, self.left == -np.inf], [0, 1, 2], 3)
        shape = (len(words),) * self.lifetimes
        counts = np.bincount(np.ravel_multi_index(tuple(codes), shape), self.weights)
        seen = np.flatnonzero(counts)
        index = pd.MultiIndex.from_arrays(
            [words[code] for code in np.unravel_index(seen, shape)], names=self.names
        )
        return pd.Series(counts[seen], index=index, name="n")

    def to_frame(self) -> pd.DataFrame:
        """The rows under the column names that `bs.read` expects."""
        columns: dict[str, Any] = {}
        if self.kind == "covariate":
            columns = {"time": self.left[0], "event": self.exact[0].astype(int)}
            values = self.left[1] if self.levels is None else self.levels[self.left[1].astype(int)]
            if values.ndim == 1:
                columns["covariate"] = values
            else:
                columns |= {f"covariate{k}": column for k, column in enumerate(values.T, start=1)}
        for axis in range(self.lifetimes):
            if self.kind == "right":
                columns[f"time{axis + 1}"] = self.left[axis]
                columns[f"event{axis + 1}"] = self.exact[axis].astype(int)
            elif self.kind == "interval":
                columns[f"left{axis + 1}"] = self.left[axis]
                columns[f"right{axis + 1}"] = self.right[axis]
        columns["weight"] = self.weights
        if self.censor is not None:
            columns |= ends.numbered(censor=list(self.censor))
        if self.entry is not None and self.kind == "covariate":
            columns["entry"] = self.entry[0]
        elif self.entry is not None:
            columns |= ends.numbered(entry=list(self.entry))
        if self.group is not None:
            columns["group"] = np.array(self.groups, object)[self.group]
        return pd.DataFrame(columns, index=self.rows)

    def __repr__(self) -> str:
        return f"<Sample: {self.in_words()}>"

    def _repr_html_(self) -> str:
        facts = {"Axes": ", ".join(self.names)}
        patterns = self.patterns()
        facts |= dict(
            zip(map(", ".join, patterns.index), map("{:,.10g}".format, patterns), strict=True)
        )
        if self.groups:
            facts["Groups"] = named(self.groups)
        if self.notes:
            facts["Notes"] = "\n".join(self.notes)
        return facts_table(f"Sample: {self.in_words()}", facts)


def require_kind(
    sample: Any, user: str, *kinds: Kind, most: int = 2, takes_entry: bool = False
) -> None:
    """Refuse anything but a sample of one of these kinds, with at most so many lifetimes, and say
    what suits it instead. Entry times are refused too, unless the user `takes_entry`."""
    if not isinstance(sample, Sample):
        raise DataError(
            f"{user} needs a Sample, not a {type(sample).__name__}. Make one with bs.read."
        )
    if sample.lifetimes > most:
        count = {2: "two", 3: "two or three"}.get(most, f"up to {most}")
        raise DataError(
            f"{user} exists only for {count} lifetimes, and this sample has {sample.lifetimes}. "
            "Give it sample.pair(i, j), or use Campbell, Hutson or dabrowska for them all."
        )
    if sample.kind not in kinds:
        wanted = " or ".join(KIND_IN_WORDS[kind] for kind in kinds)
        suited = "Ren" if sample.kind == "covariate" else "Campbell or Hutson"
        raise DataError(
            f"{user} needs {wanted}, but this sample holds {sample.kind_in_words()}. "
            f"Use {suited} for it."
        )
    if sample.entry is not None and not takes_entry:
        suited = (
            "Ren"
            if sample.kind == "covariate"
            else "Sieve for continuous times, Campbell for grouped ones, or IllnessDeath for "
            "progression and death"
        )
        raise DataError(
            f"{user} cannot take entry times, and to ignore them would overstate survival. "
            f"Use {suited}."
        )


def last_ends(sample: Sample, axis: int) -> Floats:
    """Each row's last finite time on an axis counted from 0."""
    return np.where(np.isfinite(sample.right[axis]), sample.right[axis], sample.left[axis])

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
    """Censored observations of two or more lifetimes, or of one lifetime and a covariate.

    Each observation says that the pair lies in a box. The box is a point if both times are exact,
    a ray if one is right-censored, a quadrant if both are, and a rectangle for two intervals.

    Build a sample with `right_censored`, `interval_censored`, `with_covariate` or `bs.read`. For
    d ≥ 3 lifetimes, use `from_times`, `from_intervals` or ``bs.read(..., lifetimes=d)``. Each
    array that is 2 × n below is then d × n. A sample cannot be changed once it is made.

    Attributes
    ----------
    kind : {"right", "interval", "covariate"}
        The kind of data.
    left : ndarray
        The lower ends, 2 × n. For right-censored data these are the observed times.
    right : ndarray
        The upper ends, 2 × n. They equal `left` at an exact time, and are infinite at a
        right-censored one.
    weights : ndarray
        The number of copies of each row. Rows of weight zero are not kept.
    rows : ndarray
        Each row's position in the input.
    closed : {"right", "both"}
        Whether an interval is (left, right] or [left, right].
    censor : ndarray or None
        The censoring times, 2 × n, if they are known for every row.
    levels : ndarray or None
        The sorted values of a covariate of labels or vectors. The second axis then holds
        positions among these values.
    names : tuple of str
        The name of each axis.
    notes : tuple of str
        Sentences that say how the data were read.
    value_labels : tuple of dict
        For each component of a covariate that a statistics package labelled, the code that each
        label stands for. The second axis holds the codes.
    groups : tuple of str
        The labels of the groups, in order. It is empty unless groups were given.
    group : ndarray or None
        Each row's position in `groups`.
    entry : ndarray or None
        The entry times, 2 × n, if some rows enter late. An entry time of −inf means that the
        lifetime was observed from its start.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.datasets.load_kidney()
    >>> sample
    <Sample: 38 right-censored pairs>
    >>> sample.exact.sum(axis=1).tolist()  # the number of events on each axis
    [32, 26]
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
        """Make a sample of pairs in which each time is either an event or right-censored.

        Parameters
        ----------
        time1 : array_like
            The first member's time of event or censoring. Censored at c means T > c.
        event1 : array_like
            1 where `time1` is an event, and 0 where it is censored.
        time2, event2 : array_like
            The same for the second member.
        weights : array_like, optional
            Frequencies: a weight of 3 equals three copies of the row.
        censor1, censor2 : array_like, optional
            The censoring times of all rows, including those with an event. Only
            `reduced_sample` needs them.
        group : array_like, optional
            Each row's arm or stratum.
        entry1, entry2 : array_like, optional
            For late entry (left truncation), the time from which each member was observed. A
            pair is in the sample only if both members outlast their entry times.

        Returns
        -------
        Sample
            The pairs.

        Raises
        ------
        DataError
            If a value is missing or invalid. The message names the column and the rows.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Sample.right_censored([1, 2], [1, 0], [3, 4], [1, 1])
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
        """Make a sample of pairs in which each time is known to lie in an interval.

        Parameters
        ----------
        left1, right1 : array_like
            The ends of the first member's interval. Equal ends give an exact time. An end that
            is infinite or NaN leaves that side unbounded, but both ends cannot be NaN.
        left2, right2 : array_like
            The same for the second member.
        closed : {"right", "both"}, default "right"
            Whether the intervals are (left, right] or [left, right].
        weights : array_like, optional
            Frequencies: a weight of 3 equals three copies of the row.
        group : array_like, optional
            Each row's arm or stratum.
        entry1, entry2 : array_like, optional
            Entry times, as in `right_censored`. An interval that begins before its entry time
            is shortened to begin there, since the subject had no event by then.

        Returns
        -------
        Sample
            The pairs.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Sample.interval_censored([0, 2], [1, float("inf")], [1, 1], [1, 3])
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
        """Make a sample of any number d of right-censored lifetimes.

        Parameters
        ----------
        time : array_like or DataFrame
            The times of event or censoring, n × d.
        event : array_like or DataFrame
            1 for an event and 0 for a censored time, n × d.
        weights : array_like, optional
            Frequencies: a weight of 3 equals three copies of the row.
        censor : array_like or DataFrame, optional
            The censoring times of all rows, including those with an event, n × d.
        group : array_like, optional
            Each row's arm or stratum.

        Returns
        -------
        Sample
            A sample with d lifetimes in each row.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Sample.from_times([[1, 2, 3], [2, 2, 5]], [[1, 1, 0], [1, 0, 1]])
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
        """Make a sample of any number d of interval-censored lifetimes.

        Parameters
        ----------
        left, right : array_like or DataFrame
            The ends of the intervals, each n × d. They are read as in `interval_censored`.
        closed : {"right", "both"}, default "right"
            Whether the intervals are (left, right] or [left, right].
        weights : array_like, optional
            Frequencies: a weight of 3 equals three copies of the row.
        group : array_like, optional
            Each row's arm or stratum.

        Returns
        -------
        Sample
            A sample with d lifetimes in each row.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Sample.from_intervals([[0, 2, 1]], [[1, float("inf"), 1]]).lifetimes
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
        """Make a sample of one right-censored lifetime and a covariate that is never censored.

        Parameters
        ----------
        time : array_like
            The times of event or censoring.
        event : array_like
            1 for an event and 0 for a censored time.
        covariate : array_like
            n numbers, n labels or an n × p array. The covariate is the sample's second axis.
        weights : array_like, optional
            Frequencies: a weight of 3 equals three copies of the row.
        group : array_like, optional
            Each row's arm or stratum.
        entry : array_like, optional
            For late entry (left truncation), the time from which each subject was observed.

        Returns
        -------
        Sample
            A sample for `Ren` or `ren_closed_form`.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Sample.with_covariate([1, 2], [1, 0], ["a", "b"])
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
        """Take two of the lifetimes as a sample of pairs.

        Parameters
        ----------
        first, second : int
            The numbers of the lifetimes, counted from 1. ``pair(2, 1)`` swaps the members.

        Returns
        -------
        Sample
            The same rows, weights and groups, with only these two lifetimes.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> triples = bs.Sample.from_times([[1, 2, 3], [2, 2, 5]], [[1, 1, 0], [1, 0, 1]])
        >>> triples.pair(1, 3).left.tolist()
        [[1.0, 2.0], [3.0, 5.0]]
        """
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
        is_open = ~self.exact & (self.kind == "interval" and self.closed == "right")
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
        """Give the same rows other frequencies, as a resampling scheme of your own would.

        Parameters
        ----------
        weights : array_like
            One frequency for each row. They replace the present weights.

        Returns
        -------
        Sample
            The rows whose new weight is positive.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> sample = bs.Sample.right_censored([1, 2], [1, 0], [3, 4], [1, 1]).reweighted([0, 3])
        >>> len(sample), sample.n
        (1, 3)
        """
        counts = checks.frequencies(weights, len(self))
        kept = np.flatnonzero(counts)
        return self.taken(kept, counts[kept])

    def taken(self, positions: Ints, weights: Floats) -> Sample:
        """The rows at these positions, with these weights. A group with no row is dropped."""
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
        """Take the rows of one group.

        Parameters
        ----------
        label : str
            One of `groups`.

        Returns
        -------
        Sample
            That group's rows, as a sample without groups.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> arms = bs.Sample.right_censored([1, 2], [1, 0], [3, 4], [1, 1], group=["A", "B"])
        >>> arms.groups, arms.within("A").n
        (('A', 'B'), 1)
        """
        return self._parts[known_label(label, self._parts)]

    def in_words(self) -> str:
        """The size and kind of the sample, such as "38 right-censored pairs in 2 groups"."""
        count = len(self.groups)
        groups = f" in {count:,} group{'s' * (count > 1)}" if count else ""
        return f"{self.n:,} {self.kind_in_words()}{groups}"

    def kind_in_words(self) -> str:
        """The kind of observation, such as "right-censored pairs"."""
        unit = "pairs" if self.lifetimes == 2 else f"sets of {self.lifetimes} lifetimes"
        return KIND_IN_WORDS[self.kind].replace("pairs", unit)

    def coarsen(self, width: ArrayLike | None = None, *, bins: int | None = None) -> Sample:
        """Group the times into intervals, so that a fit has fewer cells.

        Every observation is widened to the nearest cut points outside it. An exact time becomes
        the interval that holds it, so the new sample asserts nothing false.

        Parameters
        ----------
        width : float or array_like, optional
            Cut at the multiples of this number. Give one number, or one for each axis.
        bins : int, optional
            Cut each axis at this many quantiles of its times. Give either `width` or `bins`.

        Returns
        -------
        Sample
            An interval-censored sample. A lifetime with a covariate stays right-censored
            instead, and each event moves to the end of its interval.

        Notes
        -----
        Keep the intervals narrow, because wide ones bias survival downwards. A row censored
        inside an interval loses the part of it that the subject was seen to survive, while an
        event in that part still counts.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Sample.right_censored([1.2], [1], [3.7], [0]).coarsen(1).to_frame()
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
        """List the rows under the column names that `bs.read` expects.

        Returns
        -------
        DataFrame
            One row for each row of the sample, indexed by its position in the input.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Sample.right_censored([1, 2], [1, 0], [3, 4], [1, 1]).to_frame()
           time1  event1  time2  event2  weight
        0    1.0       1    3.0       1     1.0
        1    2.0       0    4.0       1     1.0
        """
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
    """Raise a DataError unless the function named `user` can take this sample.

    The sample must be of one of the `kinds`, have at most `most` lifetimes, and have no entry
    times unless `takes_entry`. The message names an estimator that does suit the sample.
    """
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

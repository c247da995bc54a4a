"""Risk sets of one lifetime when rows enter late. A row is at risk on (entry, time]."""

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, sum_at
from bivsurv_opt.support.product_limit import risk_table
from bivsurv_opt.support.search import count_at_most, distinct


def delayed_risk_table(
    times: Floats, events: Bools, weights: Floats, entry: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """The distinct event times, with the events and the number at risk at each.

    Every entry must precede its row's time, and near ties must have been merged.

    >>> times, entry = np.array([2.0, 4, 5]), np.array([0.0, 0, 2])
    >>> delayed_risk_table(times, np.ones(3, bool), np.ones(3), entry)
    (array([2., 4., 5.]), array([1., 1., 1.]), array([2., 2., 1.]))
    """
    if entry is None:
        return risk_table(times, events, weights)
    return interval_risk_table(times, np.where(events, times, np.inf), events, weights, entry)


def interval_risk_table(
    left: Floats, right: Floats, is_closed: Bools, weights: Floats, entry: Floats
) -> tuple[Floats, Floats, Floats]:
    """The same for intervals. An event is counted at its upper end.

    The others at risk there are those known to outlast it. `is_closed` tells the rows that may
    have had the event at `left` itself.
    """
    has_event = right < np.inf
    times = distinct(right[has_event])
    deaths = sum_at(count_at_most(times, right[has_event]) - 1, weights[has_event], len(times))
    # A row survives the event times at the positions from `first` up to, but not at, `last`.
    first = count_at_most(times, entry)
    last = count_at_most(times, np.where(is_closed, np.nextafter(left, -np.inf), left))
    last = np.maximum(first, last)

    def survivors(loads: Floats) -> Floats:
        size = len(times) + 1
        return (np.bincount(first, loads, size) - np.bincount(last, loads, size)).cumsum()[:-1]

    # Fractional weights do not cancel exactly, so whole rows say where nobody survives.
    is_emptied = survivors(np.ones(len(left))) == 0
    return times, deaths, deaths + np.where(is_emptied, 0, survivors(weights))


def unwatched_spans(times: Floats, entry: Floats) -> Floats:
    """The spans (start, end], one to a row, in which nobody is at risk although some enter later.

    >>> unwatched_spans(np.array([2.0, 4, 9]), np.array([0.0, 2, 6]))
    array([[4., 6.]])
    """
    entries = distinct(entry)
    latest = np.full(len(entries), -np.inf)
    np.maximum.at(latest, count_at_most(entries, entry) - 1, times)
    watched_until, next_entry = np.maximum.accumulate(latest)[:-1], entries[1:]
    return np.column_stack([watched_until, next_entry])[watched_until < next_entry]

"""A time that lies in one of several columns, such as days to death or to the last follow-up."""

import numpy as np

from bivsurv_opt.arrays import Bools
from bivsurv_opt.errors import warn
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.numbers import Numbers, refuse_unreadable
from bivsurv_opt.reading.options import listed
from bivsurv_opt.reading.table import Table

_NEARLY_ALL = 0.9


def combined(table: Table, layout: Layout, numbers: dict[str, Numbers]) -> dict[str, Numbers]:
    """Of each list of columns, the first that a row fills; for `last_seen`, the latest."""
    found = {}
    for name, sources in layout.alternatives.items():
        for source in sources:
            refuse_unreadable(table, source, numbers[source].unreadable)
        values = np.array([numbers[source].values for source in sources])
        is_latest = name in layout.columns("last_seen")
        ranks = np.nan_to_num(values, nan=-np.inf) if is_latest else ~np.isnan(values)
        found[name] = Numbers.chosen([numbers[source] for source in sources], ranks.argmax(axis=0))
        rule = "the latest of" if is_latest else "the first that is filled of"
        table.notes.append(f"Each row takes {rule} {listed(sources)}.")
    return found


def warn_of_misplaced_events(
    table: Table, sources: list[str], numbers: dict[str, Numbers], events: Bools
) -> None:
    """Warn of events whose time was taken from a column that holds the ends of follow-up."""
    values = np.array([numbers[source].values for source in sources])
    filled = ~np.isnan(values)
    of_events = (filled & events).sum(axis=1) > _NEARLY_ALL * filled.sum(axis=1)
    taken = values[filled.argmax(axis=0), np.arange(len(events))]
    misplaced = events & filled.any(axis=0) & ~(values[of_events] == taken).any(axis=0)
    if of_events.any() and misplaced.any():
        own, other = (listed(np.array(sources)[which]) for which in (of_events, ~of_events))
        warn(
            f"The event in {table.locate(misplaced)} took its time from {other}, though the times "
            f"of events seem to be in {own}. Check that this comes first in the list, and that "
            "every event has its time there."
        )

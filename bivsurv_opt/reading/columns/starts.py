"""Times that end before they start."""

import numpy as np

from bivsurv_opt.arrays import Ints
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.lifetime import Lifetime
from bivsurv_opt.reading.columns.pairing import ABSENT
from bivsurv_opt.reading.options import Options
from bivsurv_opt.reading.table import Table


def after_their_starts(
    table: Table, layout: Layout, lifetimes: list[Lifetime], rows: Ints, options: Options
) -> Ints:
    """The observations, once each is checked to end no earlier than it starts."""
    for axis, lifetime in enumerate(lifetimes):
        columns = layout.of_axis(axis)
        if "start" not in columns:
            continue
        early = np.isin(np.arange(len(table.frame)), rows[axis][rows[axis] != ABSENT])
        early &= lifetime.fields["time"] < 0
        ended = early & lifetime.fields["event"] if "last_seen" in columns else early
        table.refuse(ended, f"{columns['end']} is before {columns['start']}", "Correct them.")
        fault = f"{columns.get('last_seen')} is before {columns['start']}"
        table.refuse(early, fault, "Correct them.")
    return rows

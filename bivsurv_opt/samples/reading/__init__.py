"""Reading a sample from a file or a table."""

from typing import Any

import pandas as pd

from bivsurv_opt.samples.sample import Closed, Sample


def read(
    source: Any,
    *,
    closed: Closed = "right",
    pair: str | None = None,
    member: str | None = None,
    first: Any = None,
) -> Sample:
    """Read a clean CSV file or a DataFrame."""
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    if pair is not None:
        leads, frame = frame[member] == first, frame.set_index(pair)
        one, two = frame[leads.to_numpy()].sort_index(), frame[~leads.to_numpy()].sort_index()
        return Sample.right_censored(one["time"], one["status"], two["time"], two["status"])
    given: dict[str, Any] = {str(name): frame[name] for name in frame}
    weights = given.pop("weight", None)
    if "left1" in given:
        return Sample.interval_censored(**given, closed=closed, weights=weights)
    if "covariate" in given:
        return Sample.with_covariate(**given, weights=weights)
    return Sample.right_censored(**given, weights=weights)
